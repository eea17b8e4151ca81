"""The compiled simulation of individual lives. `paths` builds its tables; docs/performance.md explains the design.

Lives wait in a queue for each state. A whole queue moves through one stay at a time, in short loops without
branches. A state's exits are split among *clocks*: each clock proposes a time and a transition, and the earliest
wins. Only events are recorded, by kind and policy year; time spent in a state follows from them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import float32 as f32
from numba import int32 as i32
from numba import int64 as i64
from numba import njit
from numba import uint32 as u32
from numba import uint64 as u64

from engine.lanes import (
    LANES,
    add_weights,
    append,
    cast,
    gather,
    halves,
    load,
    look_up,
    maximum,
    minimum,
    multiply_add,
    positions,
    store,
    view,
    where,
)
from engine.multistate.ceiling import CELLS as CEILING_CELLS
from engine.multistate.ceiling import ROW_BITS
from engine.multistate.hazard_grid import AGE_CELL_BITS, HAZARD_BITS, SHARE_BITS, YEAR, YEAR_BITS
from engine.streams import GOLDEN, MIX_1, MIX_2

SLOT_BITS = 13
BATCH = 1 << SLOT_BITS
BLOCK = 512  # lives moved at once, few enough for their working rows to stay in the first-level cache
SLICE_BITS = 14  # a random multiplier is one of this many equally likely slices
COUNT_BITS = 44  # a tally holds a count above this bit, and the sum of the events' ticks into the year below it
LEVEL_BITS = 19  # of a position within a cell of a ceiling
UNLIMITED = 255 * YEAR  # a benefit period
FINISHED, CANCELLED, RUNAWAY = range(3)

# Columns of `Tables.states`
FIRST_CLOCK, LAST_CLOCK, FIRST_ROUTE, LAST_ROUTE, IS_CLAIM, IS_QUEUED, CENSUS, BANDS, BY_STAY = range(9)
# Columns of `Tables.clocks`; the rest are offsets into the pools, or sizes
(IS_SURFACE, MULTIPLIER, CODES, EXITS, FORWARD, INVERSE, INVERSE_BITS, THRESHOLDS, KNOTS, SIZE, REALS) = range(11)
(AGES, AGE_COUNT, TIMES, TIME_COUNT, DURATIONS, DURATION_COUNT, CELLS, LEAD_ROWS, CLOCK_COLUMNS) = range(11, 20)
# Columns of `Tables.cohorts`, in ticks
AGE_OFFSET, END, ISSUE, DEFERRED, HEAD_START, GROUP, START_STATE = range(7)

# With no reference counting there is no allocation either: the caller brings all the memory.
compiled = njit(
    nogil=True, error_model="numpy", _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
inlined = njit(nogil=True, error_model="numpy", inline="always")


class Tables(NamedTuple):
    states: np.ndarray
    clocks: np.ndarray
    routes: np.ndarray  # rows of (destination, first code, number of codes)
    codes: np.ndarray  # rows of (transition, source, destination); a state's codes are adjacent, by destination
    words: np.ndarray  # pool of int64
    halves: np.ndarray  # pool of uint32
    reals: np.ndarray  # pool of float64
    band_edges: np.ndarray
    cohorts: np.ndarray
    covers: np.ndarray  # each cohort's AGE_OFFSET and END in one word
    last_life: np.ndarray  # running total of the cohorts' lives
    weights: np.ndarray  # (cohorts, 4): premium and benefit, twice over
    multipliers: np.ndarray  # (columns, cohorts)
    draws: np.ndarray  # rows of (row of `slices` or -1, drawn for 0 the portfolio, 1 a group or 2 a life, transition)
    slices: np.ndarray
    issued: np.ndarray  # (weights, years, states)
    benefit_period: int
    most_stays: int
    varied: bool  # cohorts differ in age, term or deferred period
    carried: bool  # a spell can be older than the stay
    listed: bool  # each cohort is one life, and all start alike


class Scratch(NamedTuple):
    """Vector loops run on to a multiple of LANES, over stale values that are harmless, so rows have room to spare."""

    times: np.ndarray  # a queue for each state: when each life entered it
    lives: np.ndarray  # beside `times`: the life's slot in the batch, and above that the number of its stay
    waiting: np.ndarray
    ints: np.ndarray  # by place in the queue
    few: np.ndarray  # the same rows, for the few lives that a rare exit may take
    wide: np.ndarray
    slots: np.ndarray  # the cohort of each slot
    spells: np.ndarray  # by slot, as are the next three
    covers: np.ndarray
    waits: np.ndarray
    stretches: np.ndarray  # the reciprocal of each multiplier
    tally: np.ndarray  # by kind of event and year, as are the next two
    totals: np.ndarray  # counts, and fractions of the year elapsed
    weighted: np.ndarray  # the same by premium and by benefit
    census: np.ndarray  # (weights, years, bands)


class Output(NamedTuple):
    years_in_state: np.ndarray
    years_claiming: np.ndarray
    claims_started: np.ndarray
    transitions: np.ndarray
    lives: np.ndarray
    lives_claiming: np.ndarray
    lives_by_duration: np.ndarray
    cover_ended: np.ndarray


# Rows of `Scratch.ints`
OFFSET, NEXT, CODE, BITS, POSITION, HAZARD, PLACES, CELL, BEGIN, FINISH, KIND, CLAIMANT, SLOT, COHORT, INT_ROWS = range(
    15
)


@inlined
def _mix(z: Any) -> Any:
    z = (z ^ (z >> u64(30))) * MIX_1
    z = (z ^ (z >> u64(27))) * MIX_2
    return z ^ (z >> u64(31))


@inlined
def _hash(lives: Any, key: int) -> Any:
    """32 random bits for each life's stay: Wellons's triple32 mixer, with half the key at each of two rounds."""
    z = view(lives, u32) + u32(key)
    z = (z ^ (z >> 17)) * u32(0xED5AD4BB) + u32(u64(key) >> u64(32))
    z = (z ^ (z >> 11)) * u32(0xAC4C1B51)
    z = (z ^ (z >> 15)) * u32(0x31848BAB)
    return z ^ (z >> 14)


@inlined
def _exponential(bits: Any) -> Any:
    """-log of a uniform made of the top 24 bits, good to 1e-7. libm's log does not vectorise."""
    raw = view((cast(view(bits >> 8, i32), f32) + 0.5), i32)
    power = (raw - 0x3F3504F3) >> 23
    m = view(raw - (power << 23), f32)  # in [sqrt(1/2), sqrt(2))
    s = (m - 1) / (m + 1)
    q = s * s
    series = multiply_add(multiply_add(multiply_add(q, -0.2987, -0.39978), q, -0.6666678), q, -2.0)
    return multiply_add(series, s, cast(power - 24, f32) * -0.6931471805599453)


