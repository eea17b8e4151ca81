"""The cells of the exact solver: the ways in which lives can differ at a step of time.

A cell is a state, the steps since it was entered (if its exits depend on duration), the steps that the claim has run
(for as long as that matters), and the steps since a claim ended (while a new one would be linked to it). Labels that
make no difference are dropped, so a Markov model has a handful of cells, and takes time in proportion to the term.
"""

import math
import threading
from bisect import bisect_right
from collections import OrderedDict, deque
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.multistate.exact import layout as k
from engine.multistate.exact.layout import ANNUAL, FIRST, NONE, SPREAD
from engine.multistate.model.basis import DURATION_BANDS
from engine.problems import InputError

LONG = -2  # a spell too old for its length to matter
MOST_CELLS = 1_500_000
_KEPT_CELLS = 500_000

Move = tuple[int, int, bool]  # from, to, and whether at anniversaries


class TooMuchWork(InputError):
    pass


@dataclass(frozen=True)
class Design:
    """All that shapes a lattice. Lengths are in steps."""

    moves: tuple[Move, ...]
    claim: tuple[bool, ...]
    longest_stays: tuple[int, ...]  # past which a state's exits no longer change; 0 if it is Markov
    bands: tuple[int, ...]  # of the census, in each state
    start: int
    steps: int
    per_year: int
    cuts: tuple[float, ...]  # where claiming begins, where each further year of it does, and perhaps where it ends
    ends: bool
    watched: int  # for how long a spell's length matters
    link: float

    @cached_property
    def claim_years(self) -> int:
        return len(self.cuts) - self.ends

    def slot(self, state: int, claim_year: int = 0) -> int:
        return state + sum(self.claim[:state]) * self.claim_years + claim_year

    def move(self, source: int, to: int, annual: bool) -> int:
        """Its number among the moves from its source."""
        return [move for move in self.moves if move[0] == source].index((source, to, annual))


_kept: OrderedDict[tuple[Design, int], k.Lattice] = OrderedDict()
_keeping = threading.Lock()


class _Cell(NamedTuple):
    state: int
    stay: int
    stay_timer: int
    spell: int = NONE  # between linked claims it stands still; with the timer FIRST, it is how long it has
    spell_timer: int = SPREAD
    link: int = NONE
    link_timer: int = SPREAD
    paid: bool = False  # the spell carries on an earlier claim
    moved: bool = False  # just come from another claim state

    @property
    def is_entrant(self) -> bool:
        return self.stay == 0 and self.stay_timer == SPREAD


def _side(position: float, lag: int, timer: int) -> int:
    """1 if a cell is beyond a cut for the whole step, -1 if it is short of it, and 0 if it may cross."""
    if timer == FIRST:
        return 0
    offset = position - lag
    if offset >= 1:
        return -1
    return 1 if offset <= -1 or (offset < 0 and (timer == ANNUAL or lag == 0)) else 0


