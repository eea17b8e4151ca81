"""The path kernel's clocks. Each proposes when a stay ends, and by which transition; the earliest wins.

`t` is the `Tables`, `s` the `Scratch`, and `b` a `Block` of `n` lives that entered their state at the times `now`.
"""

import math
from typing import Any

import numpy as np
from numba import float32 as f32
from numba import int32 as i32
from numba import int64 as i64
from numba import uint32 as u32
from numba import uint64 as u64

from engine.compiled import cell_of, compiled, inlined
from engine.lanes import (
    LANES,
    any_of,
    append,
    cast,
    load,
    look_up,
    look_up_halves,
    maximum,
    minimum,
    multiply_add,
    positions,
    store,
    view,
    where,
)
from engine.multistate.paths.ceiling import CELLS, ROW_BITS
from engine.multistate.paths.hazard_grid import AGE_CELL_BITS, HAZARD_BITS, SHARE_BITS, YEAR, YEAR_BITS
from engine.multistate.paths.layout import BATCH, LEAD, LEVEL_BITS, NONE, mix, slot_of
from engine.streams import GOLDEN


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


@compiled
def draw(n: int, now: np.ndarray, lives: np.ndarray, key: int, last_cell: int, b: Any) -> None:
    """Random bits, the hazard that each stay lasts for, and the cell of age in which it starts."""
    bits, cell, offset, hazard = b.bits, b.cell, b.offset, b.hazard
    for i in range(0, n, LANES):
        store(bits, i, _hash(load(lives, i), key))
        store(cell, i, minimum(view(load(now, i) + load(offset, i), u32) >> AGE_CELL_BITS, last_cell))
    for i in range(0, n, LANES):
        store(hazard, i, _exponential(view(load(bits, i), u32)))


@compiled
def stretch_hazards(n: int, stretch: np.ndarray, b: Any) -> None:
    """A multiplier on an intensity divides the hazard that a stay lasts for."""
    hazard, slot = b.hazard, b.slot
    for i in range(0, n, LANES):
        store(hazard, i, maximum(view(load(hazard, i), f32), 1e-9) * look_up(stretch, slot, i))


@inlined
def _first_cells(n: int, table: np.ndarray, cell: np.ndarray) -> tuple[Any, Any]:
    """A loop that looks up its cells one turn ahead need not wait for them. Its last look goes beyond the block."""
    store(cell, (n + LANES - 1) & -LANES, 0)
    return look_up_halves(table, cell, 0)


@inlined
def _locate(n: int, now: np.ndarray, forward: np.ndarray, scale: float, bits: int, b: Any) -> None:
    """Where on the cumulative hazard each stay ends; negative if it starts in a rough cell."""
    offset, cell, hazard, positions_ = b.offset, b.cell, b.hazard, b.position
    coming = _first_cells(n, forward, cell)
    for i in range(0, n, LANES):
        age = load(now, i) + load(offset, i)
        (start, rise), coming = coming, look_up_halves(forward, cell, i + LANES)
        into = cast(age & ((1 << AGE_CELL_BITS) - 1), f32) * (1 / (1 << AGE_CELL_BITS))
        ahead = multiply_add(cast(rise, f32), into, multiply_add(view(load(hazard, i), f32), scale, 0.5))
        position = minimum(start + cast(minimum(ahead, 1 << HAZARD_BITS), i32), 1 << HAZARD_BITS) | (rise >> 31)
        store(positions_, i, position)
        store(cell, i, minimum(view(position, u32) >> bits, (1 << (HAZARD_BITS - bits)) + 1))


