"""One pass of the exact solver: pack policies into batches, run the kernel at one step size, and unpack the answers."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np

from engine.lanes import LANES, aligned
from engine.multistate.exact import course, lattice, passes
from engine.multistate.exact import layout as k
from engine.multistate.exact.lattice import Design, TooMuchWork
from engine.multistate.exact.schedule import Lines
from engine.multistate.model.basis import DURATION_BANDS, Segment
from engine.multistate.model.cohorts import NEAR, Cohorts, snapped
from engine.multistate.model.experience import statuses
from engine.multistate.model.payments import Payment
from engine.multistate.model.valuation import Valuation
from engine.reference import Reference
from engine.study import Cancel

UNSETTLED = "an intensity is too large, or changes too fast, for the exact solver's finest grid"
_MOST_STEPS = 400_000
_MOST_WORK = 1e9  # cells times steps, for one batch
_MOST_ROWS = 12_000_000  # of working memory: 1.5 GB


@dataclass(frozen=True, eq=False)
class Side:
    """A basis on which to value some of a segment's cohorts: that of experience, or that of the reserves."""

    segment: Segment
    rows: np.ndarray  # of its cohorts
    payments: tuple[Payment, ...]
    growth: np.ndarray  # of each payment's index
    valuation: Valuation
    years: int
    claim_edges: tuple[float, ...] = ()  # where the patterns' bands of a claim start, if they are not its years

    @cached_property
    def tabulated(self) -> course.Tabulated:
        return course.tabulate(self.segment)

    @cached_property
    def _discount(self) -> tuple[np.ndarray, int]:
        """Fine enough that straight lines between its points err by less than one part in a million."""
        periods = math.lcm(24, *(payment.per_year for payment in self.payments))
        resolution = periods * math.ceil(96 / periods) if periods <= 9_000 else 360
        return self.valuation.discount(np.arange(-resolution, (self.years + 2) * resolution) / resolution), resolution

    def lines(self, money: int, counts: tuple[Payment, ...]) -> Lines:
        """The first so many of its payments, and some counts."""
        indices = (1 + self.growth[:money]) ** np.arange(self.years)[:, None]
        patterns = np.concatenate(
            [np.zeros(0), *(payment.pattern.factors.ravel() for payment in self.payments[:money])]
        )
        return Lines(self.payments[:money], counts, indices, *self._discount, patterns)


@dataclass(frozen=True)
class Wanted:
    counts: tuple[Payment, ...] = ()
    yearly: bool = False  # each policy's cash by year
    months: int = 0  # how many of the first payments to add up by month
    reserves: int | None = None  # how many of the last side's first payments to value at each year end


@dataclass(eq=False)
class Answers:
    """Arrays that were not wanted are empty. Those by policy are for one life and amounts of 1."""

    totals: np.ndarray  # as `layout.Results`
    months: np.ndarray
    present_values: np.ndarray  # (policies, payments)
    yearly: np.ndarray  # (policies, years, payments, SUMS)
    reserves: np.ndarray  # (policies, years, statuses, 1 + payments valued)

    def mixed(self, own: float, other: "Answers", theirs: float) -> "Answers":
        return Answers(*(own * array + theirs * getattr(other, name) for name, array in vars(self).items()))


