"""The exact solver's kernel, part 1: each policy's intensities in each step, and their integrals over duration."""

import math
from typing import Any

import numpy as np
from numba import float64 as f64
from numba import int32 as i32

from engine.compiled import cell_of, compiled, inlined
from engine.lanes import (
    add_to_row,
    any_of,
    cast,
    floor,
    gather,
    lanes_of,
    maximum,
    minimum,
    row,
    set_row,
    spread,
    where,
)
from engine.multistate.exact.layout import EXITING, EXPOSED, NONE, SURVIVING

# Rows of a stretch: the chance of getting through it; the integral of survival over it; that integral weighted by the
# time into it; and those two times each exit's intensity
THROUGH, AREA, MOMENT, BY_EXIT = range(4)


@inlined
def interpolate(table: np.ndarray, first: Any, position: Any) -> Any:
    """Between the entries of a table, which starts at `first` for each policy."""
    whole = floor(position + 1e-9)
    at, fraction = cast(first + whole, i32), position - whole
    value = gather(table, at)
    if any_of(fraction > 1e-9):
        value += fraction * (gather(table, at + 1) - value)
    return value


@inlined
def _hazard(s: Any, batch: int, exit_: Any, time: Any) -> Any:
    if exit_.by_age:
        time += row(s.policies.entry_age, batch) - exit_.origin
    position = minimum(maximum(time * exit_.resolution, 0.0), exit_.width - 2.0)
    if not exit_.by_entry:
        return interpolate(s.course.reals, spread(s, exit_.table), position)
    node = row(s.policies.node, batch)
    first, onward = floor(node) * exit_.width + exit_.table, node - floor(node)
    hazard = interpolate(s.course.reals, first, position)
    if any_of(onward > 0.0):
        hazard += onward * (
            interpolate(s.course.reals, where(onward > 0.0, first + exit_.width, first), position) - hazard
        )
    return hazard


@compiled
def _set_line(
    s: Any, exit_: Any, line: int, lane: int, youngest: float, oldest: float, time: float, ageing: bool
) -> None:
    """A surface along duration for one policy: its mean over some ages, so that a jump among them counts in proportion.

    If they lie in one cell, the line follows a life that is `ageing` until it leaves that cell.
    """
    reals, lines, first = s.course.reals, s.work.lines, line * s.work.line_length * 3
    b = cell_of(reals, exit_.times, exit_.time_count, time)
    a = cell_of(reals, exit_.ages, exit_.age_count, youngest + 1e-9)
    since = reals[exit_.times + b] if b > 0 else -np.inf
    until = reals[exit_.times + b + 1] if b < exit_.time_count - 1 else np.inf
    low = youngest
    for d in range(3 * exit_.duration_count):
        lines[first + d, lane] = 0.0
    while True:
        start = reals[exit_.ages + a]
        end = reals[exit_.ages + a + 1] if a < exit_.age_count - 1 else np.inf
        last = end > oldest - 1e-9
        high = oldest if last else end
        share = (high - low) / (oldest - youngest) if oldest > youngest else 1.0
        for d in range(exit_.duration_count):
            cell = exit_.cells + ((a * exit_.time_count + b) * exit_.duration_count + d) * 4
            now = (
                reals[cell]
                + reals[cell + 1] * ((low + high) / 2 - start)
                + reals[cell + 3] * (time - reals[exit_.times + b])
            )
            slope = reals[cell + 3] + (reals[cell + 1] if ageing else 0.0)
            lines[first + 3 * d, lane] += share * (now - slope * time - reals[cell + 2] * reals[exit_.durations + d])
            lines[first + 3 * d + 1, lane] += share * reals[cell + 2]
            lines[first + 3 * d + 2, lane] += share * slope
        if last:
            if ageing and low > youngest:
                since = until = time
            elif ageing:
                since = max(since, time - (youngest - start)) if a > 0 else since
                until = min(until, time + (end - oldest))
            s.work.valid[2 * line, lane], s.work.valid[2 * line + 1, lane] = since - 1e-9, until + 1e-9
            return
        a, low = a + 1, high


