"""The exact solver's kernel, part 2: what becomes of the lives in each cell during one step.

Lives that enter a state during a step are taken as spread evenly over it. That is the only approximation that
depends on the step: what then happens to them, however steep the intensities in duration, is integrated in closed
form between the knots of the intensity. A cell whose durations cover [z - h, z] at the start of a step therefore
sees the window [z - h, z + h] with a triangular weight.
"""

from typing import Any

from engine.compiled import compiled, inlined
from engine.lanes import any_of, floor, gather_rows, lanes_of, maximum, minimum, row, set_row, spread, where
from engine.multistate.exact.intensities import AREA, BY_EXIT, MOMENT, THROUGH, decay, follow, refresh_lines, stretch
from engine.multistate.exact.layout import (
    CLOSING_SHARE,
    DURING_SHARE,
    EXITING,
    EXPOSED,
    FIRST,
    NONE,
    OPENING_SHARE,
    SCALES,
    SHARES,
    SPREAD,
    STARTING_SHARE,
    SURVIVING,
)


@inlined
def passed(s: Any, batch: int, step: int) -> Any:
    """How much of a step lies before time 0."""
    return row(s.policies.phase, batch) if step == 0 else spread(s, 0.0)


@inlined
def reach(s: Any, batch: int, step: int, horizon: int) -> Any:
    """How far into a step each policy's cover, or its claims, last."""
    p = s.policies
    left = row(p.horizons, 2 * batch + horizon) - row(p.offset, batch) - step
    return maximum(where(row(p.start, batch) <= step, minimum(left, 1.0), 0.0), passed(s, batch, step))


@inlined
def _markov_factors(s: Any, state: Any, fresh: int, left: Any) -> None:
    """Fill the factors of entrants at `fresh`, and after them those of all other lives. `left` is the step's length."""
    w, h = s.work, 1 / s.lattice.per_year
    # The entrants to a claim state are labelled as if spread over the whole step, so they must meet all of its hazard
    length = spread(s, h) if state.claim else left * h
    combined, settled = spread(s, 0.0), fresh + s.lattice.width
    for e in range(state.first_exit, state.first_annual):
        combined += row(w.rates, e)
    through, mean, moment = decay(combined * length)
    set_row(w.factors, fresh + SURVIVING, mean)
    set_row(w.factors, fresh + EXPOSED, (mean - moment) * left * h)
    set_row(w.factors, settled + SURVIVING, through)
    set_row(w.factors, settled + EXPOSED, mean * h)
    for e in range(state.first_exit, state.first_annual):
        hazard = row(w.rates, e) * length
        set_row(w.factors, fresh + EXITING + e - state.first_exit, hazard * (mean - moment))
        set_row(w.factors, settled + EXITING + e - state.first_exit, hazard * mean)


@inlined
def _duration_factors(s: Any, batch: int, step: int, number: int, fresh: int, left: Any) -> None:
    """Each stay's window is two stretches of a step. Unless rates go by age at onset, it shares one with the next."""
    w, state, h = s.work, s.course.states[number], 1 / s.lattice.per_year
    exits = state.first_annual - state.first_exit
    early, late = 0, BY_EXIT + 2 * exits
    for stay in range(min(s.lattice.stays[number].longest, step - s.policies.steps[batch, 0]) + 1):
        out, early, late = fresh + stay * s.lattice.width, late, early
        if stay and state.by_onset:
            stretch(s, batch, step, number, stay, (stay - 1) * h, stay * h, False, early)
        stretch(s, batch, step, number, stay, stay * h, (stay + 1) * h, False, late)
        scale = 1.0 / row(w.stretches, early + AREA) if stay else spread(s, 1 / h)
        onward = scale * row(w.stretches, early + THROUGH) if stay else scale
        set_row(w.factors, out + SURVIVING, onward * row(w.stretches, late + AREA))
        for j in range(1 + exits):  # the time exposed, then each exit
            at = AREA + 2 * j
            share = onward * (row(w.stretches, late + at) * h - row(w.stretches, late + at + 1))
            if stay:
                share += scale * row(w.stretches, early + at + 1)
            set_row(w.factors, out + EXPOSED + j, share if j else share * left)


@inlined
def first_stay(s: Any, batch: int, lane: int, step: int) -> float:
    """The length in steps, as this step opens, of the stay or spell under way at the start."""
    return s.policies.head_start[batch, lane] + step - s.policies.origin[batch, lane]