@lru_cache(maxsize=16)
def _lanes(count: int) -> np.ndarray:
    """(batches, LANES): the policy in each. The last batch is filled out with copies of the last policy."""
    return np.minimum(np.arange(-(-count // LANES) * LANES), count - 1).reshape(-1, LANES)


def to_rows(values: np.ndarray) -> np.ndarray:
    """From (policies, ...)."""
    rows = values.reshape(len(values), -1).take(_lanes(len(values)), axis=0).transpose(0, 2, 1)
    return np.ascontiguousarray(rows, float).reshape(-1, LANES)


def from_rows(rows: np.ndarray, count: int, shape: tuple[int, ...]) -> np.ndarray:
    if not rows.size:
        return np.zeros((count, *shape)) if not math.prod(shape) else np.zeros(0)
    by_batch = rows.reshape(-1, math.prod(shape), LANES).transpose(0, 2, 1)
    return by_batch.reshape(-1, *shape)[:count]


def _anniversary_chances(segment: Segment, rows: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """A random multiplier may take the chances out of a state past 1; the later moves then get what is left."""
    moves = segment.anniversaries
    if not len(moves.transitions):
        return np.zeros((len(rows), 0))
    chances = moves.chances[moves.entry[rows]] * multipliers[:, None, moves.transitions]
    sources = segment.moves[moves.transitions, 0]
    for source in np.unique(sources):
        capped = np.minimum(np.cumsum(chances[..., sources == source], axis=-1), 1)
        chances[..., sources == source] = np.diff(capped, axis=-1, prepend=0)
    return chances


def _timeline(cohorts: Cohorts, per_year: int) -> dict[str, np.ndarray]:
    elapsed = snapped(cohorts.elapsed, per_year)
    offset = np.floor(elapsed)
    phase, start = elapsed - offset, np.maximum(-offset, 0)
    horizons = snapped(np.array([cohorts.term, cohorts.claim_term]), per_year)
    whole_years = np.rint((horizons - elapsed) / per_year) * per_year
    at_year_end = np.abs(horizons - elapsed - whole_years) < NEAR * per_year
    # Cover that ends at a year end must not pass it by rounding, so the phase is taken from that end
    phase = np.where(at_year_end[1], horizons[1] - offset - whole_years[1], phase).clip(0, 1 - 1e-9)
    horizons = np.where(at_year_end, np.minimum(horizons, offset + phase + whole_years), horizons)
    return {
        "offset": offset,
        "phase": phase,
        "start": start,
        "origin": np.where(start > 0, start, phase),
        "head_start": (cohorts.head_start * per_year).round(9),
        "horizons": horizons.T,
    }


def _design(sides: list[Side], cohorts: Cohorts, per_year: int, steps: int, census: bool) -> Design:
    segment, claim = sides[0].segment, sides[0].segment.claim
    claim_years = max((payment.pattern.factors.shape[2] for side in sides for payment in side.payments), default=1)
    starts = [edge for edge in sides[0].claim_edges or range(claim_years) if edge < segment.benefit_period - NEAR]
    ends = math.isfinite(segment.benefit_period)
    deferred = float(cohorts.deferred[0])
    cuts = [round((deferred + cut) * per_year, 9) for cut in ([*starts, segment.benefit_period] if ends else starts)]
    bands = joint_bands(sides)
    watched, longest = cuts[-1], []
    for state in range(len(claim)):
        banded = bands[state][-1] * per_year if census and state in bands else 0.0
        if any(side.segment.semi_markov[state] for side in sides):
            level_from = max(side.tabulated.level_from[state] for side in sides)
            longest.append(math.ceil(min(max(level_from * per_year, banded), steps)) + 2)
        else:
            longest.append(0)
            watched = max(watched, banded)
    return Design(
        moves=tuple(sorted({move for side in sides for move in side.tabulated.moves})),
        claim=tuple(claim.tolist()),
        longest_stays=tuple(longest),
        bands=tuple(len(bands[state]) + 1 if state in bands else 1 for state in range(len(claim))),
        start=int(cohorts.state[0]),
        steps=steps,
        per_year=per_year,
        cuts=tuple(cuts),
        ends=ends,
        watched=math.ceil(watched) + 1,
        link=round(segment.linked * per_year, 9),
    )


def joint_bands(sides: list[Side]) -> dict[int, np.ndarray]:
    """The bands of duration by which reserves are held."""
    if len(sides) == 1:
        return sides[0].segment.bands
    by_stay = np.any([side.segment.semi_markov for side in sides], axis=0)
    return sides[0].segment.bands | {int(state): np.array(DURATION_BANDS) for state in np.flatnonzero(by_stay)}


class Batches:
    def __init__(self, sides: list[Side], picks: np.ndarray, per_year: int, wanted: Wanted) -> None:
        self._picks, self._per_year = picks, per_year
        self._cohorts = sides[0].segment.cohorts.select(sides[0].rows[picks])
        self._timeline = {name: to_rows(values) for name, values in _timeline(self._cohorts, per_year).items()}
        last = np.ceil(self._timeline["horizons"][1::2] - self._timeline["offset"]).max(axis=1) + 1
        self.steps = np.array([self._timeline["start"].min(axis=1), last], np.int64).T.copy()
        if last.max() > _MOST_STEPS:
            raise TooMuchWork(UNSETTLED, ("model", "transitions"))
        steps = math.ceil(last.max() / per_year) * per_year
        census = wanted.reserves is not None
        self.design = _design(sides if census else sides[:1], self._cohorts, per_year, steps, census)
        self.lattice = lattice.build(self.design, max(side.tabulated.most_exits for side in sides))
        if self.lattice.live.sum() > _MOST_WORK:
            raise TooMuchWork(UNSETTLED, ("model", "transitions"))

    def _policies(self, side: Side, lines: Lines, draws: np.ndarray, sizes: np.ndarray) -> k.Policies:
        segment, rows, nodes = side.segment, side.rows[self._picks], side.tabulated.nodes
        multipliers = segment.multipliers(rows)
        multipliers[:, list(segment.random)] *= draws
        shapes = [lines.money[line].pattern.shapes(len(segment.cohorts))[rows] for line in lines.varying]
        return k.Policies(
            entry_age=to_rows(self._cohorts.entry_age),
            **self._timeline,
            node=to_rows(np.interp(self._cohorts.entry_age, nodes, np.arange(len(nodes)))),
            multipliers=to_rows(multipliers[:, side.tabulated.course.exits["transition"]]),
            chances=to_rows(_anniversary_chances(segment, rows, multipliers)),
            shapes=to_rows(np.array(shapes).reshape(len(shapes), len(rows)).T),
            sizes=to_rows(np.concatenate([sizes, np.zeros((-len(sizes) % LANES, sizes.shape[1]))])),
            steps=self.steps,
            policy_years=segment.anniversaries.chances.shape[1],
        )

    def _work(
        self, own: k.Course, surface_lines: int, schedule: k.Schedule, transitions: int, backwards: bool
    ) -> k.Work:
        g, exits = self.lattice, len(own.exits)
        line_length = int(own.exits["duration_count"].max(initial=0))
        quantities, values = k.BLOCKS * g.slots + k.MOVES + transitions, schedule.money if backwards else 0
        stay_rows = int(g.stays["first_row"][-1] + (2 * g.stays["longest"][-1] + 4) * g.width)
        rows = {
            "rates": exits,
            "hazards": exits,
            "chances": exits,
            "lines": 3 * surface_lines * line_length,
            "valid": 2 * surface_lines,
            "piece_rates": exits,
            "stretches": 4 * g.width,
            "factors": stay_rows,
            "shares": k.SHARES * (len(g.windows) + len(g.exact_cuts)),
            "scales": k.SCALES + 1,
            "quantities": quantities,
            "lives": 3 * len(g.cells),
            "accruals": len(schedule.entries),
            "sums": k.SUMS * schedule.lines,
            "pay": quantities * values,
            "values": 3 * len(g.cells) * values,
            "own": (g.entrants + 1) * values,
            "spare": 3,
        }
        if sum(rows.values()) > _MOST_ROWS:
            raise TooMuchWork(UNSETTLED, ("model", "transitions"))
        memory, ends = aligned((sum(rows.values()), LANES)), accumulate(rows.values())
        parts = {name: memory[end - size : end] for (name, size), end in zip(rows.items(), ends, strict=True)}
        work = k.Work(**parts, line_length=line_length)
        work.scales[k.WHOLLY] = 1
        return work

    def tables(
        self, side: Side, lines: Lines, draws: np.ndarray, sizes: np.ndarray, results: k.Results, backwards: bool
    ) -> k.Pass:
        own, surface_lines = side.tabulated.course_for(self.design)
        annual = side.segment.anniversaries.transitions.tolist()
        schedule = lines.schedule(self.design, self.lattice, annual, self._cohorts.runs_on)
        work = self._work(own, surface_lines, schedule, len(side.segment.moves), backwards)
        return k.Pass(own, self.lattice, schedule, self._policies(side, lines, draws, sizes), work, results)


def cells(sides: list[Side], picks: np.ndarray, per_year: int) -> int:
    return len(Batches(sides, picks, per_year, Wanted()).lattice.cells)


def solve(
    sides: list[Side],
    picks: np.ndarray,
    draws: np.ndarray,
    sizes: np.ndarray,
    per_year: int,
    wanted: Wanted,
    cancel: Cancel,
) -> Answers:
    """`picks` are places in each side's `rows`, and share their start state and deferred period.

    `draws` are their random multipliers, and `sizes` what one life of each stands for in the totals.
    """
    side, reserving, policies, flows = sides[0], sides[-1], len(picks), wanted.reserves or 0
    # Spare lanes take copies of the policies, each of which values some of the payments and stands for no lives
    copies = max(min(LANES // policies, flows), 1)
    columns = -(-flows // copies)
    if copies > 1:
        picks, draws = np.tile(picks, copies), np.tile(draws, (copies, 1)) if len(draws) > 1 else draws
        sizes = np.concatenate([sizes, np.zeros((len(picks) - policies, sizes.shape[1]))])
    packed = Batches(sides, picks, per_year, wanted)
    count, years, money = len(packed.steps), side.years, len(side.payments)
    lines = side.lines(money, wanted.counts)
    held = len(statuses(side.segment.claim, joint_bands(sides))) if wanted.reserves is not None else 0
    census_rows = 2 * years * len(packed.lattice.cells) if held else 0
    if census_rows > _MOST_ROWS:
        raise TooMuchWork(UNSETTLED, ("model", "transitions"))
    results = k.Results(
        totals=np.zeros((years, money + len(wanted.counts), k.SUMS)),
        present_values=aligned((count * money, LANES)),
        yearly=aligned((count * years * money * k.SUMS if wanted.yearly else 0, LANES)),
        months=np.zeros((12 * (years + 3), wanted.months, 2)),
        census=aligned((census_rows, LANES)),
        reserves=aligned((count * years * held * (1 + columns), LANES)),
    )
    forwards = Reference(packed.tables(side, lines, draws, sizes, results, backwards=False))
    if held:
        valued = replace(reserving.lines(flows, ()), columns=columns)
        own = np.arange(len(picks))[:, None] // policies == np.arange(flows) // max(columns, 1)
        backwards = Reference(packed.tables(reserving, valued, draws, own, results, backwards=True))
        for batch in range(count):
            passes.forward(forwards, batch, batch + 1, cancel.flag)
            passes.backward(backwards, batch, cancel.flag)
    else:
        passes.forward(forwards, 0, count, cancel.flag)
    cancel.check()
    reserves = np.zeros(0)
    if held:
        each = from_rows(results.reserves, len(picks), (years, held, 1 + columns)).reshape(
            copies, policies, years, held, -1
        )
        reserves = each[0] if copies == 1 else np.concatenate([each[0], *each[1:, ..., 1:]], axis=-1)[..., : 1 + flows]
    return Answers(
        results.totals,
        results.months,
        from_rows(results.present_values, policies, (money,)),
        from_rows(results.yearly, policies, (years, money, k.SUMS)),
        reserves,
    )
