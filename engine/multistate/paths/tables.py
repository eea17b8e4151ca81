"""Pack a segment's intensities and cohorts into the path kernel's tables."""

from dataclasses import replace

import numpy as np

from engine import limits
from engine.multistate.model import experience, surface
from engine.multistate.model.basis import DURATION_BANDS, Basis, Segment
from engine.multistate.model.cohorts import Cohorts
from engine.multistate.model.exits import Exit
from engine.multistate.paths import hazard_grid
from engine.multistate.paths import layout as k
from engine.multistate.paths.ceiling import ROWS_PER_YEAR, ceiling
from engine.multistate.paths.hazard_grid import YEAR

_RARE = 0.5  # a year; below it, an exit is tried only on the lives that it could take
_DRAWN = {"portfolio": k.PORTFOLIO, "group": k.GROUP, "life": k.LIFE}


class _Pool:
    """Arrays laid end to end, so that the kernel's signature is the same for every model and never recompiles."""

    def __init__(self, dtype: type) -> None:
        self._parts: list[np.ndarray] = [np.zeros(0, dtype)]
        self._dtype, self._size = dtype, 0

    def add(self, *arrays: object) -> int:
        offset = self._size
        self._parts += [np.asarray(array, self._dtype).ravel() for array in arrays]
        self._size = sum(len(part) for part in self._parts)
        return offset

    def joined(self) -> np.ndarray:
        return np.concatenate(self._parts)


def _from_issue(exit_: Exit) -> Exit:
    """An exit that depends on t alone, as that of a life which enters at age 0."""
    domain = exit_.domain
    at_birth = replace(domain, first_entry=0.0, last_entry=0.0, first_age=0.0, first_onset=0.0, end_age=domain.term)
    return replace(exit_, domain=at_birth)


class _Clocks:
    def __init__(self, segment: Segment, origin: int, code_of: np.ndarray, columns: list[int]) -> None:
        self.words, self.halves, self.reals = _Pool(np.int64), _Pool(np.uint32), _Pool(np.float64)
        self.records: list[np.void] = []
        self._segment, self._origin, self._code_of, self._columns = segment, origin, code_of, columns

    def add_state(self, state: int) -> None:
        exits, first = [e for e in self._segment.exits if e.source == state], len(self.records)
        timed = {"z"} if np.ptp(self._segment.cohorts.entry_age) == 0 else {"z", "t"}
        by_issue = [e for e in exits if e.intensity.variables == {"t"} and "t" in timed]
        self._add_grids([e for e in exits if not e.intensity.variables & timed], self._origin, first)
        # The likeliest exit goes first, so that most lives pass the rarer ones at a glance
        by_duration = [e for e in exits if e.intensity.variables & timed and e not in by_issue]
        for exit_ in sorted(by_duration, key=lambda e: -float(e.rates([e.domain.first_age], 0.1, 0.1)[0])):
            self._add_surface(exit_)
        before = len(self.records)
        self._add_grids([_from_issue(e) for e in by_issue], 0, first)
        for record in self.records[before:]:
            record["since_issue"] = 1

    def _add_grids(self, exits: list[Exit], origin: int, first: int) -> None:
        """Exits share one clock, unless lives differ in their multiplier. `first` is the state's first clock."""
        for exit_ in (e for e in exits if e.transition in self._columns):
            self._add_grid([exit_], origin, after_others=False)
        if shared := [e for e in exits if e.transition not in self._columns]:
            self._add_grid(shared, origin, after_others=len(self.records) > first)

    def _new_record(self, exits: list[Exit]) -> np.void:
        record, first = np.zeros(1, k.CLOCK)[0], exits[0].transition
        record["multiplier"] = self._columns.index(first) if first in self._columns else k.NONE
        record["codes"], record["exits"] = self.words.add([self._code_of[e.transition] for e in exits]), len(exits)
        self.records.append(record)
        return record

    def _add_grid(self, exits: list[Exit], origin: int, after_others: bool) -> None:
        grid = hazard_grid.tabulate(exits, origin, self._segment.place(exits[0]))
        record = self._new_record(grid.exits)
        record["forward"], record["forward_cells"] = self.words.add(grid.forward), len(grid.forward)
        record["inverse"], record["inverse_bits"] = self.words.add(grid.inverse), grid.inverse_bits
        record["knots"], record["size"] = self.reals.add(grid.knots, grid.cumulative, grid.shares), len(grid.knots)
        record["thresholds"], record["steps_per_hazard"] = self.halves.add(grid.thresholds), grid.steps_per_hazard
        top_rate = 1.01 * (np.diff(grid.cumulative) / np.diff(grid.knots)).max()
        if after_others and top_rate < _RARE:
            record["top_rate"] = top_rate

    def _add_surface(self, exit_: Exit) -> None:
        record, table = self._new_record([exit_]), surface.tabulate(exit_, self._segment.place(exit_))
        # A stay under way at the start takes the ceiling of the age at which it began, which may lie before the origin
        cohorts = self._segment.cohorts
        lead = int(np.ceil(cohorts.head_start[cohorts.state == exit_.source].max(initial=0)))
        bound = ceiling(table, self._origin - lead, exit_.domain.end_age)
        record["is_surface"], record["lead_rows"], record["forward_cells"] = 1, lead * ROWS_PER_YEAR, 1
        record["inverse"], record["size"] = self.words.add(bound.inverse, hazard_grid.ROUGH), bound.inverse.size
        record["cell_hazard"], record["tails"] = bound.cell_hazard, self.reals.add(bound.tail)
        record["z_weight"], record["t_weight"] = table.z_weight, table.t_weight
        for name, knots in (("age", table.ages - self._origin), ("time", table.times), ("duration", table.durations)):
            record[f"{name}s"], record[f"{name}_count"] = self.reals.add(knots), len(knots) - 1
        record["cells"] = self.reals.add(table.cells)