@compiled
def _exact_factors(s: Any, batch: int, step: int, number: int) -> None:
    """For stays whose length is known exactly: the one under way at the start, and those begun at anniversaries."""
    p, g, stays = s.policies, s.lattice, s.lattice.stays[number]
    for lane in range(lanes_of(s)):
        start = p.start[batch, lane]
        if stays.has_first and (start == step or (start < step and stays.longest > 1)):
            begin = p.phase[batch, lane] if step == 0 else 0.0
            follow(s, batch, lane, step, number, first_stay(s, batch, lane, step), begin, 1.0, False, stays.first_row)
        if stays.has_annual and start < step:
            for stay in range((int(p.offset[batch, lane]) + step) % g.per_year, min(stays.longest, step), g.per_year):
                out = stays.first_row + (2 + stays.longest + stay) * g.width
                follow(s, batch, lane, step, number, float(stay), 0.0, 1.0, False, out)


@compiled
def _window_shares(s: Any, batch: int, step: int, number: int) -> None:
    """The shares of a spread cell beyond a cut as the step opens, during it and as it closes, and crossing it."""
    w, window, h = s.work, s.lattice.windows[number], 1 / s.lattice.per_year
    cut, survival, crossing = window.offset, spread(s, 1.0), spread(s, 0.0)
    opening = closing = exposed = opening_beyond = closing_beyond = exposed_beyond = spread(s, 0.0)
    low = 0.0 if window.fresh else -1.0
    while low < 1:
        if low == cut:
            crossing = survival * (1 - abs(cut))
        high = 0.0 if low < 0 else 1.0
        high = cut if low < cut < high else high
        stretch(s, batch, step, window.state, window.stay, (window.stay + low) * h, (window.stay + high) * h, True, 0)
        area, moment = survival * row(w.stretches, AREA), survival * row(w.stretches, MOMENT)
        weighted = area * ((1 - abs(low)) * h) + (moment if low < 0 else moment * -1.0)
        beyond = 1.0 if low >= cut else 0.0
        exposed, exposed_beyond = exposed + weighted, exposed_beyond + weighted * beyond
        if low < 0:
            opening, opening_beyond = opening + area, opening_beyond + area * beyond
        else:
            closing, closing_beyond = closing + area, closing_beyond + area * beyond
        survival, low = survival * row(w.stretches, THROUGH), high
    per_life = spread(s, 1 / h) if window.fresh else 1.0 / opening
    set_row(w.shares, number * SHARES + OPENING_SHARE, opening_beyond * per_life)
    set_row(w.shares, number * SHARES + DURING_SHARE, exposed_beyond / (exposed + 1e-300))
    set_row(w.shares, number * SHARES + CLOSING_SHARE, closing_beyond / (closing + 1e-300))
    set_row(w.shares, number * SHARES + STARTING_SHARE, crossing * per_life * h)


@compiled
def _markov_shares(s: Any, number: int) -> None:
    """The same where the intensities are level, so that the whole window less the part short of the cut will do."""
    w, window, out = s.work, s.lattice.windows[number], number * SHARES
    state, cut, hazard = s.course.states[window.state], window.offset, spread(s, 0.0)
    for e in range(state.first_exit, state.first_annual):
        if not s.course.exits[e].stays_in_claim:
            hazard += row(w.rates, e) * (1 / s.lattice.per_year)
    width = cut + 1 if cut < 0 else cut  # from the start of its half of the window
    through, area, moment = decay(hazard)
    to_cut, short, short_moment = decay(hazard * width)
    short, short_moment, per_life = short * width, short_moment * (width * width), 1.0 / area
    onward = spread(s, 1.0) if window.fresh else through
    exposed = area - moment if window.fresh else moment + through * (area - moment)
    if cut < 0:
        set_row(w.shares, out + OPENING_SHARE, 1.0 - short * per_life)
        set_row(w.shares, out + DURING_SHARE, 1.0 - short_moment / exposed)
        set_row(w.shares, out + CLOSING_SHARE, 1.0)
        set_row(w.shares, out + STARTING_SHARE, to_cut * width * per_life)
        return
    set_row(w.shares, out + OPENING_SHARE, 0.0)
    set_row(w.shares, out + DURING_SHARE, onward * (area - moment - short + short_moment) / exposed)
    set_row(w.shares, out + CLOSING_SHARE, 1.0 - short * per_life)
    set_row(w.shares, out + STARTING_SHARE, to_cut * (1 - cut) * (onward if window.fresh else through * per_life))


@inlined
def crossing_point(s: Any, batch: int, step: int, timer: int, position: float) -> Any:
    """Where in this step lives with an exact duration reach a cut: below 0 if they have, from 1 if they will not."""
    if timer != FIRST:
        return spread(s, position)
    p = s.policies
    at = row(p.origin, batch) + (position - row(p.head_start, batch) - step)
    whole = floor(at + 0.5)
    near = maximum(at - whole, whole - at) < 1e-7 * s.lattice.per_year
    return where(near, whole, at)