@inlined
def _slot(lives: Any) -> Any:
    return lives & (BATCH - 1)


@inlined
def _year(ticks: Any) -> Any:
    """An event at a year end belongs to the year that ends."""
    return maximum(ticks - 1, 0) >> YEAR_BITS


@compiled
def draw(
    n: int, now: np.ndarray, lives: np.ndarray, key: int, stretch: np.ndarray, last_cell: int, ints: np.ndarray
) -> None:
    """Random bits, and the hazard that each stay lasts for, and the cell of age in which it starts.

    `stretch` is empty if there is no multiplier.
    """
    for i in range(0, n, LANES):
        store(ints[BITS], i, _hash(load(lives, i), key))
        store(ints[CELL], i, minimum(view(load(now, i) + load(ints[OFFSET], i), u32) >> AGE_CELL_BITS, last_cell))
    for i in range(0, n, LANES):
        store(ints[HAZARD], i, _exponential(view(load(ints[BITS], i), u32)))
    for i in range(0, n if len(stretch) else 0, LANES):
        hazard = maximum(view(load(ints[HAZARD], i), f32), 1e-9)
        store(ints[HAZARD], i, hazard * look_up(stretch, ints[SLOT], i))


@compiled
def locate(n: int, now: np.ndarray, forward: np.ndarray, scale: float, bits: int, ints: np.ndarray) -> None:
    """Where on the cumulative hazard each stay ends; negative if it starts in a rough cell."""
    for i in range(0, n, LANES):
        age = load(now, i) + load(ints[OFFSET], i)
        start, rise = halves(look_up(forward, ints[CELL], i))
        into = cast(age & ((1 << AGE_CELL_BITS) - 1), f32) * 2.0**-AGE_CELL_BITS
        ahead = multiply_add(cast(rise, f32), into, multiply_add(view(load(ints[HAZARD], i), f32), scale, 0.5))
        position = minimum(start + cast(minimum(ahead, 2.0**HAZARD_BITS), i32), 1 << HAZARD_BITS) | (rise >> 31)
        store(ints[POSITION], i, position)
        store(ints[CELL], i, minimum(view(position, u32) >> bits, (1 << (HAZARD_BITS - bits)) + 1))


