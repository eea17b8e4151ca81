"""The tables and working memory of the exact solver's kernel. docs/solver.md explains them.

Sixteen policies, a *batch*, are solved side by side. A *row* is one number for each of them. Time is counted in steps
of 1 / `per_year`, which run from each policy's issue. Step 0 is the one that holds time 0.
"""

from typing import NamedTuple

import numpy as np


def _record(integers: str, reals: str = "") -> np.dtype:
    return np.dtype([(name, np.int64) for name in integers.split()] + [(name, np.float64) for name in reals.split()])


# How a cell's lives came by their duration: spread over a step, before time 0, or at an anniversary
SPREAD, FIRST, ANNUAL = range(3)
NONE = -1

# A state's exits are adjacent, those at anniversaries last. Its stays are rows of `Work.factors`.
STATE = _record("first_exit first_annual last_exit first_knot knots claim by_onset")
# `table` is where its cumulative hazards start in `Course.reals`; for a surface, the fields from `ages` on say where
EXIT = _record(
    "transition move stays_in_claim opens_claim table width by_age by_entry "
    "ages age_count times time_count durations duration_count cells pieces by_onset by_issue first_line",
    "resolution origin",
)
STAYS = _record("first_row longest has_first has_annual")
CELL = _record(
    "state factors slot following first_target first_cut last_cut first_exact last_exact split claiming timer",
    "lag",
)
# A point in the durations that a spread cell covers during a step, in steps from their centre
WINDOW = _record("state stay fresh first_step", "offset")
# Where lives pass from one slot to another. `change` is 1 if claiming begins there, and -1 if it ends.
CUT = _record("window below above change starts")
EXACT_CUT = _record("cell timer below above change starts split stay_timer", "position stay")

# Rows of `Work.factors` for a stay, before one for each exit; and of `Work.shares` for a window
SURVIVING, EXPOSED, EXITING = range(3)
OPENING_SHARE, DURING_SHARE, CLOSING_SHARE, STARTING_SHARE, SHARES = range(5)

# A step's quantities are blocks with a row for each slot, then the four kinds of start, then the transitions.
# A slot is a state and a year of claim, or a state and not claiming. The EXACT blocks hold what exact cuts move.
OPENING, DURING, CLOSING, EXACT_BEFORE, EXACT_OPENING, EXACT_DURING, EXACT_END, BLOCKS = range(8)
STARTS_BEFORE, FIRST_STARTS, ANNUAL_STARTS, SPREAD_STARTS, MOVES = range(5)

# When, within a step, something is counted or paid
THROUGHOUT, JUST_BEFORE, AT_OPENING, AT_BROKEN_END, AT_ANNIVERSARY, AT_YEAR_END, AT_FIRST_START, AT_ANNUAL_START = (
    range(8)
)
LUMP, INSTALMENT, MATURITY = range(3)
CONTINUOUS, MID_YEAR, ADVANCE, ARREARS = range(4)  # as `Timing`
# Rows of `Work.scales`: 1; the share of the step in the part; the share before the part's end; and the rest
WHOLLY, BY_SPAN, BY_REACHED, BY_UNREACHED, SCALES = range(5)
# A step that holds a year end has two parts
WHOLE, EARLY, LATE = range(3)

DATE = _record("moment kind timing period horizon money first_entry last_entry")
ENTRY = _record("line first_term last_term from_year until_year pattern shape pattern_years claim_years")
TERM = _record("quantity scale claim_year")
# Of a line of money in a year: its amount, that times u and u^2 where u is the time in the year, and its present value
AMOUNT, FIRST_MOMENT, SECOND_MOMENT, PRESENT_VALUE, SUMS = range(5)


class Course(NamedTuple):
    """A segment's intensities."""

    states: np.ndarray
    exits: np.ndarray
    reals: np.ndarray  # cumulative hazards and surfaces, end to end
    knots: np.ndarray  # by state: durations between which its intensities are taken as level
    pieces: np.ndarray  # by exit: the surface's cell of duration that holds each piece between knots