@compiled
def beyond_exact_cut(s: Any, batch: int, step: int, cut: Any, at: Any, begin: Any, finish: Any) -> tuple[Any, Any]:
    """Between two points of a step: the share of the time exposed beyond a cut, and the share that crosses it."""
    w, state = s.work, s.lattice.cells[cut.cell].state
    share, crosses = where(at <= begin, spread(s, 1.0), 0.0), (at > begin) & (at <= finish) & (at < 1.0)
    if not any_of(crosses):
        return share, spread(s, 0.0)
    set_row(w.spare, 0, where(crosses, at, -1.0))
    set_row(w.spare, 1, begin)
    set_row(w.spare, 2, finish)
    out = len(w.factors) - s.lattice.width
    for lane in range(lanes_of(s)):
        point, low, high = w.spare[0, lane], w.spare[1, lane], w.spare[2, lane]
        if point < 0:
            continue
        stay = first_stay(s, batch, lane, step) if cut.stay_timer == FIRST else cut.stay
        stay -= 0.5 if cut.stay_timer == SPREAD else 0.0
        follow(s, batch, lane, step, state, stay, low, point, True, out)
        before, through = w.factors[out + EXPOSED, lane], w.factors[out + SURVIVING, lane]
        follow(s, batch, lane, step, state, stay, point, high, True, out)
        after = through * w.factors[out + EXPOSED, lane]
        follow(s, batch, lane, step, state, stay, s.policies.phase[batch, lane] if step == 0 else 0.0, point, True, out)
        w.spare[1, lane], w.spare[2, lane] = after / (before + after + 1e-300), w.factors[out + SURVIVING, lane]
    return where(crosses, row(w.spare, 1), share), where(crosses, row(w.spare, 2), 0.0)


@inlined
def _anniversary_chances(s: Any, batch: int, step: int) -> bool:
    """Fill the chance of each move at the end of this step. Returns whether any policy has an anniversary then."""
    p, per_year = s.policies, s.lattice.per_year
    ended = row(p.offset, batch) + (step + 1)
    year = floor((ended - 0.5) * (1 / per_year))
    due = ((year + 1.0) * per_year == ended) & (row(p.start, batch) <= step)
    if not any_of(due):
        return False
    columns = len(p.chances) // (len(p.steps) * p.policy_years)
    first = (minimum(maximum(year, 0.0), p.policy_years - 1.0) + batch * p.policy_years) * columns
    for number in range(len(s.course.states)):
        state = s.course.states[number]
        within = due & (ended <= row(p.horizons, 2 * batch + state.claim))
        for e in range(state.first_annual, state.last_exit):
            chance = gather_rows(p.chances, first + s.course.exits[e].table)
            set_row(s.work.chances, e, where(within, chance, 0.0))
    return True


@compiled
def prepare(s: Any, batch: int, step: int, afresh: bool) -> bool:
    """Fill the factors and shares of a step. Returns whether there are moves at its end."""
    g, w, begin = s.lattice, s.work, passed(s, batch, step)
    if len(w.lines):
        refresh_lines(s, batch, step, afresh)
    for number in range(len(s.course.states)):
        state, stays = s.course.states[number], g.stays[number]
        if stays.longest > 1:
            _duration_factors(s, batch, step, number, stays.first_row + g.width, 1.0 - begin)
        else:
            _markov_factors(s, state, stays.first_row + g.width, 1.0 - begin)
        if stays.has_annual or (
            stays.has_first and (stays.longest > 1 or any_of(row(s.policies.start, batch) == step))
        ):
            _exact_factors(s, batch, step, number)
    for number in range(len(g.windows)):
        if g.windows[number].first_step > step - s.policies.steps[batch, 0]:
            continue
        if g.stays[g.windows[number].state].longest > 1:
            _window_shares(s, batch, step, number)
        else:
            _markov_shares(s, number)
    for number in range(len(g.exact_cuts)):
        cut = g.exact_cuts[number]
        if cut.split != NONE:
            at = crossing_point(s, batch, step, cut.timer, cut.position)
            set_row(
                w.shares,
                cut.split * SHARES + DURING_SHARE,
                beyond_exact_cut(s, batch, step, cut, at, begin, spread(s, 1.0))[0],
            )
            set_row(w.shares, cut.split * SHARES + CLOSING_SHARE, where(at < 1.0, spread(s, 1.0), 0.0))
    if s.schedule.horizons > 1:
        set_row(w.scales, SCALES, (reach(s, batch, step, 0) - begin) / (1.0 - begin))
    return len(s.policies.chances) > 0 and _anniversary_chances(s, batch, step)