@compiled
def invert(
    n: int, now: np.ndarray, offset: np.ndarray, inverse: np.ndarray, bits: int, codes: np.ndarray, ints: np.ndarray
) -> int:
    """Settle the draws that plainly fall to the likeliest exit, or to the other of two.

    List the rest in PLACES, and return their number.
    """
    likeliest, other, unsure = codes[0], codes[len(codes) - 1], 0 if len(codes) == 2 else 256
    doubts, unit = 0, f32(1) / f32(1 << (bits + SHARE_BITS))
    for i in range(0, n, LANES):
        position = load(ints[POSITION], i)
        start, upper = halves(look_up(inverse, ints[CELL], i))
        rise, into = cast(upper & -(1 << SHARE_BITS), f32), cast(position & ((1 << bits) - 1), f32) * unit
        age = start + cast(multiply_add(rise, into, 0.5), i32)
        candidate, best = maximum(age - load(offset, i), load(now, i)), load(ints[NEXT], i)
        chance, share = load(ints[BITS], i) & 255, upper & ((1 << SHARE_BITS) - 1)
        # Unsigned, so that a chance below the share is far from it too. A rough cell settles nothing.
        distance, doubtful = view(chance - share, u32), view(((upper >> 31) & 256) | unsure, u32)
        wins = (doubtful < distance) & (candidate < best)
        store(ints[NEXT], i, where(wins, candidate, best))
        store(ints[CODE], i, where(wins & (chance < share), likeliest, where(wins, other, load(ints[CODE], i))))
        candidate = candidate | (upper >> 31)
        store(ints[CELL], i, candidate)
        doubts = append(
            ints[PLACES], doubts, positions(i), (doubtful >= distance) & (candidate < best) & (positions(i) < n)
        )
    return doubts


@inlined
def _cell_of(knots: np.ndarray, value: float) -> int:
    """The last knot at or below `value`, or the first."""
    low, size = 0, len(knots)
    while size > 1:
        half = size >> 1
        low += half if knots[low + half] <= value else 0
        size -= half
    return low


@inlined
def _invert_exactly(age: float, hazard: float, uniform: float, clock: np.ndarray, reals: np.ndarray) -> tuple[int, int]:
    """The age in ticks at which a stay ends, and by which of the clock's exits."""
    size, at = clock[SIZE], clock[KNOTS]
    knots, cumulative = reals[at : at + size], reals[at + size : at + 2 * size]
    j = _cell_of(knots[:-1], age)
    target = hazard + cumulative[j] + (cumulative[j + 1] - cumulative[j]) * (age - knots[j]) / (knots[j + 1] - knots[j])
    j = _cell_of(cumulative, target)
    if j == size - 1:
        return 1 << 40, 0
    age = knots[j] + (knots[j + 1] - knots[j]) * (target - cumulative[j]) / (cumulative[j + 1] - cumulative[j])
    chosen = 0
    for e in range(clock[EXITS] - 1):
        chosen += uniform >= reals[at + (2 + e) * size + j]
    return i64(age * YEAR) + 1, chosen


@compiled
def _grid_clock(
    n: int, now: np.ndarray, lives: np.ndarray, key: int, clock: np.ndarray, t: Tables, ints: np.ndarray
) -> None:
    """Exits that depend on age alone: two look-ups, and a closer look at the few draws that need one."""
    bits, codes, thresholds = (
        clock[INVERSE_BITS],
        t.words[clock[CODES] :][: clock[EXITS]],
        t.halves[clock[THRESHOLDS] :],
    )
    size = 1 << (HAZARD_BITS - bits)
    locate(n, now, t.words[clock[FORWARD] : clock[INVERSE]], t.reals[clock[REALS]], bits, ints)
    for doubt in range(
        invert(n, now, ints[OFFSET], t.words[clock[INVERSE] : clock[INVERSE] + size + 2], bits, codes, ints)
    ):
        i = u32(ints[PLACES, doubt])
        chance = (ints[BITS, i] & 255) << 24 | i64(_mix(u64(key) + u64(lives[i]) * GOLDEN) >> u64(40))
        candidate, chosen = i64(ints[CELL, i]), 0
        if candidate < 0:
            age, hazard = (i64(now[i]) + ints[OFFSET, i]) / YEAR, np.int32(ints[HAZARD, i]).view(np.float32)
            candidate, chosen = _invert_exactly(age, hazard, chance * 2.0**-32, clock, t.reals)
            candidate = max(candidate - ints[OFFSET, i], now[i])
        else:
            for e in range(clock[EXITS] - 1):
                chosen += chance >= thresholds[u64(e * size + (ints[POSITION, i] >> bits))]
        if candidate < ints[NEXT, i]:
            ints[NEXT, i], ints[CODE, i] = candidate, codes[u64(chosen)]