@compiled
def refresh_lines(s: Any, batch: int, step: int, afresh: bool) -> None:
    """Bring every surface to each policy's age and time in this step; one by age at onset, for every step of onset."""
    p, h = s.policies, 1 / s.lattice.per_year
    time = (row(p.offset, batch) + (step + 0.5)) * h
    for e in range(len(s.course.exits)):
        exit_ = s.course.exits[e]
        if exit_.ages == NONE or (exit_.by_onset and exit_.time_count == 1 and not afresh):
            continue
        first, last = (p.steps[batch, 0], p.steps[batch, 1] if afresh else step + 1) if exit_.by_onset else (0, 1)
        for onset in range(first, last):
            line = exit_.first_line + onset
            if not (afresh or any_of((time < row(s.work.valid, 2 * line)) | (time > row(s.work.valid, 2 * line + 1)))):
                continue
            for lane in range(lanes_of(s)):
                now = (p.offset[batch, lane] + step + 0.5) * h
                if afresh or not s.work.valid[2 * line, lane] <= now <= s.work.valid[2 * line + 1, lane]:
                    youngest = oldest = p.entry_age[batch, lane]
                    if not exit_.by_issue:
                        youngest += (p.offset[batch, lane] + (onset if exit_.by_onset else step)) * h
                        oldest = youngest + h
                    _set_line(s, exit_, line, lane, youngest, oldest, now, not (exit_.by_onset or exit_.by_issue))


@compiled
def fill_rates(s: Any, batch: int, step: int, backwards: bool) -> None:
    """Each exit's mean intensity over the part of a step in which the policy is there, or nil if there is none.

    It takes one end's hazards from the last call, so a pass first calls it for the step before its own first.
    """
    p, w, exits, per_year = s.policies, s.work, s.course.exits, s.lattice.per_year
    opening, earliest = row(p.offset, batch) + step, row(p.offset, batch) + row(p.origin, batch)
    for number in range(len(s.course.states)):
        state = s.course.states[number]
        if state.first_exit == state.first_annual:
            continue
        latest = maximum(row(p.horizons, 2 * batch + state.claim), earliest)
        before, after = minimum(maximum(opening, earliest), latest), minimum(maximum(opening + 1.0, earliest), latest)
        there = where(after > before, spread(s, 1.0), 0.0)
        yearly, time = there * per_year, (before if backwards else after) * (1 / per_year)
        if any_of((after - before < 1.0) & (after > before)):
            yearly = yearly / maximum(after - before, 1e-9)
        for e in range(state.first_exit, state.first_annual):
            rate = there
            if exits[e].ages == NONE:
                reached, known = _hazard(s, batch, exits[e], time), row(w.hazards, e)
                rate = maximum(known - reached if backwards else reached - known, 0.0) * yearly
                set_row(w.hazards, e, reached)
            set_row(w.rates, e, rate * row(p.multipliers, batch * len(exits) + e))


@inlined
def decay(x: Any) -> tuple[Any, Any, Any]:
    """exp(-x), and the integrals from 0 to 1 of exp(-xu) and of u exp(-xu), by a series and by doubling."""
    halvings = 0
    while any_of(x > 0.0625):
        x, halvings = x * 0.5, halvings + 1
    rest = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720 - x * (1 / 5040)))))
    mean = 1.0 - x * rest
    through, moment = 1.0 - x * mean, mean - rest
    for _ in range(halvings):
        moment = (moment * (1.0 + through) + through * mean) * 0.25
        mean, through = mean * (1.0 + through) * 0.5, through * through
    return through, mean, moment


@compiled
def stretch(
    s: Any, batch: int, step: int, number: int, stay: int, low: float, high: float, leaving: bool, out: int
) -> None:
    """Integrate a state's exits from one duration to another, for lives that entered it `stay` steps ago.

    With `leaving`, moves between claim states are ignored. The rows go to `Work.stretches`, from `out` on.
    """
    c, w, state = s.course, s.work, s.course.states[number]
    time = (row(s.policies.offset, batch) + (step + 0.5)) * (1 / s.lattice.per_year)
    piece, start = cell_of(c.knots, state.first_knot, state.knots - 1, low + 1e-12), low
    survival, area, moment = spread(s, 1.0), spread(s, 0.0), spread(s, 0.0)
    for e in range(2 * (state.first_annual - state.first_exit)):
        set_row(w.stretches, out + BY_EXIT + e, 0.0)
    while start < high - 1e-12:
        end = min(c.knots[state.first_knot + piece + 1], high)
        width, combined = end - start, spread(s, 0.0)
        for e in range(state.first_exit, state.first_annual):
            exit_ = c.exits[e]
            rate = spread(s, 0.0) if leaving and exit_.stays_in_claim else row(w.rates, e)
            if exit_.ages != NONE:
                line = exit_.first_line + (max(step - stay, s.policies.steps[batch, 0]) if exit_.by_onset else 0)
                at = (line * w.line_length + c.pieces[exit_.pieces + piece]) * 3
                z = max(start + width / 2, 0.0)
                rate *= maximum(row(w.lines, at) + row(w.lines, at + 1) * z + row(w.lines, at + 2) * time, 0.0)
            set_row(w.piece_rates, e, rate)
            combined += rate
        through, mean, weighted = decay(combined * width)
        own_area = survival * mean * width
        own_moment = own_area * (start - low) + survival * weighted * (width * width)
        for e in range(state.first_exit, state.first_annual):
            at = out + BY_EXIT + 2 * (e - state.first_exit)
            add_to_row(w.stretches, at, row(w.piece_rates, e) * own_area)
            add_to_row(w.stretches, at + 1, row(w.piece_rates, e) * own_moment)
        survival, area, moment = maximum(survival * through, 1e-100), area + own_area, moment + own_moment
        start, piece = end, piece + 1
    set_row(w.stretches, out + THROUGH, survival)
    set_row(w.stretches, out + AREA, area)
    set_row(w.stretches, out + MOMENT, moment)