def ticks(years: np.ndarray | float) -> np.ndarray:
    return np.rint(np.asarray(years) * YEAR).astype(np.int64)


def _cohort_records(own: Cohorts, chances: np.ndarray) -> np.ndarray:
    records, issue = np.zeros(len(own), k.COHORT), ticks(-own.elapsed)
    # A life issued as a year begins is not yet there at the end of the year before
    records["issue"], records["start"] = issue, np.where(issue > 0, issue + 1, 0)
    for field, left, term in (("end", own.cover_left, own.term), ("claims_end", own.claims_left, own.claim_term)):
        records[field] = np.where(left % 1 == 0, ticks(left), issue + ticks(term))
    records["head_start"], records["deferred"] = ticks(own.head_start), ticks(own.deferred)
    records["group"], records["state"], records["chances"] = own.group, own.state, chances
    return records


def _chance_bounds(segment: Segment, largest: np.ndarray) -> np.ndarray:
    """`largest` is the most that each transition's multiplier can be."""
    moves = segment.anniversaries
    most = np.zeros((len(segment.claim), moves.chances.shape[1]))
    np.add.at(most, segment.moves[moves.transitions, 0], (moves.chances.max(axis=0) * largest[moves.transitions]).T)
    padded = np.pad(np.minimum(most, 1) * 1.001 + 1e-4 * (most > 0), ((0, 0), (1, 1)))  # room for float32's rounding
    return np.cumsum(padded, axis=1).astype(np.float32)