@compiled
def _shortlist(n: int, now: np.ndarray, lives: np.ndarray, top_rate: float, ints: np.ndarray, few: np.ndarray) -> int:
    """Copy out the lives whose draw could end the stay sooner, were the intensity always at its highest."""
    count = 0
    for i in range(0, n, LANES):
        most = cast(load(ints[NEXT], i) - load(now, i), f32) * (top_rate / YEAR)
        count = append(
            ints[PLACES], count, positions(i), (view(load(ints[HAZARD], i), f32) < most) & (positions(i) < n)
        )
    for j in range(u64(count)):
        at = u32(ints[PLACES, j])
        few[BEGIN, j], few[CLAIMANT, j] = now[at], lives[at]
        few[OFFSET, j], few[CELL, j] = ints[OFFSET, at], ints[CELL, at]
        few[BITS, j], few[HAZARD, j] = ints[BITS, at], ints[HAZARD, at]
        few[NEXT, j], few[CODE, j] = ints[NEXT, at], ints[CODE, at]
    store(few[CELL], count, 0)  # what is left here from last time is no cell of age
    return count


@inlined
def _surface(clock: np.ndarray, reals: np.ndarray, age: float, z: float, time: float) -> float:
    ages, times, durations = reals[clock[AGES] :], reals[clock[TIMES] :], reals[clock[DURATIONS] :]
    a, b = _cell_of(ages[: clock[AGE_COUNT]], age), _cell_of(times[: clock[TIME_COUNT]], time)
    c = _cell_of(durations[: clock[DURATION_COUNT]], z)
    cell = reals[clock[CELLS] + ((a * clock[TIME_COUNT] + b) * clock[DURATION_COUNT] + c) * 4 :]
    return cell[0] + cell[1] * (age - ages[a]) + cell[2] * (z - durations[c]) + cell[3] * (time - times[b])


@inlined
def _level_at(cells: np.ndarray, tail: float, z: int) -> float:
    """How many cells of a ceiling lie below a duration."""
    if z >= i32(cells[CEILING_CELLS]):
        return CEILING_CELLS + (z - i32(cells[CEILING_CELLS])) / YEAR * tail
    j = 0
    while i32(cells[j + 1]) <= z:
        j += 1
    return j + (z - i32(cells[j])) / (cells[j] >> (32 + SHARE_BITS))