@compiled
def _invert(n: int, now: np.ndarray, offset: np.ndarray, bits: int, clock: Any, t: Any, b: Any) -> int:
    """Settle the draws that plainly fall to the likeliest exit, or to the other of two.

    List the rest in `places`, and return their number.
    """
    inverse, likeliest, other = t.words[clock.inverse :], t.words[clock.codes], t.words[clock.codes + clock.exits - 1]
    unsure = 0 if clock.exits == 2 else 256
    doubts, unit = 0, f32(1) / f32(1 << (bits + SHARE_BITS))
    position, cell, ends, code, random, places = b.position, b.cell, b.ends, b.code, b.bits, b.places
    coming = _first_cells(n, inverse, cell)
    for i in range(0, n, LANES):
        (start, upper), coming = coming, look_up_halves(inverse, cell, i + LANES)
        rise, into = cast(upper & -(1 << SHARE_BITS), f32), cast(load(position, i) & ((1 << bits) - 1), f32) * unit
        age = start + cast(multiply_add(rise, into, 0.5), i32)
        candidate, best = maximum(age - load(offset, i), load(now, i)), load(ends, i)
        chance, share = load(random, i) & 255, upper & ((1 << SHARE_BITS) - 1)
        # Unsigned, so that a chance below the share is far from it too. A rough cell settles nothing.
        distance, doubtful = view(chance - share, u32), view(((upper >> 31) & 256) | unsure, u32)
        wins = (doubtful < distance) & (candidate < best)
        store(ends, i, where(wins, candidate, best))
        store(code, i, where(wins & (chance < share), likeliest, where(wins, other, load(code, i))))
        candidate = candidate | (upper >> 31)
        if any_of(doubtful >= distance):
            store(cell, i, candidate)
            unsettled = (doubtful >= distance) & (candidate < best) & (positions(i) < n)
            doubts = append(places, doubts, positions(i), unsettled)
    return doubts


@inlined
def _invert_exactly(age: float, hazard: float, uniform: float, clock: Any, reals: np.ndarray) -> tuple[int, int]:
    """The age in ticks at which a stay ends, and by which of the clock's exits."""
    size, ages, hazards = clock.size, clock.knots, clock.knots + clock.size
    j = cell_of(reals, ages, size - 1, age)
    into = (age - reals[ages + j]) / (reals[ages + j + 1] - reals[ages + j])
    target = hazard + reals[hazards + j] + (reals[hazards + j + 1] - reals[hazards + j]) * into
    j = cell_of(reals, hazards, size, target)
    if j == size - 1:
        return 1 << 40, 0
    into = (target - reals[hazards + j]) / (reals[hazards + j + 1] - reals[hazards + j])
    chosen = 0
    for e in range(clock.exits - 1):
        chosen += uniform >= reals[ages + (2 + e) * size + j]
    return i64((reals[ages + j] + (reals[ages + j + 1] - reals[ages + j]) * into) * YEAR) + 1, chosen


@compiled
def grid_clock(n: int, now: np.ndarray, lives: np.ndarray, key: int, clock: Any, t: Any, b: Any) -> None:
    """Exits that depend on one time alone: two look-ups, and a closer look at the few draws that need one."""
    bits = clock.inverse_bits
    _locate(n, now, t.words[clock.forward :], clock.steps_per_hazard, bits, b)
    for doubt in range(_invert(n, now, b.offset, bits, clock, t, b)):
        i = u32(b.places[doubt])
        chance = (b.bits[i] & 255) << 24 | i64(mix(u64(key) + u64(lives[i]) * GOLDEN) >> u64(40))
        candidate, chosen = i64(b.cell[i]), 0
        if candidate < 0:
            age, hazard = (i64(now[i]) + b.offset[i]) / YEAR, np.int32(b.hazard[i]).view(np.float32)
            candidate, chosen = _invert_exactly(age, hazard, chance * 2.0**-32, clock, t.reals)
            candidate = max(candidate - b.offset[i], now[i])
        else:
            for e in range(clock.exits - 1):
                chosen += (
                    chance >= t.halves[u64(clock.thresholds + (e << (HAZARD_BITS - bits)) + (b.position[i] >> bits))]
                )
        if candidate < b.ends[i]:
            b.ends[i], b.code[i] = candidate, t.words[u64(clock.codes + chosen)]