class _Builder:
    def __init__(self, design: Design) -> None:
        self.design = design
        self._moves = [[move for move in design.moves if move[0] == state] for state in range(len(design.claim))]

    def after(self, cell: _Cell) -> _Cell:
        """The cell of a life that stays put for a step."""
        design, longest = self.design, self.design.longest_stays[cell.state]
        stay, timer = cell.stay, cell.stay_timer
        if timer != FIRST or not longest:
            stay, timer = (stay + 1, timer) if stay + 1 < longest else (max(longest, 1), SPREAD)
        cell = cell._replace(stay=stay, stay_timer=timer, moved=False)
        if cell.link != NONE:
            if _side(design.link, cell.link + 1, cell.link_timer) > 0:
                return _Cell(cell.state, stay, timer)
            return cell._replace(link=cell.link + 1, spell=cell.spell + (cell.spell_timer == FIRST))
        if cell.spell < 0 or cell.spell_timer == FIRST:
            return cell
        if cell.spell >= design.watched:
            return cell._replace(spell=LONG, spell_timer=SPREAD, paid=False)
        return cell._replace(spell=cell.spell + 1)

    def split(self, cell: _Cell) -> int:
        """Which side a cell is on of what decides a link: the deferred period's end, or the link's."""
        if cell.link != NONE:
            return _side(self.design.link, cell.link, cell.link_timer)
        if cell.spell == LONG or cell.paid or not (self.design.link and self.design.claim[cell.state]):
            return 1
        return _side(self.design.cuts[0], cell.spell, cell.spell_timer)

    def entered(self, cell: _Cell, to: int, annual: bool, beyond: bool) -> _Cell:
        design, timer = self.design, ANNUAL if annual else SPREAD
        arrival = _Cell(to, 1, SPREAD) if annual and not design.longest_stays[to] else _Cell(to, 0, timer)
        carried = self.after(cell) if annual else cell
        if design.claim[cell.state] and design.claim[to]:
            return arrival._replace(
                spell=carried.spell, spell_timer=carried.spell_timer, paid=carried.paid, moved=not annual
            )
        if design.claim[cell.state]:
            if not (design.link and beyond and self._moves[to]):
                return arrival
            if len(design.cuts) == 1:
                return arrival._replace(spell=LONG, link=0, link_timer=timer)
            return arrival._replace(spell=carried.spell, spell_timer=carried.spell_timer, link=0, link_timer=timer)
        if not design.claim[to]:
            return (
                carried._replace(state=to, stay=arrival.stay, stay_timer=arrival.stay_timer)
                if self._moves[to]
                else arrival
            )
        if beyond:
            return arrival._replace(spell=0, spell_timer=timer)
        spell = cell.spell + (annual and cell.spell_timer == FIRST)
        return arrival._replace(spell=spell, spell_timer=cell.spell_timer, paid=spell != LONG)

    def targets(self, cell: _Cell) -> list[tuple[_Cell, _Cell]]:
        side = self.split(cell)
        return [
            (self.entered(cell, to, annual, side > 0), self.entered(cell, to, annual, side >= 0))
            for _, to, annual in self._moves[cell.state]
        ]

    def within_step(self, cell: _Cell, targets: list[tuple[_Cell, _Cell]]) -> list[_Cell]:
        """Those of a cell's targets to which it sends lives during a step."""
        moves = zip(self._moves[cell.state], targets, strict=True)
        return [to for (_, _, annual), pair in moves if not annual for to in pair]

    def explore(self, first: _Cell) -> tuple[dict[_Cell, int], dict[_Cell, list[tuple[_Cell, _Cell]]]]:
        """Every cell with the first step at which it can hold lives, and with the cells that its moves lead to."""
        depths, targets, pending = dict[_Cell, int](), {}, deque([(first, 0)])
        while pending:
            cell, depth = pending.popleft()
            if cell in depths or depth > self.design.steps:
                continue
            depths[cell], targets[cell] = depth, self.targets(cell)
            pending.append((self.after(cell), depth + 1))
            for (_, _, annual), pair in zip(self._moves[cell.state], targets[cell], strict=True):
                for target in pair:
                    if annual:
                        pending.append((target, depth + 1))
                    elif target not in depths:
                        pending.appendleft((target, depth))
            if len(depths) > MOST_CELLS:
                raise TooMuchWork(
                    f"the exact solver would pass its limit of {MOST_CELLS:,} duration cells", ("policy",)
                )
        return depths, targets


class _Tables:
    """Turns cells into the kernel's records."""

    def __init__(self, builder: _Builder, width: int) -> None:
        self._builder, self._design, self._width = builder, builder.design, width
        self.windows: dict[tuple[int, int, bool, float], tuple[int, int]] = {}  # its number, and its first step
        self.cuts: list[tuple[int, ...]] = []
        self.exact_cuts: list[tuple[float, ...]] = []
        self.exact_splits = 0
        design = self._design
        self.stays = np.zeros(len(design.claim), k.STAYS)
        self.stays["longest"] = np.maximum(design.longest_stays, 1)
        self.stays["has_first"][design.start] = 1
        self.stays["has_annual"][[to for _, to, annual in design.moves if annual and design.longest_stays[to]]] = 1
        rows = 1 + (self.stays["longest"] + 1) * (1 + self.stays["has_annual"])
        self.stays["first_row"] = (np.cumsum(rows) - rows) * width

    def _factors(self, cell: _Cell) -> int:
        first, longest = self.stays["first_row"][cell.state], self.stays["longest"][cell.state]
        number = {FIRST: 0, SPREAD: 1 + cell.stay, ANNUAL: 2 + longest + cell.stay}[cell.stay_timer]
        return int(first + number * self._width)

    def _cut(self, number: int, depth: int, cell: _Cell, position: float, change: tuple[int, ...], splits: bool) -> int:
        """`change` is the slots below and above, the change in claiming and whether claims start. Returns the split."""
        lag, timer = (cell.spell, cell.spell_timer) if cell.link == NONE else (cell.link, cell.link_timer)
        if timer == SPREAD:
            stay = cell.stay if self._design.longest_stays[cell.state] else 1
            key = cell.state, stay, lag == 0, round(position - lag, 9)
            window, first_step = self.windows.get(key, (len(self.windows), depth))
            self.windows[key] = window, min(first_step, depth)
            self.cuts.append((window, *change))
            return window
        self.exact_splits += splits
        split = -1 - self.exact_splits if splits else NONE  # numbered after the windows, once those are known
        at = position + lag if timer == FIRST else position - lag
        self.exact_cuts.append((number, timer, *change, split, cell.stay_timer, at, cell.stay))
        return split

    def record(self, number: int, depth: int, cell: _Cell, following: int, first_target: int) -> tuple[float, ...]:
        design, first_cut, first_exact = self._design, len(self.cuts), len(self.exact_cuts)
        base, claim_year, split = design.slot(cell.state), 0, NONE
        splits = self._builder.split(cell) == 0
        if cell.link != NONE and splits:
            split = self._cut(number, depth, cell, design.link, (base, base, 0, 0), splits)
        positions = design.cuts if design.claim[cell.state] else ()
        long_past = bisect_right(positions, cell.spell - 2) if cell.spell_timer != FIRST else 0
        for j in range(max(long_past - 1, 0), len(positions)):
            position, above = positions[j], (j + 1) % (design.claim_years + 1)
            passed = cell.spell == LONG or (cell.paid and j == 0)
            side = 1 if passed else _side(position, cell.spell, cell.spell_timer)
            if side < 0:
                break
            if side > 0:
                claim_year = above
                continue
            change = base + j, base + above, (above > 0) - (j > 0), j == 0 and not cell.moved
            own = self._cut(number, depth, cell, position, change, splits and j == 0)
            split = own if splits and j == 0 else split
        lag, timer = (
            (cell.stay, cell.stay_timer) if design.longest_stays[cell.state] else (cell.spell, cell.spell_timer)
        )
        if timer == FIRST and design.longest_stays[cell.state]:
            lag = 0
        cuts = first_cut, len(self.cuts), first_exact, len(self.exact_cuts)
        place = cell.state, self._factors(cell), base + claim_year, following, first_target
        return *place, *cuts, split, claim_year > 0, timer, math.inf if lag == LONG else lag