@compiled
def _surface_clock(
    n: int, now: np.ndarray, lives: np.ndarray, key: int, clock: np.ndarray, t: Tables, s: Scratch
) -> None:
    """An exit that depends on duration: draw from its ceiling, and thin the draws that do not pass at a glance."""
    ints, inverse, code = s.ints, t.words[clock[INVERSE] :], t.words[clock[CODES]]
    cell_hazard, z_weight, t_weight = t.reals[clock[REALS] : clock[REALS] + 3]
    last_row, first_stays = clock[SIZE] // (CEILING_CELLS + 1) - 1, BATCH * (clock[LEAD_ROWS] > 0)
    for i in range(0, n, LANES):
        level = view(load(ints[HAZARD], i), f32) * ((1 << LEVEL_BITS) / cell_hazard)
        position = cast(minimum(level, CEILING_CELLS << LEVEL_BITS), i32)
        row = view(load(now, i) + load(ints[OFFSET], i), u32) >> (YEAR_BITS - ROW_BITS)
        row = minimum(row + clock[LEAD_ROWS], last_row)
        cell = view(row, i32) * (CEILING_CELLS + 1) + maximum(position >> LEVEL_BITS, 0)
        store(ints[POSITION], i, position)
        store(ints[CELL], i, where(load(lives, i) < first_stays, clock[SIZE], cell))
        store(ints[BEGIN], i, load(now, i) * -1)
    for doubt in range(invert(n, now, ints[BEGIN], inverse, LEVEL_BITS, t.words[clock[CODES] :][:1], ints)):
        at = u32(ints[PLACES, doubt])
        slot, start_age = u32(_slot(lives[at])), i64(now[at]) + ints[OFFSET, at]
        cohort = t.cohorts[u32(s.slots[slot])]
        head_start = cohort[HEAD_START] if lives[at] < BATCH else 0
        which = ((start_age - head_start) >> (YEAR_BITS - ROW_BITS)) + clock[LEAD_ROWS]
        cells, tail = inverse[which * (CEILING_CELLS + 1) :], t.reals[clock[REALS] + 3 + which] / cell_hazard + 1e-30
        cells_passed = np.int32(ints[HAZARD, at]).view(np.float32) / cell_hazard
        if head_start:
            cells_passed += _level_at(cells, tail, head_start)
        word = _mix(u64(key) + u64(lives[at]) * GOLDEN)
        chance = (ints[BITS, at] & 255) << 24 | i64(word & u64(0xFFFFFF))
        while True:
            j = i64(min(cells_passed, CEILING_CELLS))
            rise = (cells[j] >> (32 + SHARE_BITS)) / YEAR if j < CEILING_CELLS else 1 / tail
            z = i32(cells[j]) / YEAR + (cells_passed - j) * rise
            stay = max(z - head_start / YEAR, 0.0)
            if stay * YEAR >= ints[NEXT, at] - now[at]:
                break
            time = (now[at] - cohort[ISSUE]) / YEAR + stay
            # The nudge keeps an age that lies on a band's edge in that band, whatever the rounding to ticks
            age = start_age / YEAR + (stay - z_weight * z) - t_weight * time + 3e-7
            if chance * 2.0**-32 * cell_hazard < rise * _surface(clock, t.reals, age, z, time):
                ints[NEXT, at], ints[CODE, at] = now[at] + i64(stay * YEAR + 0.5), code
                break
            stretch = s.stretches[clock[MULTIPLIER], slot] if clock[MULTIPLIER] >= 0 else 1.0
            cells_passed -= math.log((u32(word >> u64(32)) + 0.5) * 2.0**-32) * stretch / cell_hazard
            word = _mix(word + GOLDEN)
            chance = i64(u32(word))


@compiled
def record(n: int, times: np.ndarray, kinds: np.ndarray, cohorts: np.ndarray, t: Tables, s: Scratch) -> None:
    """Count events by kind and year, with the time into the year at which each fell."""
    cells, entries, tally = s.ints[CELL], s.wide, s.tally
    for i in range(0, n + 2 * LANES, LANES):
        if i < n:
            year = _year(load(times, i))
            store(cells, i, load(kinds, i) * t.issued.shape[1] + year)
            store(entries, i, cast(view(load(times, i) - (year << YEAR_BITS), u32), i64) | (1 << COUNT_BITS))
        if 2 * LANES <= i <= n + LANES:  # the counting lags behind, so that it overlaps with the vector work
            for j in range(LANES):
                tally[u32(cells[u64(i - 2 * LANES + j)])] += entries[u64(i - 2 * LANES + j)]
    for i in range(n & -LANES, n):
        tally[u32(cells[i])] += entries[i]
    for i in range(n if len(s.census) > 1 else 0):
        add_weights(s.weighted, u32(cells[i]), t.weights, u32(cohorts[i]), i32(entries[i]) * (1 / YEAR))


@compiled
def _record_claims(n: int, now: np.ndarray, state: int, t: Tables, s: Scratch) -> None:
    ints, states, count = s.ints, len(t.states), 0
    started = len(t.codes) + states + state
    for i in range(0, n, LANES):
        entered = load(now, i)
        spell = look_up(s.spells, ints[SLOT], i) if t.carried else entered
        due = spell + look_up(s.waits, ints[SLOT], i) if t.varied else spell + t.cohorts[0, DEFERRED]
        begin, finish = maximum(due, entered), due + minimum(load(ints[NEXT], i) - due, t.benefit_period)
        claims = (begin < finish) & (positions(i) < n)
        if t.carried:  # a claim that fell due before this stay carries on, and does not start
            append(ints[KIND], count, (((due - entered) >> 31) & states) + started, claims)
        else:
            store(ints[KIND], i, started)
        if len(s.census) > 1:
            append(ints[CLAIMANT], count, load(ints[COHORT], i), claims)
        append(ints[BEGIN], count, begin, claims)
        count = append(ints[FINISH], count, finish, claims)
    record(count, ints[BEGIN], ints[KIND], ints[CLAIMANT], t, s)
    for i in range(0, count, LANES):
        store(ints[KIND], i, started + 2 * states)
    record(count, ints[FINISH], ints[KIND], ints[CLAIMANT], t, s)


