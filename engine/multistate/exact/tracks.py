"""The exact solver's kernel, part 5: Thiele's recursion on several bases at once, for stresses and for variance.

A *track* is one basis: the model's rates with some shocks, and the payments with some weights. Track 0 is the best
estimate. All tracks step back together, and each is averaged at every year end over the lives that the best estimate
expects there. Payments are folded into a few *sets* by each policy's amounts, so `s` is the tables with a line for
each payment, and `folded` the same tables with a line for each set. `t` is the `Tracks`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import float64 as f64

from engine.compiled import compiled, inlined, kernel
from engine.lanes import add_to_row, any_of, floor, lanes_of, maximum, minimum, row, set_row, spread, where
from engine.multistate.exact.accounts import account
from engine.multistate.exact.factors import passed, prepare, reach
from engine.multistate.exact.intensities import fill_rates
from engine.multistate.exact.layout import (
    BLOCKS,
    CLOSING_SHARE,
    DURING_SHARE,
    EARLY,
    EXITING,
    LATE,
    MOVES,
    NONE,
    SURVIVING,
    WHOLE,
)
from engine.multistate.exact.passes import (
    after_moves,
    arriving,
    closing_value,
    take_reserves,
    value_cells,
    value_entrants,
)

# `then` is the track that holds after the first year. `same_rates` and `same_money` compare it with the one before.
TRACK = np.dtype([(name, np.int64) for name in ("then", "same_rates", "same_money")])
# As `Shock`. Where it does not apply, the rate is `standing` times the exit's.
SHOCK = np.dtype(
    [(name, np.int64) for name in ("direction", "by_probability")]
    + [(name, np.float64) for name in ("standing", "factor", "slope", "drop", "added")]
)


class Tracks(NamedTuple):
    """Arrays of rows are flat along the axes named."""

    tracks: np.ndarray
    shocks: np.ndarray  # (tracks, exits)
    weights: np.ndarray  # (tracks, years, payments)
    amounts: np.ndarray  # rows (batches, sets, payments)
    paid: np.ndarray  # the quantities on which anything is paid
    cut_cells: np.ndarray  # the cells that have exact cuts
    watched: np.ndarray  # (some exits, 2): the exit and its state
    holders: np.ndarray  # (states, steps): the cell that stands for a state's lives
    rates: np.ndarray  # rows (exits): this step's, before any shock
    at_risk: np.ndarray  # rows (exits): what a watched move adds to the best estimate in this step
    values: np.ndarray  # rows (batches, tracks and any variance, years, statuses, 1 + sets), as `Results.reserves`
    arrivals: np.ndarray  # rows (batches, years, watched exits, sets): the value of a life that has just made the move
    variance: int  # 1 if the variance of the first set's loss follows the tracks


@inlined
def _applies(t: Any, shock: Any, e: int, shocked: Any, standing: Any) -> Any:
    if shock.direction == 0:
        return shocked
    return where(row(t.at_risk, e) * shock.direction > 0.0, shocked, standing)


@compiled
def _shocked_rate(s: Any, t: Any, track: int, e: int) -> Any:
    shock, rate = t.shocks[track, e], row(t.rates, e)
    shocked = maximum(rate * shock.factor, rate * shock.slope - shock.drop) + shock.added
    if shock.by_probability:
        for lane in range(lanes_of(s)):
            own = f64(t.rates[e, lane])
            s.work.spare[0, lane] = max(-math.log1p(shock.factor * math.expm1(-own)), own - math.log(shock.slope))
        shocked = row(s.work.spare, 0)
    return _applies(t, shock, e, shocked, rate * shock.standing)


@inlined
def _shock_chances(s: Any, t: Any, batch: int, step: int, track: int) -> None:
    """Chances out of a state may pass 1; the later moves then get what is left."""
    per_year = s.lattice.per_year
    ended = row(s.policies.offset, batch) + (step + 1)
    due = floor((ended + 0.5) * (1 / per_year)) * per_year == ended
    for number in range(len(s.course.states)):
        state, left = s.course.states[number], spread(s, 1.0)
        for e in range(state.first_annual, state.last_exit):
            shock, chance = t.shocks[track, e], row(s.work.chances, e)
            shocked = maximum(chance * shock.factor, chance * shock.slope - shock.drop) + shock.added
            chance = where(due, minimum(_applies(t, shock, e, shocked, chance), left), 0.0)
            set_row(s.work.chances, e, chance)
            left -= chance


@compiled
def _prepare_track(s: Any, t: Any, batch: int, step: int, track: int, then: int, afresh: bool) -> bool:
    """As `prepare`, with one track's rates up to the year end in this step and those of `then` beyond it."""
    phase = row(s.policies.phase, batch)
    for number in range(len(s.course.states)):
        state = s.course.states[number]
        for e in range(state.first_exit, state.first_annual):
            rate = _shocked_rate(s, t, then, e)
            if track != then:
                rate += phase * (_shocked_rate(s, t, track, e) - rate)
            set_row(s.work.rates, e, rate)
    anniversary = prepare(s, batch, step, afresh)
    if anniversary:
        _shock_chances(s, t, batch, step, then)
    return anniversary