class Lattice(NamedTuple):
    """Cells entered during a step come first; the others follow in the order in which they can first hold lives."""

    cells: np.ndarray
    targets: np.ndarray  # (moves of each cell, 2): the cell entered before the cell's split, and beyond it
    like_next: np.ndarray  # whether a cell's lives are counted, and leave its state, as the next one's do
    passing: np.ndarray  # the entrants, so that each after the first `circling` sends lives only to later ones
    cuts: np.ndarray
    exact_cuts: np.ndarray
    windows: np.ndarray
    stays: np.ndarray
    live: np.ndarray  # how many cells can hold lives at each step
    band_edges: np.ndarray  # years
    statuses: np.ndarray  # (states, 2): the first status, and the number of bands
    entrants: int
    circling: int
    first: int  # the cell of a life at the start
    slots: int
    width: int  # rows of `Work.factors` for each stay
    per_year: int
    deferred: float  # steps


class Schedule(NamedTuple):
    """What is paid or counted: dates, each with entries, each a sum of terms. Lines of money come before counts."""

    dates: np.ndarray
    entries: np.ndarray
    terms: np.ndarray
    patterns: np.ndarray
    discount: np.ndarray  # from a year before time 0
    indices: np.ndarray  # (years, lines of money)
    resolution: float  # points of `discount` in a year
    money: int  # lines of it; going backwards, those that each lane values
    lines: int
    horizons: int  # 2 if claims run on after cover


class Policies(NamedTuple):
    """Rows by batch."""

    entry_age: np.ndarray
    offset: np.ndarray  # the policy's own number for step 0
    phase: np.ndarray  # how far into step 0 time 0 falls, and so each year end into its step
    start: np.ndarray  # the step in which it is first there
    origin: np.ndarray  # the same, with the fraction
    head_start: np.ndarray  # steps
    horizons: np.ndarray  # (batches, 2): the term and the claims' term, in steps
    node: np.ndarray  # its place among the entry ages of the tables
    multipliers: np.ndarray  # (batches, exits)
    chances: np.ndarray  # (batches, policy years, exits at anniversaries)
    shapes: np.ndarray  # (batches, patterns that vary)
    sizes: np.ndarray  # (batches, intakes, columns): what one life stands for. Backwards, 1 for the lane's own lines.
    steps: np.ndarray  # (batches, 2): the first and one past the last; not rows
    policy_years: int
    intakes: int  # the policy itself, and the same issued 1, 2... years later
    columns: int  # the lines of money, then the ways of counting


class Work(NamedTuple):
    rates: np.ndarray  # by exit: its mean intensity in this step or, for a surface, its multiplier
    hazards: np.ndarray  # by exit: cumulative, to the end of the step from which the pass goes on
    chances: np.ndarray  # by exit
    lines: np.ndarray  # (lines, duration cells, 3): a surface at each policy's age; its value and slopes in z and t
    valid: np.ndarray  # (lines, 2): the times between which each holds
    piece_rates: np.ndarray
    stretches: np.ndarray
    factors: np.ndarray
    shares: np.ndarray
    scales: np.ndarray  # and after them, the share of the step that has cover
    quantities: np.ndarray
    lives: np.ndarray  # (3, cells): at this step, at the next, and what has entered in this one
    accruals: np.ndarray  # by entry: what has fallen due and is yet to be dated; backwards, what a unit of it is worth
    sums: np.ndarray  # (lines, SUMS), for the year in hand
    pay: np.ndarray  # (quantities, lines): what a unit of each is worth
    values: np.ndarray  # (3, cells, lines): at this step, at the next, and what exact cuts add
    own: np.ndarray  # (entrants + 1, lines): their values, leaving out further moves; then what like cells share
    spare: np.ndarray  # a few rows, for passing lanes to and from scalar code
    line_length: int


class Results(NamedTuple):
    """An array with no room is not filled."""

    totals: np.ndarray  # (years, lines, SUMS); for a count, its ways
    present_values: np.ndarray  # (batches, lines of money)
    yearly: np.ndarray  # (batches, years, lines of money, SUMS)
    months: np.ndarray  # (months from a year before time 0, lines, 2): the amount, and that times the time in the month
    census: np.ndarray  # (years, 2, cells): lives as the year end's step opens, and those of them left as it closes
    reserves: np.ndarray  # (batches, years, statuses, 1 + lines): the chance of each status, and that times its values


class Pass(NamedTuple):
    course: Course
    lattice: Lattice
    schedule: Schedule
    policies: Policies
    work: Work
    results: Results