@compiled
def _record_stays_and_claims(n: int, now: np.ndarray, state: int, t: Tables, s: Scratch) -> None:
    """Where a claim lies within one stay and lasts to its end, one count serves for both ends; `_flush` parts them."""
    ints, count, kinds = s.ints, 0, len(t.codes) + 4 * len(t.states)
    for i in range(0, n, LANES):
        entered = load(now, i)
        due = entered + look_up(s.waits, ints[SLOT], i) if t.varied else entered + t.cohorts[0, DEFERRED]
        claims, code = (due < load(ints[NEXT], i)) & (positions(i) < n), load(ints[CODE], i)
        store(ints[FINISH], i, where(claims, code + kinds, code))
        store(ints[KIND], i, len(t.codes) + len(t.states) + state)
        if len(s.census) > 1:
            append(ints[CLAIMANT], count, load(ints[COHORT], i), claims)
        count = append(ints[BEGIN], count, due, claims)
    record(n, ints[NEXT], ints[FINISH], ints[COHORT], t, s)
    record(count, ints[BEGIN], ints[KIND], ints[CLAIMANT], t, s)


@compiled
def _take_census(n: int, now: np.ndarray, lives: np.ndarray, state: np.ndarray, t: Tables, s: Scratch) -> None:
    """Count the lives in a state at each year end, by the length of the stay or spell, and whether claiming."""
    following, places, count = s.ints[NEXT], s.ints[PLACES], 0
    for i in range(0, n, LANES):
        count = append(
            places, count, positions(i), (_year(load(now, i)) < _year(load(following, i))) & (positions(i) < n)
        )
    for j in range(count):
        at = u32(places[j])
        slot = u32(_slot(lives[at]))
        cohort = t.cohorts[u32(s.slots[slot])]
        stay = now[at] - (cohort[HEAD_START] if lives[at] < BATCH else 0)
        spell = s.spells[slot] if t.carried else now[at]
        due, origin, band = i64(spell) + cohort[DEFERRED], stay if state[BY_STAY] else spell, 0
        # A life issued at an anniversary is not yet there at that year end
        for year in range(max(now[at] - 1, cohort[ISSUE]) >> YEAR_BITS, (following[at] - 1) >> YEAR_BITS):
            tick = (year + 1) << YEAR_BITS
            while band < state[BANDS] - 1 and tick - origin >= t.band_edges[band]:
                band += 1
            cell = (
                state[CENSUS]
                + band
                + state[BANDS] * (state[IS_CLAIM] & (due <= tick) & (tick < due + t.benefit_period))
            )
            s.census[0, year, cell] += 1
            for w in range(1, len(s.census)):
                s.census[w, year, cell] += t.weights[s.slots[slot], w - 1]