@compiled
def _fold(s: Any, folded: Any, t: Any, batch: int, step: int, part: int, track: int) -> None:
    """Enter a part of the step's payments in each set. The EARLY part is added to what is there."""
    lines, sets, extra = s.schedule.money, folded.schedule.money, 2 * len(s.lattice.cells)
    year = step // s.lattice.per_year - (part == EARLY)
    if part != EARLY:
        for each in range(sets):
            for j in range(len(t.paid)):
                set_row(folded.work.pay, t.paid[j] * sets + each, 0.0)
            for j in range(len(t.cut_cells)):
                set_row(folded.work.values, (extra + t.cut_cells[j]) * sets + each, 0.0)
    if year >= len(s.schedule.indices):
        return
    account(s, batch, step, part, NONE)
    for line in range(lines):
        for each in range(sets):
            amount = row(t.amounts, (batch * sets + each) * lines + line) * t.weights[track, year, line]
            if not any_of(amount * amount > 0.0):
                continue
            for j in range(len(t.paid)):
                add_to_row(folded.work.pay, t.paid[j] * sets + each, amount * row(s.work.pay, t.paid[j] * lines + line))
            for j in range(len(t.cut_cells)):
                at = extra + t.cut_cells[j]
                add_to_row(folded.work.values, at * sets + each, amount * row(s.work.values, at * lines + line))
        for j in range(len(t.paid)):
            set_row(s.work.pay, t.paid[j] * lines + line, 0.0)
        for j in range(len(t.cut_cells)):
            set_row(s.work.values, (extra + t.cut_cells[j]) * lines + line, 0.0)


@inlined
def _places(s: Any, track: int, step: int) -> tuple[int, int]:
    """Where a track's values are in this step and in the next. The solver's own three blocks come first."""
    count = len(s.lattice.cells)
    return (3 + 2 * track + step % 2) * count, (4 + 2 * track - step % 2) * count


@inlined
def _covered(s: Any, batch: int, step: int, state: Any, begin: Any) -> Any:
    """The share of the step, from a point in it, for which a state's lives have cover."""
    finish = reach(s, batch, step, state.claim)
    return (finish - minimum(begin, finish)) / (1.0 - passed(s, batch, step))


@inlined
def _before_a_move(folded: Any, batch: int, step: int, i: int, anniversary: bool) -> tuple[Any, Any]:
    """The reserve in a cell, and what makes a step's mean lump sum into that paid while there is cover."""
    cell, (now, later) = folded.lattice.cells[i], _places(folded, 0, step)
    covered = _covered(folded, batch, step, folded.course.states[cell.state], passed(folded, batch, step))
    # Where cover ends within the step, what is paid at that end is in the opening value alone
    opening = row(folded.work.values, (now + i) * folded.schedule.money)
    before = where(covered < 1.0 - 1e-9, opening, closing_value(folded, cell, later, 0, anniversary))
    return before, 1.0 / maximum(covered, 1e-9)


@inlined
def _sum_at_risk(folded: Any, step: int, i: int, e: int, before: tuple[Any, Any]) -> Any:
    """What a move pays, plus the reserve after it, less that before: on the best estimate, discounted to time 0."""
    g, w, sets = folded.lattice, folded.work, folded.schedule.money
    cell, exit_, (now, later) = g.cells[i], folded.course.exits[e], _places(folded, 0, step)
    lump = row(w.pay, (BLOCKS * g.slots + MOVES + exit_.transition) * sets)
    if e >= folded.course.states[cell.state].first_annual:
        staying = row(w.values, (later + cell.following) * sets)
        return lump + arriving(folded, cell, exit_, CLOSING_SHARE, later, 0) - staying
    return lump * before[1] + arriving(folded, cell, exit_, DURING_SHARE, now, 0) - before[0]