def _like_next(cells: np.ndarray, targets: list[list[tuple[_Cell, _Cell]]]) -> np.ndarray:
    alike = [np.diff(cells[field]) == 0 for field in ("factors", "slot", "split")]
    return np.r_[np.all(alike, axis=0) & np.array([own == after for own, after in pairwise(targets)], bool), False]


def _passing(leads_to: list[set[int]]) -> tuple[np.ndarray, int]:
    """An order for the entrants, and how many at its head can come to a circle of moves, and so need several turns."""
    left, ordered = set(range(len(leads_to))), list[int]()
    while ends := {i for i in left if left.isdisjoint(leads_to[i])}:
        left, ordered = left - ends, sorted(ends) + ordered
    return np.array(sorted(left) + ordered, np.int64), len(left)


def build(design: Design, most_exits: int) -> k.Lattice:
    """Lattices are kept, up to a total size, since an edit seldom changes them."""
    key = design, most_exits
    with _keeping:
        if key in _kept:
            _kept.move_to_end(key)
            return _kept[key]
    lattice = _build(design, most_exits)
    with _keeping:
        _kept[key] = lattice
        while len(_kept) > 1 and sum(len(own.cells) + len(own.live) for own in _kept.values()) > _KEPT_CELLS:
            _kept.popitem(last=False)
    return lattice


def _build(design: Design, most_exits: int) -> k.Lattice:
    builder, start = _Builder(design), design.start
    first = _Cell(start, NONE, FIRST, 0, FIRST) if design.claim[start] else _Cell(start, NONE, FIRST)
    depths, targets = builder.explore(first)
    ordered = sorted(depths, key=lambda cell: (-1 if cell.is_entrant else depths[cell], cell))
    number = {cell: i for i, cell in enumerate(ordered)}
    tables, records, pairs = _Tables(builder, k.EXITING + most_exits), [], list[list[int]]()
    for i, cell in enumerate(ordered):
        # Cells past the last step are never reached, so what would lead to them may lead anywhere
        records.append(tables.record(i, depths[cell], cell, number.get(builder.after(cell), number[first]), len(pairs)))
        pairs += [[number.get(target, number[first]) for target in pair] for pair in targets[cell]]
    cells, exact_cuts = np.array(records, k.CELL), np.array(tables.exact_cuts, k.EXACT_CUT)
    for table in (cells, exact_cuts):
        table["split"] = np.where(table["split"] < NONE, len(tables.windows) - 2 - table["split"], table["split"])
    first_steps = np.array([-1 if cell.is_entrant else depths[cell] for cell in ordered])
    sizes = np.array(design.bands) * (1 + np.array(design.claim))
    passing, circling = _passing(
        [{number[to] for to in builder.within_step(cell, targets[cell])} for cell in ordered if cell.is_entrant]
    )
    return k.Lattice(
        cells=cells,
        targets=np.array(pairs, np.int64).reshape(-1, 2),
        like_next=_like_next(cells, [targets[cell] for cell in ordered]) & (first_steps >= 0),
        passing=passing,
        cuts=np.array(tables.cuts, k.CUT),
        exact_cuts=exact_cuts,
        windows=np.array([(*key[:3], step, key[3]) for key, (_, step) in tables.windows.items()], k.WINDOW),
        stays=tables.stays,
        live=np.searchsorted(first_steps, np.arange(design.steps + 1), side="right"),
        band_edges=np.array(DURATION_BANDS),
        statuses=np.ascontiguousarray(np.c_[np.cumsum(sizes) - sizes, design.bands]),
        entrants=int((first_steps < 0).sum()),
        circling=circling,
        first=number[first],
        slots=design.slot(len(design.claim)),
        width=k.EXITING + most_exits,
        per_year=design.per_year,
        deferred=float(design.cuts[0]),
    )