@compiled
def rare_clock(n: int, now: np.ndarray, lives: np.ndarray, key: int, clock: Any, t: Any, s: Any) -> None:
    """A grid clock, tried only on the lives whose draw could end the stay sooner were the intensity at its highest."""
    b, few, count = s.block, s.few, 0
    ends, hazard, places = b.ends, b.hazard, b.places
    for i in range(0, n, LANES):
        most = cast(load(ends, i) - load(now, i), f32) * (clock.top_rate / YEAR)
        count = append(places, count, positions(i), (view(load(hazard, i), f32) < most) & (positions(i) < n))
    for j in range(u64(count)):
        at = u32(places[j])
        few.begin[j], few.claimant[j], few.offset[j], few.cell[j] = now[at], lives[at], b.offset[at], b.cell[at]
        few.bits[j], few.hazard[j], few.ends[j], few.code[j] = b.bits[at], hazard[at], ends[at], b.code[at]
    store(few.cell, count, 0)  # what is left here from last time is no cell of age
    grid_clock(count, few.begin, few.claimant, key, clock, t, few)
    for j in range(u64(count)):
        ends[u32(places[j])], b.code[u32(places[j])] = few.ends[j], few.code[j]


@inlined
def _surface(clock: Any, reals: np.ndarray, age: float, z: float, time: float) -> float:
    a, b = cell_of(reals, clock.ages, clock.age_count, age), cell_of(reals, clock.times, clock.time_count, time)
    c = cell_of(reals, clock.durations, clock.duration_count, z)
    cell = clock.cells + ((a * clock.time_count + b) * clock.duration_count + c) * 4
    rate = reals[cell] + reals[cell + 1] * (age - reals[clock.ages + a])
    return rate + reals[cell + 2] * (z - reals[clock.durations + c]) + reals[cell + 3] * (time - reals[clock.times + b])


@inlined
def _level_at(words: np.ndarray, first: int, tail: float, z: int) -> float:
    """How many cells of the ceiling's row at `first` lie below a duration."""
    if z >= i32(words[first + CELLS]):
        return CELLS + (z - i32(words[first + CELLS])) / YEAR * tail
    j = 0
    while i32(words[first + j + 1]) <= z:
        j += 1
    return j + (z - i32(words[first + j])) / (words[first + j] >> (32 + SHARE_BITS))


@compiled
def surface_clock(n: int, now: np.ndarray, lives: np.ndarray, key: int, clock: Any, t: Any, s: Any) -> None:
    """An exit that depends on duration: draw from its ceiling, and thin the draws that do not pass at a glance."""
    b, words, cell_hazard = s.block, t.words, clock.cell_hazard
    last_row, first_stays = clock.size // (CELLS + 1) - 1, BATCH if clock.lead_rows else 0
    hazard, offset, positions_, cells, begin = b.hazard, b.offset, b.position, b.cell, b.begin
    lead_rows, rough = clock.lead_rows, clock.size
    for i in range(0, n, LANES):
        level = view(load(hazard, i), f32) * ((1 << LEVEL_BITS) / cell_hazard)
        position = cast(minimum(level, CELLS << LEVEL_BITS), i32)
        row = view(load(now, i) + load(offset, i), u32) >> (YEAR_BITS - ROW_BITS)
        cell = view(minimum(row + lead_rows, last_row), i32) * (CELLS + 1) + maximum(position >> LEVEL_BITS, 0)
        store(positions_, i, position)
        store(cells, i, where(load(lives, i) < first_stays, rough, cell))
        store(begin, i, load(now, i) * -1)
    for doubt in range(_invert(n, now, begin, LEVEL_BITS, clock, t, b)):
        at = u32(b.places[doubt])
        slot, start_age = u32(slot_of(lives[at])), i64(now[at]) + offset[at]
        cohort = t.cohorts[u32(s.slots[slot])]
        head_start = cohort.head_start if lives[at] < BATCH else 0
        which = ((start_age - head_start) >> (YEAR_BITS - ROW_BITS)) + lead_rows
        first, tail = clock.inverse + which * (CELLS + 1), t.reals[clock.tails + which] / cell_hazard + 1e-30
        cells_passed = np.int32(hazard[at]).view(np.float32) / cell_hazard
        if head_start:
            cells_passed += _level_at(words, first, tail, head_start)
        word = mix(u64(key) + u64(lives[at]) * GOLDEN)
        chance = (b.bits[at] & 255) << 24 | i64(word & u64(0xFFFFFF))
        while True:
            j = i64(min(cells_passed, CELLS))
            rise = (words[first + j] >> (32 + SHARE_BITS)) / YEAR if j < CELLS else 1 / tail
            z = i32(words[first + j]) / YEAR + (cells_passed - j) * rise
            stay = max(z - head_start / YEAR, 0.0)
            if stay * YEAR >= b.ends[at] - now[at]:
                break
            time = (now[at] - cohort.issue) / YEAR + stay
            # The nudge keeps an age that lies on a band's edge in that band, whatever the rounding to ticks
            age = start_age / YEAR + (stay - clock.z_weight * z) - clock.t_weight * time + 3e-7
            if chance * 2.0**-32 * cell_hazard < rise * _surface(clock, t.reals, age, z, time):
                b.ends[at], b.code[at] = now[at] + i64(stay * YEAR + 0.5), words[clock.codes]
                break
            stretch = s.stretches[clock.multiplier, slot] if clock.multiplier != NONE else 1.0
            cells_passed -= math.log((u32(word >> u64(32)) + 0.5) * 2.0**-32) * stretch / cell_hazard
            word = mix(word + GOLDEN)
            chance = i64(u32(word))