@compiled
def _stay(state: int, start: int, key: int, t: Tables, s: Scratch, trace: np.ndarray) -> None:
    """Move a block of the lives that wait in `state` to their next state, or to the end of their cover."""
    n, now, lives = min(s.waiting[state] - start, BLOCK), s.times[state, start:], s.lives[state, start:]
    row, ints = t.states[state], s.ints
    following, code = ints[NEXT], ints[CODE]
    common_end = t.cohorts[0, END]
    for i in range(0, n, LANES):
        store(code, i, len(t.codes) + state)
        store(following, i, common_end)
    for i in range(0, n if t.varied or t.carried or len(t.draws) or len(s.census) > 1 else 0, LANES):
        store(ints[SLOT], i, _slot(load(lives, i)))
    for i in range(0, n if t.varied else 0, LANES):
        offset, end = halves(look_up(s.covers, ints[SLOT], i))
        store(ints[OFFSET], i, offset)
        store(following, i, end)
    for i in range(0, n if len(s.census) > 1 else 0, LANES):
        store(ints[COHORT], i, load(ints[SLOT], i) + s.slots[0] if t.listed else look_up(s.slots, ints[SLOT], i))
    for c in range(row[FIRST_CLOCK], row[LAST_CLOCK]):
        clock, clock_key = t.clocks[c], _mix(u64(key) + u64(c + 1) * GOLDEN)
        stretch = s.stretches[clock[MULTIPLIER], : BATCH * (clock[MULTIPLIER] >= 0)]
        draw(n, now, lives, clock_key, stretch, clock[INVERSE] - clock[FORWARD] - 1, ints)
        if clock[IS_SURFACE]:
            _surface_clock(n, now, lives, clock_key, clock, t, s)
            continue
        top_rate, count, starts, numbers, rows = t.reals[clock[REALS] + 1], n, now, lives, ints
        if top_rate:
            count = _shortlist(n, now, lives, top_rate, ints, s.few)
            starts, numbers, rows = s.few[BEGIN], s.few[CLAIMANT], s.few
        _grid_clock(count, starts, numbers, clock_key, clock, t, rows)
        for j in range(count if top_rate else 0):
            following[u32(ints[PLACES, j])], code[u32(ints[PLACES, j])] = rows[NEXT, j], rows[CODE, j]

    if row[IS_CLAIM] and not t.carried and t.benefit_period == UNLIMITED:
        _record_stays_and_claims(n, now, state, t, s)
    else:
        record(n, following, code, ints[COHORT], t, s)
        if row[IS_CLAIM]:
            _record_claims(n, now, state, t, s)
    if row[BANDS]:
        _take_census(n, now, lives, row, t, s)
    for i in range(n if t.carried and not row[IS_CLAIM] else 0):
        s.spells[u32(_slot(lives[i]))] = following[i]
    for i in range(n if len(trace) else 0):
        slot, stays = _slot(lives[i]), lives[i] >> SLOT_BITS
        if slot < trace.shape[0] and stays < trace.shape[1]:
            trace[slot, stays, 0], trace[slot, stays, 1], trace[slot, stays, 2] = state, now[i], following[i]
            if code[i] < len(t.codes) and stays + 1 < trace.shape[1]:  # the next state may have no queue to report it
                trace[slot, stays + 1, 0], trace[slot, stays + 1, 1] = t.codes[code[i], 2], following[i]
                trace[slot, stays + 1, 2] = t.cohorts[s.slots[slot], END]

    for r in range(row[FIRST_ROUTE], row[LAST_ROUTE]):
        to, first, width = t.routes[r]
        waiting, next_times, next_lives = s.waiting[to], s.times[to], s.lives[to]
        for i in range(0, n, LANES):
            going = (view(load(code, i) - first, u32) < width) & (positions(i) < n)
            append(next_times, waiting, load(following, i), going)
            waiting = append(next_lives, waiting, load(lives, i) + BATCH, going)
        s.waiting[to] = waiting


@compiled
def _load(first: int, key: int, shared_key: int, t: Tables, s: Scratch) -> None:
    """Queue the batch of lives numbered from `first`."""
    count = min(BATCH, t.last_life[-1] - first)
    cohort = _cell_of(t.last_life, first)
    cohort += t.last_life[cohort] <= first
    slot = 0
    while slot < count:
        size, row = count if t.listed else min(count, t.last_life[cohort] - first) - slot, t.cohorts[u64(cohort)]
        state = u32(row[START_STATE])
        times, lives, waiting = s.times[state], s.lives[state], s.waiting[state]
        # One tick more for a claim that is due at issue: it is in payment, and does not start again
        spell = row[ISSUE] - row[HEAD_START] - (row[HEAD_START] >= row[DEFERRED])
        if size == 1:
            times[u64(waiting)], lives[u64(waiting)], s.slots[u64(slot)], s.spells[u64(slot)] = (
                row[ISSUE],
                slot,
                cohort,
                spell,
            )
        for i in range(0, size if size > 1 else 0, LANES):
            store(times, waiting + i, row[ISSUE])
            store(lives, waiting + i, positions(slot + i))
            store(s.slots, slot + i, minimum(positions(i) * (1 if t.listed else 0), size - 1) + cohort)
            store(s.spells, slot + i, spell)
        s.waiting[state] += size
        slot += size
        cohort += 1
    for i in range(0, count if t.varied else 0, LANES):
        store(s.covers, i, look_up(t.covers, s.slots, i))
        store(s.waits, i, gather(t.cohorts[0, DEFERRED:], load(s.slots, i) * t.cohorts.shape[1]))
    for column in range(len(t.draws)):
        slices, drawn, transition = t.draws[column]
        values, draw_key = s.stretches[column], _mix(u64(key if drawn == 2 else shared_key) ^ _mix(u64(transition + 1)))
        for i in range(0, count, LANES):
            store(values, i, look_up(t.multipliers[column], s.slots, i))
        for i in range(count if slices >= 0 else 0):
            number = 0 if drawn == 0 else t.cohorts[s.slots[i], GROUP] if drawn == 1 else first + i
            values[i] *= t.slices[slices, _mix(draw_key + u64(number) * GOLDEN) >> u64(64 - SLICE_BITS)]
        for i in range(count):
            values[i] = f32(1) / max(values[i], f32(1e-25))


