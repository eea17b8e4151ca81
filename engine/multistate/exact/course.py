"""A segment's intensities as the exact solver's tables: cumulative hazards, and surfaces where duration matters."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce

import numpy as np

from engine.multistate.exact import layout as k
from engine.multistate.exact.lattice import Design, Move
from engine.multistate.model import surface
from engine.multistate.model.basis import Segment
from engine.multistate.model.exits import Exit
from engine.multistate.model.intensity import KEPT_RATES
from engine.multistate.model.rates import age_edges, mean_rates

_MOST_NODES = 512  # entry ages that each get a table; with more, policies fall between monthly tables
_PIECE_ERROR = 3e-4
_SHARP = 1e-3  # a rate's second difference, over the rate


def _hazards_between(exit_: Exit, knots: np.ndarray, entry_age: float) -> np.ndarray:
    """Where the rate bends sharply from cell to cell, as at a spike, those cells are cut up."""
    rates, widths = mean_rates(exit_, knots, entry_age), knots[1:] - knots[:-1]
    if not exit_.intensity.stepped:
        rises = rates[1:] - rates[:-1]
        if (sharp := np.abs(rises[1:] - rises[:-1]) > _SHARP * rates[1:-1]).any():
            cells = np.unique(np.flatnonzero(sharp)[:, None] + np.arange(3))
            finer = knots[cells, None] + widths[cells, None] * np.linspace(0, 1, 9)
            rates[cells] = mean_rates(exit_, finer.T, entry_age).mean(axis=0)
    return np.asarray(rates * widths)


@lru_cache(maxsize=KEPT_RATES)
def _cumulative(exit_: Exit, entry_age: float, first: float, points: int, resolution: int) -> np.ndarray:
    """The hazard from the age `first` to each point of a grid of ages, for a life that entered at `entry_age`."""
    ages = first + np.arange(points) / resolution
    edges = age_edges(exit_, entry_age)
    knots = np.union1d(ages, edges[(edges > ages[0]) & (edges < ages[-1])]) if len(edges) else ages
    hazards = np.zeros(len(knots))
    np.cumsum(_hazards_between(exit_, knots, entry_age), out=hazards[1:])
    return hazards if len(knots) == points else hazards[np.searchsorted(knots, ages)]


def _entry_nodes(segment: Segment) -> np.ndarray:
    if len(segment.cohorts) == 1:
        return segment.cohorts.entry_age
    ages = np.unique(segment.cohorts.entry_age)
    if len(ages) <= _MOST_NODES:
        return ages
    edges = np.concatenate([np.zeros(0), *(exit_.intensity.edges("entry") for exit_ in segment.exits)])
    nodes = np.r_[ages[[0, -1]], np.arange(np.ceil(12 * ages[0]), 12 * ages[-1]) / 12, edges, edges - 1e-7]
    return np.unique(nodes[(nodes >= ages[0]) & (nodes <= ages[-1])])


def _resolution(exit_: Exit, firsts: np.ndarray) -> int:
    """Points a year. The solver takes the intensity as level between them."""
    intensity = exit_.intensity
    edges = np.concatenate([intensity.edges("t"), (intensity.edges("x")[:, None] - firsts).ravel()])
    in_months = 12 * edges[np.isfinite(edges)]
    on_months = not len(in_months) or np.abs(in_months - np.rint(in_months)).max() < 1e-6
    if on_months and (intensity.stepped or not intensity.variables):
        return 12
    return (192 if on_months else 768) if len(firsts) <= 16 else 48


@dataclass(frozen=True, eq=False)
class Tabulated:
    course: k.Course
    moves: list[Move]  # of each exit
    surfaces: list[int]  # the exits that depend on duration
    nodes: np.ndarray
    level_from: np.ndarray  # by state: the duration from which its intensities no longer change with it
    _fitted: dict[object, tuple[k.Course, int]] = field(default_factory=dict)

    @cached_property
    def most_exits(self) -> int:
        """From one state, in continuous time."""
        return int((self.course.states["first_annual"] - self.course.states["first_exit"]).max())

    def course_for(self, design: Design) -> tuple[k.Course, int]:
        """The course with its exits fitted to a lattice, and how many lines of surface the kernel keeps."""
        key = design.moves, design.steps if self.surfaces else 0
        if key not in self._fitted:
            self._fitted[key] = self._fit(design)
        return self._fitted[key]

    def _fit(self, design: Design) -> tuple[k.Course, int]:
        exits, lines = self.course.exits.copy(), 0
        exits["move"] = [design.move(*move) for move in self.moves]
        for e in self.surfaces:
            exits["first_line"][e] = lines
            lines += design.steps + 1 if exits["by_onset"][e] else 1
        return self.course._replace(exits=exits), lines


class _Builder:
    def __init__(self, segment: Segment) -> None:
        self._segment, self.nodes = segment, _entry_nodes(segment)
        self._reals: list[np.ndarray] = [np.zeros(1)]
        self._size = 1

    def _add(self, array: np.ndarray) -> int:
        self._reals.append(array.ravel())
        self._size += array.size
        return self._size - array.size

    @property
    def reals(self) -> np.ndarray:
        return np.concatenate(self._reals)

    def add_hazards(self, record: np.void, exit_: Exit) -> None:
        """One table by age, or by time since issue if age does not matter; else one for each entry age."""
        domain, variables = exit_.domain, exit_.intensity.variables
        by_age = "t" not in variables and "x" in variables and len(self.nodes) > 1
        by_entry = "t" in variables and "x" in variables
        entries = self.nodes if by_entry else self.nodes[:1]
        firsts = np.floor([domain.first_age]) if by_age else entries
        span = domain.end_age - firsts[0] if by_age else domain.term
        resolution = _resolution(exit_, firsts)
        width = int(span * resolution) + 3
        tables = [
            _cumulative(exit_, entry, first, width, resolution) for entry, first in zip(entries, firsts, strict=True)
        ]
        record["table"], record["width"], record["resolution"] = self._add(np.array(tables)), width, resolution
        record["by_age"], record["by_entry"], record["origin"] = by_age, len(entries) > 1, firsts[0]

    def add_surface(self, record: np.void, exit_: Exit) -> surface.Surface:
        table = surface.tabulate(exit_, self._segment.place(exit_), fineness=2)
        record["by_onset"], record["by_issue"] = table.z_weight, table.t_weight
        for name, knots in (("age", table.ages), ("time", table.times), ("duration", table.durations)):
            record[f"{name}s"], record[f"{name}_count"] = self._add(knots), len(knots) - 1
        record["cells"] = self._add(table.cells)
        return table


def _level_from(table: surface.Surface) -> float:
    if table.z_weight:
        return np.inf
    last = table.cells[:, :, -1:] * [1, 1, 0, 1]
    changing = np.flatnonzero(~np.isclose(table.cells, last, rtol=1e-9, atol=1e-12).all(axis=(0, 1, 3)))
    return float(table.durations[changing[-1] + 1]) if len(changing) else 0.0


def _knots(table: surface.Surface, until: float) -> np.ndarray:
    """Pieces short enough that taking the intensity as level errs by under 3e-5 in the time exposed."""
    rise = np.abs(table.cells[..., 2]).max(axis=(0, 1)) * np.diff(table.durations) ** 2
    pieces = np.r_[0, np.cumsum(np.ceil(np.sqrt(rise / _PIECE_ERROR)).clip(1, 16))]
    knots = np.interp(np.arange(pieces[-1]), pieces, table.durations)
    return np.asarray(knots[knots <= until])


def tabulate(segment: Segment) -> Tabulated:
    builder, claim, annual = _Builder(segment), segment.claim, segment.anniversaries.transitions
    listed: list[tuple[Move, int, Exit | None]] = [((e.source, e.to, False), e.transition, e) for e in segment.exits]
    listed += [((int(segment.moves[t, 0]), int(segment.moves[t, 1]), True), int(t), None) for t in annual]
    listed.sort(key=lambda item: (item[0][0], item[0][2]))
    exits, states = np.zeros(len(listed), k.EXIT), np.zeros(len(claim), k.STATE)
    exits["ages"], surfaces = k.NONE, {}
    for e, ((source, to, _), transition, exit_) in enumerate(listed):
        record = exits[e]
        record["transition"] = transition
        record["stays_in_claim"], record["opens_claim"] = claim[source] and claim[to], claim[to] and not claim[source]
        if exit_ is None:
            record["table"] = list(annual).index(transition)
        elif "z" in exit_.intensity.variables:
            surfaces[e] = builder.add_surface(record, exit_)
        else:
            builder.add_hazards(record, exit_)
    order = np.array([2 * source + is_annual for (source, _, is_annual), _, _ in listed])
    bounds = np.searchsorted(order, np.arange(2 * len(claim) + 1))
    states["first_exit"], states["first_annual"], states["last_exit"] = bounds[:-1:2], bounds[1::2], bounds[2::2]
    states["claim"] = claim
    knots, pieces, level_from = list[np.ndarray](), [np.zeros(0, np.int64)], np.zeros(len(claim))
    for s, state in enumerate(states):
        own = {e: table for e, table in surfaces.items() if listed[e][0][0] == s}
        level_from[s] = max(map(_level_from, own.values()), default=0.0)
        joined = reduce(np.union1d, (_knots(t, level_from[s]) for t in own.values()), np.array([-np.inf, np.inf]))
        state["first_knot"], state["knots"] = sum(map(len, knots)), len(joined)
        state["by_onset"] = any(table.z_weight for table in own.values())
        knots.append(joined)
        for e, table in own.items():
            exits["pieces"][e] = sum(map(len, pieces))
            cells = np.searchsorted(table.durations, joined + 1e-12, side="right") - 1
            pieces.append(np.clip(cells, 0, len(table.durations) - 2))
    course = k.Course(states, exits, builder.reals, np.concatenate(knots), np.concatenate(pieces))
    return Tabulated(course, [move for move, _, _ in listed], list(surfaces), builder.nodes, level_from)