def _states(
    basis: Basis, segment: Segment, clocks: _Clocks, codes: np.ndarray, queued: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    states = np.zeros(len(segment.claim), k.STATE)
    routes = list[tuple[int, ...]]()
    census = experience.census_statuses(basis)
    sources = segment.moves[segment.anniversaries.transitions, 0]
    for number, state in enumerate(states):
        state["first_clock"], state["first_route"] = len(clocks.records), len(routes)
        clocks.add_state(number)
        for to in np.flatnonzero(queued):
            if len(found := np.flatnonzero((codes["source"] == number) & (codes["to"] == to))):
                routes.append((int(to), found[0], len(found)))
        state["last_clock"], state["last_route"] = len(clocks.records), len(routes)
        state["first_annual"], state["last_annual"] = np.searchsorted(sources, [number, number + 1])
        if columns := [column for column, status in enumerate(census) if status.state == number]:
            state["census"], state["bands"] = columns[0], len(segment.bands[number]) + 1
    states["claim"], states["claim_column"] = segment.claim, np.cumsum(basis.claim) - 1
    states["queued"], states["by_stay"] = queued, segment.semi_markov
    return states, np.array(routes, k.ROUTE)


def pack(basis: Basis, segment: Segment, rows: np.ndarray, weights: np.ndarray, queue_all: bool) -> k.Tables:
    """For the given `rows` of the segment's cohorts, which have lives."""
    cohorts = segment.cohorts if len(rows) == len(segment.cohorts) else segment.cohorts.select(rows)
    moves, random, annual = segment.moves, segment.random, segment.anniversaries
    origin, records = int(segment.cohorts.start_age.min()), _cohort_records(cohorts, annual.entry[rows])
    age_offset, end = ticks(cohorts.entry_age - origin) - records["issue"], records["end"].astype(np.int64)
    order = np.lexsort((moves[:, 1], moves[:, 0]))
    codes, code_of = np.array(list(zip(order, *moves[order].T, strict=True)), k.CODE), np.argsort(order)

    columns = sorted({*segment.scaled, *random})
    multipliers = np.ones((len(columns), len(cohorts)), np.float32)
    multipliers[[columns.index(j) for j in segment.scaled]] = cohorts.multipliers.T
    draws = [(list(random).index(j), _DRAWN[random[j].drawn], j) if j in random else (k.NONE, 0, j) for j in columns]
    slices = np.array([d.slices(2**k.SLICE_BITS) for d in random.values()], np.float32).reshape(-1, 2**k.SLICE_BITS)
    largest = np.ones(len(moves))
    largest[columns] = multipliers.max(axis=1)
    largest[list(random)] *= slices.max(axis=1)

    # A life that can never move again needs no queue, if all cover ends together
    occupied = np.isin(np.arange(len(segment.claim)), [*moves[:, 0], *np.unique(cohorts.state)])
    queued = segment.claim | occupied | (np.ptp(end) > 0) | queue_all
    clocks = _Clocks(segment, origin, code_of, columns)
    states, routes = _states(basis, segment, clocks, codes, queued)
    clock_records = np.array(clocks.records, k.CLOCK)
    by_issue = bool(len(annual.transitions) or clock_records["since_issue"].any())
    own_dates = [age_offset, end, records["deferred"]]
    if by_issue:
        own_dates.append(records["issue"])
    carried = segment.claim[cohorts.state].any() or segment.claim[moves].all(axis=1).any()
    carried = bool(carried or segment.linked)
    arriving, late = experience.arriving(segment, weights, basis.years)
    alike = not (carried or np.ptp(cohorts.state) or np.ptp(records["start"]))
    return k.Tables(
        states=states,
        clocks=clock_records,
        routes=routes,
        codes=codes,
        words=clocks.words.joined(),
        halves=clocks.halves.joined(),
        reals=clocks.reals.joined(),
        band_edges=ticks(np.array(DURATION_BANDS)),
        annual=np.array(
            [(code_of[j], c, columns.index(j) if j in columns else k.NONE) for c, j in enumerate(annual.transitions)],
            k.ANNUAL,
        ),
        chances=annual.chances,
        chance_bounds=_chance_bounds(segment, largest),
        cohorts=records,
        covers=end << 32 | age_offset & 0xFFFFFFFF,
        waits=np.ascontiguousarray(records["deferred"]),
        issues=np.ascontiguousarray(records["issue"]),
        last_life=np.cumsum(cohorts.lives, dtype=np.int64),
        weights=np.ascontiguousarray(weights[rows][:, [1, 2, 1, 2]]) if weights.shape[1] > 1 else np.zeros((0, 4)),
        multipliers=multipliers,
        draws=np.array(draws, k.DRAW),
        slices=slices,
        arriving=arriving,
        late=late,
        benefit_period=int(ticks(min(segment.benefit_period, k.UNLIMITED / YEAR))),
        link=int(ticks(segment.linked)),
        most_stays=limits.TRANSITIONS_PER_LIFE,
        varied=bool(clock_records["since_issue"].any() or any(np.ptp(column) for column in own_dates)),
        own_waits=bool(np.ptp(records["deferred"])),
        carried=carried,
        listed=bool(alike and (cohorts.lives == 1).all()),
        runs_on=cohorts.runs_on,
        by_issue=by_issue,
    )