@compiled
def _flush(t: Tables, s: Scratch) -> None:
    """Past the cells of `totals`, the tally has one for each end of a stay that also ends a claim."""
    ended, years, states = len(t.codes), t.issued.shape[1], len(t.states)
    for code in range(ended + states):
        stopped = ended + 3 * states + (t.codes[code, 1] if code < ended else code - ended)
        for year in range(years):
            cell = code * years + year
            stop, both = stopped * years + year, len(s.totals) + cell
            s.tally[cell] += s.tally[both]
            s.tally[stop] += s.tally[both]
            s.tally[both] = 0
            for w in range(s.weighted.shape[1] if len(s.weighted) else 0):
                s.weighted[cell, w] += s.weighted[both, w]
                s.weighted[stop, w] += s.weighted[both, w]
                s.weighted[both, w] = 0
    for cell in range(len(s.totals)):
        s.totals[cell, 0] += s.tally[cell] >> COUNT_BITS
        s.totals[cell, 1] += (s.tally[cell] & ((1 << COUNT_BITS) - 1)) * (1 / YEAR)
        s.tally[cell] = 0


@compiled
def _close(number: int, t: Tables, s: Scratch, out: Output) -> None:
    """Turn one simulation's events into years spent and lives present."""
    weights, years, states = t.issued.shape
    ended = len(t.codes)
    for w in range(weights):
        events = s.weighted[:, w - 1 :: 2] if w else s.totals[:, ::1]
        for state in range(states):
            present = claiming = 0.0
            for year in range(years):
                present += t.issued[w, year, state]
                spent = present
                for code in range(ended):
                    count, elapsed = events[code * years + year]
                    sign = (t.codes[code, 2] == state) - (t.codes[code, 1] == state)
                    present += sign * count
                    spent += sign * (count - elapsed)
                    out.transitions[number, w, year, t.codes[code, 0]] = count
                count, elapsed = events[(ended + state) * years + year]
                if year == years - 1 and not t.states[state, IS_QUEUED]:
                    count, elapsed = present, present * (t.cohorts[0, END] * (1 / YEAR) - year)
                out.lives[number, w, year, state] = present
                out.cover_ended[number, w, year, state] = count
                out.years_in_state[number, w, year, state] = spent - (count - elapsed)
                present -= count
                if t.states[state, IS_CLAIM]:
                    column, spent = t.states[: state + 1, IS_CLAIM].sum() - 1, claiming
                    for kind in range(1, 4):  # claims that start, that carry on from before, and that stop
                        count, elapsed = events[(ended + kind * states + state) * years + year]
                        claiming += count if kind < 3 else -count
                        spent += (count - elapsed) if kind < 3 else (elapsed - count)
                    out.claims_started[number, w, year] += events[(ended + states + state) * years + year, 0]
                    out.years_claiming[number, w, year, column] = spent
                    out.lives_claiming[number, w, year, column] = claiming
        for year in range(years):
            for cell in range(s.census.shape[2]):
                out.lives_by_duration[number, w, year, cell] = s.census[w, year, cell]


@njit(nogil=True, cache=True, error_model="numpy", _nrt=False)
def simulate(keys: np.ndarray, t: Tables, s: Scratch, out: Output, cancel: np.ndarray, trace: np.ndarray) -> int:
    """Fill `out` with a simulation for each pair of keys: one for its lives, one for its uncertain multipliers.

    `trace` takes the stays of the first few lives, if it has room.
    """
    for number in range(keys.shape[1]):
        s.totals[:] = 0
        s.weighted[:] = 0
        s.census[:] = 0
        untallied = 0
        for first in range(0, t.last_life[-1], BATCH):
            _load(first, keys[0, number], keys[1, number], t, s)
            batch_key = _mix(keys[0, number] + u64(first + 1) * GOLDEN)
            while s.waiting.any():
                if cancel[0]:
                    return CANCELLED
                for state in range(len(t.states)):
                    if s.waiting[state] and s.lives[state, 0] >> SLOT_BITS > t.most_stays:
                        return RUNAWAY
                    for start in range(0, s.waiting[state], BLOCK):
                        _stay(state, start, batch_key, t, s, trace[: len(trace) * (first == 0)])
                    untallied += s.waiting[state]
                    s.waiting[state] = 0
                if untallied > 1 << 18:
                    _flush(t, s)
                    untallied = 0
        _flush(t, s)
        _close(number, t, s, out)
    return FINISHED