@inlined
def _surface(reals: np.ndarray, exit_: Any, youngest: float, oldest: float, d: int, z: float, time: float) -> float:
    b = cell_of(reals, exit_.times, exit_.time_count, time)
    a = cell_of(reals, exit_.ages, exit_.age_count, youngest + 1e-9)
    low, mean = youngest, 0.0
    while True:
        last = a == exit_.age_count - 1 or reals[exit_.ages + a + 1] > oldest - 1e-9
        high = oldest if last else reals[exit_.ages + a + 1]
        cell = exit_.cells + ((a * exit_.time_count + b) * exit_.duration_count + d) * 4
        rate = reals[cell] + reals[cell + 1] * ((low + high) / 2 - reals[exit_.ages + a])
        rate += reals[cell + 2] * (z - reals[exit_.durations + d]) + reals[cell + 3] * (time - reals[exit_.times + b])
        mean += max(rate, 0.0) * ((high - low) / (oldest - youngest) if oldest > youngest else 1.0)
        if last:
            return mean
        a, low = a + 1, high


@compiled
def follow(
    s: Any,
    batch: int,
    lane: int,
    step: int,
    number: int,
    stay: float,
    begin: float,
    finish: float,
    leaving: bool,
    out: int,
) -> None:
    """Follow one life with a known duration between two points of a step, and fill its lane of the factors at `out`.

    `stay` is its duration in steps, had it been there as the step opened. `leaving` is as for `stretch`.
    """
    c, w, state, h = s.course, s.work, s.course.states[number], 1 / s.lattice.per_year
    start, high = (stay + begin) * h, (stay + finish) * h
    entered = (s.policies.offset[batch, lane] + step - stay) * h
    piece, survival, exposed = cell_of(c.knots, state.first_knot, state.knots - 1, start + 1e-12), 1.0, 0.0
    for e in range(state.first_annual - state.first_exit):
        w.factors[out + EXITING + e, lane] = 0.0
    while start < high - 1e-12:
        end, combined = min(c.knots[state.first_knot + piece + 1], high), 0.0
        for e in range(state.first_exit, state.first_annual):
            exit_ = c.exits[e]
            rate = 0.0 if leaving and exit_.stays_in_claim else w.rates[e, lane]
            if exit_.ages != NONE:
                youngest = oldest = s.policies.entry_age[batch, lane] + (0.0 if exit_.by_issue else entered)
                if not (exit_.by_issue or exit_.by_onset):
                    youngest, oldest = youngest + start, oldest + end
                z = max((start + end) / 2, 0.0)
                rate *= _surface(c.reals, exit_, youngest, oldest, c.pieces[exit_.pieces + piece], z, entered + z)
            w.piece_rates[e, lane] = rate
            combined += rate
        x = f64(combined * (end - start))
        area = survival * (end - start) * (-math.expm1(-x) / x if x > 0 else 1.0)
        for e in range(state.first_exit, state.first_annual):
            w.factors[out + EXITING + e - state.first_exit, lane] += w.piece_rates[e, lane] * area
        survival, exposed = max(survival - combined * area, 0.0), exposed + area
        start, piece = end, piece + 1
    w.factors[out + SURVIVING, lane], w.factors[out + EXPOSED, lane] = survival, exposed
