"""Pack policies into batches, with the tables and working memory that the exact solver's kernel reads."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np

from engine.lanes import LANES, aligned
from engine.multistate.exact import course, lattice
from engine.multistate.exact import layout as k
from engine.multistate.exact.lattice import Design, TooMuchWork
from engine.multistate.exact.schedule import Lines
from engine.multistate.model.basis import DURATION_BANDS, Segment
from engine.multistate.model.cohorts import NEAR, Cohorts, snapped
from engine.multistate.model.payments import Payment
from engine.multistate.model.valuation import Valuation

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

    def cohorts(self, picks: np.ndarray) -> Cohorts:
        """Those at some places in `rows`."""
        return self.segment.cohorts.select(self.rows[picks])

    def lines(self, money: int, counts: tuple[Payment, ...]) -> Lines:
        """The first so many of its payments, and some counts."""
        indices = (1 + self.growth[:money]) ** np.arange(self.years)[:, None]
        patterns = np.concatenate(
            [np.zeros(0), *(payment.pattern.factors.ravel() for payment in self.payments[:money])]
        )
        return Lines(self.payments[:money], counts, indices, *self._discount, patterns)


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


@lru_cache(maxsize=16)
def _timeline(dates: bytes, per_year: int) -> dict[str, np.ndarray]:
    """The rows of `Policies` that are in steps. They are kept, since most edits change no policy's dates."""
    years = np.frombuffer(dates).reshape(4, -1)
    elapsed = snapped(years[0], per_year)
    offset = np.floor(elapsed)
    phase, start = elapsed - offset, np.maximum(-offset, 0)
    horizons = snapped(years[1:3], per_year)
    whole_years = np.rint((horizons - elapsed) / per_year) * per_year
    at_year_end = np.abs(horizons - elapsed - whole_years) < NEAR * per_year
    # Cover that ends at a year end must not pass it by rounding, so the phase is taken from that end
    phase = np.where(at_year_end[1], horizons[1] - offset - whole_years[1], phase).clip(0, 1 - 1e-9)
    horizons = np.where(at_year_end, np.minimum(horizons, offset + phase + whole_years), horizons)
    origin, head_start = np.where(start > 0, start, phase), (years[3] * per_year).round(9)
    rows = np.array([offset, phase, start, origin, head_start]).take(_lanes(len(elapsed)), axis=1)
    named = dict(zip(("offset", "phase", "start", "origin", "head_start"), rows, strict=True))
    last = np.ceil(to_rows(horizons[1]) - named["offset"]).max(axis=1) + 1
    steps = np.array([named["start"].min(axis=1), last], np.int64).T.copy()
    return dict(named, horizons=to_rows(horizons.T), steps=steps)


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


class Packed:
    """What is valued on one side, with the rows of `Policies` that are the same at any step.

    `picks` are places in the side's `rows`, and `draws` their random multipliers. `sizes` are (policies,
    columns) or, if they have intakes, (policies, years later, columns).
    """

    def __init__(self, side: Side, picks: np.ndarray, lines: Lines, draws: np.ndarray, sizes: np.ndarray) -> None:
        segment, rows, nodes = side.segment, side.rows[picks], side.tabulated.nodes
        entry_age, multipliers = segment.cohorts.entry_age[rows], segment.multipliers(rows)
        if segment.random:
            multipliers[:, list(segment.random)] *= draws
        shapes = [lines.money[line].pattern.shapes(len(segment.cohorts))[rows] for line in lines.varying]
        sizes = sizes[:, None] if sizes.ndim == 2 else sizes
        sizes = np.concatenate([sizes, np.zeros((-len(sizes) % LANES, *sizes.shape[1:]))])
        self.side, self.lines, (_, self.intakes, self.columns) = side, lines, sizes.shape
        self.rows = {
            "entry_age": to_rows(entry_age),
            "node": to_rows(np.interp(entry_age, nodes, np.arange(len(nodes)))),
            "multipliers": to_rows(multipliers.take(side.tabulated.course.exits["transition"], axis=1)),
            "chances": to_rows(_anniversary_chances(segment, rows, multipliers)),
            "shapes": to_rows(np.array(shapes).reshape(len(shapes), len(rows)).T),
            "sizes": to_rows(sizes),
        }


class Batches:
    """Some cohorts at one size of step. With a `census`, the lattice serves every side, and holds reserves."""

    def __init__(self, sides: list[Side], cohorts: Cohorts, per_year: int, census: bool) -> None:
        dates = np.array([cohorts.elapsed, cohorts.term, cohorts.claim_term, cohorts.head_start], float)
        self._runs_on, self._timeline = cohorts.runs_on, _timeline(dates.tobytes(), per_year)
        self.steps = self._timeline["steps"]
        if (steps := int(self.steps.max())) > _MOST_STEPS:
            raise TooMuchWork(UNSETTLED, ("model", "transitions"))
        steps = math.ceil(steps / per_year) * per_year
        self.design = _design(sides if census else sides[:1], cohorts, per_year, steps, census)
        self.lattice = lattice.build(self.design, max(side.tabulated.most_exits for side in sides))
        if self.lattice.live.sum() > _MOST_WORK:
            raise TooMuchWork(UNSETTLED, ("model", "transitions"))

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

    def census(self, years: int) -> np.ndarray:
        """Room for `Results.census`."""
        if 2 * years * len(self.lattice.cells) > _MOST_ROWS:
            raise TooMuchWork(UNSETTLED, ("model", "transitions"))
        return aligned((2 * years * len(self.lattice.cells), LANES))

    def tables(self, packed: Packed, results: k.Results, backwards: bool) -> k.Pass:
        segment, (own, surface_lines) = packed.side.segment, packed.side.tabulated.course_for(self.design)
        annual, policy_years = segment.anniversaries.transitions.tolist(), segment.anniversaries.chances.shape[1]
        schedule = packed.lines.schedule(self.design, self.lattice, annual, self._runs_on)
        policies = k.Policies(
            **packed.rows, **self._timeline, policy_years=policy_years, intakes=packed.intakes, columns=packed.columns
        )
        work = self._work(own, surface_lines, schedule, len(segment.moves), backwards)
        return k.Pass(own, self.lattice, schedule, policies, work, results)
