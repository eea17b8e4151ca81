"""The tables and working memory of the path kernel, and how lives and times are packed. docs/kernel.md explains them.

Times are whole ticks from time 0. A life in a queue is its slot in the batch, with the number of its stay above that.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import float64 as f64
from numba import uint64 as u64

from engine.compiled import inlined
from engine.lanes import cast, maximum
from engine.multistate.paths.hazard_grid import YEAR, YEAR_BITS
from engine.streams import MIX_1, MIX_2

SLOT_BITS = 13
BATCH = 1 << SLOT_BITS
BLOCK = 512  # lives moved at once, few enough for their working rows to stay in the first-level cache
SLICE_BITS = 14  # a random multiplier is one of this many equally likely slices
COUNT_BITS = 44  # a tally holds a count above this bit, to which the events' times in ticks are added
LEVEL_BITS = 19  # of a position within a cell of a ceiling
UNLIMITED = 255 * YEAR  # a benefit period
LEAD = 16  # ticks by which a move at an anniversary comes early, so that payments on that date follow it
NEAR = 4  # ticks within which two dates are the same, whatever the rounding
NONE = -1
FINISHED, CANCELLED, RUNAWAY = range(3)
PORTFOLIO, GROUP, LIFE = range(3)  # what a random multiplier is drawn for


def _record(integers: str, reals: str = "", integer: type = np.int64) -> np.dtype:
    return np.dtype([(name, integer) for name in integers.split()] + [(name, np.float64) for name in reals.split()])


# `census` and `claim_column` are its first columns in `lives_by_duration` and in the arrays of claims
STATE = _record(
    "first_clock last_clock first_route last_route first_annual last_annual claim claim_column queued "
    "census bands by_stay"
)
# A clock says when a stay would end by some exits. Its arrays are in the pools of `Tables`, at these offsets.
CLOCK = _record(
    "is_surface since_issue multiplier codes exits forward forward_cells inverse inverse_bits thresholds knots size "
    "tails lead_rows ages age_count times time_count durations duration_count cells",
    "steps_per_hazard top_rate cell_hazard z_weight t_weight",
)
ROUTE = _record("to first_code codes")
# A code numbers a transition so that a state's are adjacent, by destination. After them comes one for each state,
# for a stay that lasts until cover ends.
CODE = _record("transition source to")
ANNUAL = _record("code column multiplier")
DRAW = _record("slices drawn_for transition")
COHORT = _record("issue start end claims_end head_start deferred group state chances", integer=np.int32)

# Flows that are paid on one occasion and timed alike, within a block of four. Their factors are rows of
# `Money.factors`, by policy year and year of claim. A flow whose pattern differs between policies is alone.
# What repeats for some years is kept from `first_repeat` on, by *lag*: the policy year less the projection year.
ENTRY = _record(
    "block first_cell timing per_year clipped follows_claims first_row policy_years claim_years "
    "shape pattern pattern_years first_repeat least_lag lags"
)
ONES = 0  # the row of `Money.factors` that changes nothing
CONTINUOUS, MID_YEAR, ADVANCE, ARREARS = range(4)  # as `Timing`
# A span's years are alike from the policy year `steady_from` on, counted from 0, until `margin` ticks before its end.
# Nothing is paid in a claim's first `idle_years`.
OCCASION = _record("first_entry last_entry claim_years idle_years steady_from margin")
STAYING, CLAIMING, CLAIM_STARTS, MATURING, KINDS = range(5)  # of occasion in a state
ACCOUNT = _record("reserves first_status bands by_stay")  # how a state's reserves differ from the base state's

DATED_FLOW = _record("line way first_term last_term")
DATED_TERM = _record("kind", "sign date_sign")  # by which the count of a kind of event is taken, and its dates


class Paydays(NamedTuple):
    """Flows whose cash follows from the dates of events. Cash is in shares at the start, middle and end of the year."""

    per_year: int = 0  # YEAR if they are paid continuously, and 0 if there are none
    tables: int = 0  # of sums: one, and two more if events can fall on a payday or in a broken period
    telling: int = 0  # a bit for each kind of event that changes a flow, modulo 32
    flows: np.ndarray = np.zeros(0, DATED_FLOW)
    terms: np.ndarray = np.zeros(0, DATED_TERM)
    whole: np.ndarray = np.zeros((0, 3))  # by flow: the cash of a year for one who is paid as it opens
    shares: np.ndarray = np.zeros((0, 0, 3))  # what the count of events adds to that, and each of their sums
    amounts: np.ndarray = np.zeros((0, 0))  # (flows, years)
    joining: np.ndarray = np.zeros((0, 0))  # likewise: the lives that are issued in the flow's states
    cut_short: np.ndarray = np.zeros((0, 0, 3))  # likewise: what is not paid if all cover ends in the base state


class Tables(NamedTuple):
    states: np.ndarray
    clocks: np.ndarray
    routes: np.ndarray
    codes: np.ndarray
    words: np.ndarray  # pool of int64
    halves: np.ndarray  # pool of uint32
    reals: np.ndarray  # pool of float64
    band_edges: np.ndarray
    annual: np.ndarray
    chances: np.ndarray  # (entry ages, policy years, moves at anniversaries)
    chance_bounds: np.ndarray  # (states, policy years + 2): running totals of the most that anyone's chance can be
    cohorts: np.ndarray
    covers: np.ndarray  # each cohort's end of cover, above its age at time 0, in one word
    waits: np.ndarray  # its deferred period
    issues: np.ndarray
    last_life: np.ndarray  # running total of the cohorts' lives
    weights: np.ndarray  # (cohorts, 4): premium and benefit, twice over
    multipliers: np.ndarray  # (columns, cohorts)
    draws: np.ndarray  # by column
    slices: np.ndarray
    arriving: np.ndarray  # (weights, years, states)
    late: np.ndarray  # the years of that year which those lives miss
    benefit_period: int
    link: int
    most_stays: int
    varied: bool  # cohorts differ in age, dates or deferred period
    own_waits: bool  # they differ in the last
    carried: bool  # a spell can be older than the stay
    listed: bool  # each cohort is one life, and all start alike
    runs_on: bool  # claims outlast cover
    by_issue: bool  # some clock runs from issue
    paydays: Paydays = Paydays()


class Block(NamedTuple):
    """By place in the queue. Vector loops run on to a multiple of LANES, over stale values that are harmless."""

    offset: np.ndarray  # the life's age, or its time since issue, at time 0
    ends: np.ndarray  # when the stay ends, by the clocks tried so far
    code: np.ndarray  # and how
    bits: np.ndarray
    position: np.ndarray
    hazard: np.ndarray
    places: np.ndarray  # a list of places in the queue
    cell: np.ndarray
    begin: np.ndarray
    finish: np.ndarray
    kind: np.ndarray
    claimant: np.ndarray
    slot: np.ndarray
    cohort: np.ndarray


class Scratch(NamedTuple):
    times: np.ndarray  # a queue for each state: when each life entered it
    lives: np.ndarray  # beside `times`
    waiting: np.ndarray
    block: Block
    few: Block  # the few lives that a rare exit may take, or the events that change a dated flow
    slots: np.ndarray  # the cohort of each slot
    spells: np.ndarray  # by slot, as are the next six: when the spell began, or would have if it is linked
    covers: np.ndarray
    claims_ends: np.ndarray
    waits: np.ndarray
    issues: np.ndarray
    paid_until: np.ndarray  # when the last spell with a claim ended
    claimed: np.ndarray  # and how long it had lasted
    stretches: np.ndarray  # (columns, slots): the reciprocal of each multiplier
    tally: np.ndarray  # by kind of event and year, as are the next four; then a cell for each stale lane
    totals: np.ndarray  # counts, and fractions of the year elapsed
    weighted: np.ndarray  # the same by premium and by benefit
    odd_lanes: np.ndarray  # half of that, until the tally is flushed
    powers: np.ndarray  # (`Paydays.tables`, weights, the same cells, 4)
    census: np.ndarray  # (weights, years, bands)


class Spans(NamedTuple):
    """A list of lives, each with a span of time or an event. As in a `Block`, stale values follow it."""

    cohort: np.ndarray
    start: np.ndarray
    finish: np.ndarray
    due: np.ndarray  # when the claim began, or will
    issue: np.ndarray
    origin: np.ndarray  # from which its duration runs
    end: np.ndarray  # of the piece in hand
    repeats: np.ndarray  # for how many years that piece stands
    cell: np.ndarray  # where it is added
    row: np.ndarray  # and where its factors, or its reserve, are found
    paid: np.ndarray  # float64, as are the next two
    first_moment: np.ndarray
    second_moment: np.ndarray


class Money(NamedTuple):
    """For tallying cash and reserves. All lives are first taken to stay in a base state; stays elsewhere amend that."""

    occasions: np.ndarray  # (states + 1, KINDS): what differs from the base state; last, what is paid there
    moves: np.ndarray  # an occasion for each code
    entries: np.ndarray
    factors: np.ndarray
    amounts: np.ndarray  # (blocks of flows, cohorts, 4)
    lines: np.ndarray  # of each flow
    terms: np.ndarray  # (2, cohorts): years from issue to the end of cover, and of claims
    shapes: np.ndarray  # (patterns that vary, cohorts)
    patterns: np.ndarray
    accounts: np.ndarray  # by state
    reserves: np.ndarray  # (cohorts, classes, years, parts), flat, less the base state's
    classes: np.ndarray  # of each status
    class_count: int
    base_cash: np.ndarray  # (flows, years, 3)
    base_reserves: np.ndarray  # (years, parts)
    spans: Spans  # scratch, as are the rest
    accrued: np.ndarray  # rows: (blocks of flows, years, 3), then for each entry (lags, years + 1, 3)
    cash: np.ndarray
    held: np.ndarray
    holders: np.ndarray  # beside `reserves`, if lives are counted: how many more hold each than held the one before
    listed: np.ndarray  # (2, room): where some reserves are to be added, and where they are found


class Output(NamedTuple):
    years_in_state: np.ndarray
    years_claiming: np.ndarray
    claims_started: np.ndarray
    transitions: np.ndarray
    lives: np.ndarray
    lives_claiming: np.ndarray
    lives_by_duration: np.ndarray
    cover_ended: np.ndarray
    cash: np.ndarray
    reserves: np.ndarray


@inlined
def mix(z: Any) -> Any:
    z = (z ^ (z >> u64(30))) * MIX_1
    z = (z ^ (z >> u64(27))) * MIX_2
    return z ^ (z >> u64(31))


@inlined
def slot_of(lives: Any) -> Any:
    return lives & (BATCH - 1)


@inlined
def year_of(ticks: Any) -> Any:
    """An event at a year end belongs to the year that ends."""
    return maximum(ticks - 1, 0) >> YEAR_BITS


@inlined
def share_of_year(ticks: Any) -> Any:
    """How much of that year has gone."""
    return cast(ticks - (year_of(ticks) << YEAR_BITS), f64) * (1 / YEAR)