@inlined
def _first_move(uniform: float, years: tuple[int, int], chances: np.ndarray) -> int:
    """The policy year at whose end a life takes a state's one move at anniversaries, if it does."""
    staying, needed = 1.0, 1 - uniform
    for year in range(years[0], years[1]):
        staying *= 1 - chances[u32(year)]
        if staying < needed:
            return year
    return NONE


@compiled
def _first_of_moves(
    uniform: float, years: tuple[int, int], slot: int, chances: np.ndarray, state: Any, t: Any, s: Any
) -> tuple[int, int]:
    """The same with the move's code, for several moves or a life's own multipliers."""
    staying = 1.0
    for year in range(years[0], years[1]):
        room = 1.0
        for move in t.annual[state.first_annual : state.last_annual]:
            chance = chances[year, move.column]
            if move.multiplier != NONE:
                chance /= s.stretches[move.multiplier, slot]
            chance = min(chance, room)
            room, uniform = room - chance, uniform - staying * chance
            if uniform < 0:
                return year, move.code
        staying *= room
    return NONE, NONE


@compiled
def anniversary_clock(n: int, now: np.ndarray, lives: np.ndarray, key: int, number: int, t: Any, s: Any) -> None:
    """Moves at the anniversaries within each stay. One uniform decides them all, and most are too large for any."""
    b, state, bounds, count = s.block, t.states[number], t.chance_bounds[number], 0
    ends, bits, first, last, places, chances = b.ends, b.bits, b.begin, b.finish, b.places, t.chances
    for i in range(0, n, LANES):
        lead = LEAD - (look_up(s.issues, b.slot, i) if t.varied else positions(0) * 0 + t.issues[0])
        store(first, i, minimum(view(load(now, i) + lead, u32) >> YEAR_BITS, len(bounds) - 1))
        store(last, i, minimum(view(load(ends, i) + lead - 1, u32) >> YEAR_BITS, len(bounds) - 1))
        store(bits, i, _hash(load(lives, i), key))
    for i in range(0, n, LANES):
        uniform = cast(view(view(load(bits, i), u32) >> 8, i32), f32) * 2.0**-24
        possible = uniform < look_up(bounds, last, i) - look_up(bounds, first, i)
        count = append(places, count, positions(i), possible & (positions(i) < n))
    only, alone = t.annual[state.first_annual], state.last_annual - state.first_annual == 1
    for j in range(u64(count)):
        at = u32(places[j])
        slot, uniform = u32(slot_of(lives[at])), (u32(bits[at]) + 0.5) * 2.0**-32
        cohort, years = t.cohorts[u32(s.slots[slot])], (i64(first[at]), min(last[at], chances.shape[1]))
        if alone and only.multiplier == NONE:
            year, code = _first_move(uniform, years, chances[u32(cohort.chances), :, only.column]), only.code
        else:
            year, code = _first_of_moves(uniform, years, slot, chances[u32(cohort.chances)], state, t, s)
        if year != NONE:
            ends[at], b.code[at] = cohort.issue + ((year + 1) << YEAR_BITS) - LEAD, code