@compiled
def _watch(folded: Any, t: Any, batch: int, step: int, anniversary: bool) -> None:
    g, sets, years = folded.lattice, folded.schedule.money, len(folded.schedule.indices)
    now, later = _places(folded, 0, step)
    for j in range(len(t.watched)):
        e, state = t.watched[j, 0], t.watched[j, 1]
        i = t.holders[state, step]
        set_row(t.at_risk, e, _sum_at_risk(folded, step, i, e, _before_a_move(folded, batch, step, i, anniversary)))
        if step % g.per_year or step // g.per_year >= years:
            continue
        share, values = DURING_SHARE, now
        if e >= folded.course.states[state].first_annual:
            share, values = CLOSING_SHARE, later
        for each in range(sets):
            arrival = arriving(folded, g.cells[i], folded.course.exits[e], share, values, each)
            set_row(t.arrivals, ((batch * years + step // g.per_year) * len(t.watched) + j) * sets + each, arrival)


@compiled
def _variances(folded: Any, t: Any, batch: int, step: int, begin: Any, onward: Any, anniversary: bool) -> None:
    """Hattendorff's theorem as Thiele's recursion: each move from `begin` on pays the square of its sum at risk."""
    g, w, sets = folded.lattice, folded.work, folded.schedule.money
    (now, later), live = _places(folded, len(t.tracks), step), g.live[step]
    for i in range(live):
        cell = g.cells[i]
        state, surviving = folded.course.states[cell.state], row(w.factors, cell.factors + SURVIVING)
        value = surviving * onward * closing_value(folded, cell, later, 0, anniversary)
        covered, mean = _covered(folded, batch, step, state, begin), spread(folded, 0.0)
        before = _before_a_move(folded, batch, step, i, anniversary)
        for e in range(state.first_exit, state.last_exit if anniversary else state.first_annual):
            at_risk = _sum_at_risk(folded, step, i, e, before)
            if e < state.first_annual:
                value += covered * row(w.factors, cell.factors + EXITING + e - state.first_exit) * at_risk * at_risk
            else:
                value += surviving * row(w.chances, e) * at_risk * at_risk
                mean += row(w.chances, e) * at_risk
        value -= surviving * mean * mean
        set_row(w.values, (now + i) * sets, value)
        if i < g.entrants:
            set_row(w.own, i, value)
    value_entrants(folded, now, 1)
    for i in range(g.entrants, live):
        add_to_row(w.values, (now + i) * sets, after_moves(folded, i, 0, now))


@compiled
def _keep(folded: Any, t: Any, batch: int, step: int, track: int, past: Any, anniversary: bool) -> None:
    """Average a track's values at the year end in this step, and move them from the solver's results to its own."""
    g, out, years = folded.lattice, folded.results.reserves, len(folded.schedule.indices)
    (now, later), year = _places(folded, track, step), step // g.per_year
    take_reserves(folded, batch, step, g.live[step], now, later, past, anniversary)
    size = len(out) // (len(folded.policies.steps) * years)
    source = (batch * years + year) * size
    target = ((batch * (len(t.tracks) + t.variance) + track) * years + year) * size
    for j in range(size):
        set_row(t.values, target + j, row(out, source + j))
        set_row(out, source + j, 0.0)


@compiled
def _step_back(s: Any, folded: Any, t: Any, batch: int, step: int, number: int, anniversary: bool) -> bool:
    """One step of one track. Returns whether there are moves at its end."""
    g, track, last = s.lattice, t.tracks[number], s.policies.steps[batch, 1] - 1
    (now, later), live, year_end = _places(s, number, step), g.live[step], step % g.per_year == 0
    kept = year_end and step // g.per_year < len(s.schedule.indices)
    past = row(s.policies.phase, batch) if step else spread(s, 0.0)
    if not track.same_rates:
        anniversary = _prepare_track(s, t, batch, step, number, number, number == 0 and step == last)
    if year_end or len(t.cut_cells) or not track.same_money:
        _fold(s, folded, t, batch, step, LATE if year_end else WHOLE, number)
    if kept:
        value_cells(folded, live, now, later, 1.0 - past, anniversary)
        _keep(folded, t, batch, step, number, past, anniversary)
    if year_end and step > 0:
        if track.then != NONE:  # seen from a year earlier, the first year ends here
            anniversary = _prepare_track(s, t, batch, step, number, track.then, False)
            _fold(s, folded, t, batch, step, LATE, number)
            later = _places(s, track.then, step)[1]
        _fold(s, folded, t, batch, step, EARLY, number)
    value_cells(folded, live, now, later, spread(s, 1.0), anniversary)
    if number > 0:
        return anniversary
    _watch(folded, t, batch, step, anniversary)
    if t.variance and kept:
        _variances(folded, t, batch, step, row(s.policies.phase, batch), 1.0 - past, anniversary)
        _keep(folded, t, batch, step, len(t.tracks), past, anniversary)
    if t.variance:
        _variances(folded, t, batch, step, passed(s, batch, step), spread(s, 1.0), anniversary)
    return anniversary


@kernel
def revalue(s: Any, folded: Any, t: Any, batch: int, cancel: np.ndarray) -> None:
    """For policies that are all there at time 0, and whose census has just been taken."""
    last = s.policies.steps[batch, 1]
    fill_rates(s, batch, last, True)
    for i in range(len(folded.work.values)):
        set_row(folded.work.values, i, 0.0)
    for step in range(last - 1, -1, -1):
        if cancel[0]:
            return
        fill_rates(s, batch, step, True)
        for e in range(len(s.course.exits)):
            set_row(t.rates, e, row(s.work.rates, e))
        anniversary = False
        for number in range(len(t.tracks)):
            anniversary = _step_back(s, folded, t, batch, step, number, anniversary)
