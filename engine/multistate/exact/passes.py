"""The exact solver's kernel, part 4: forwards for expected cash and counts, and backwards for reserves."""

from typing import Any

import numpy as np

from engine.compiled import compiled, inlined, kernel
from engine.lanes import add_to_row, any_of, maximum, row, set_row, spread, total, where
from engine.multistate.exact.accounts import account, size_of
from engine.multistate.exact.factors import crossing_point, prepare
from engine.multistate.exact.intensities import fill_rates
from engine.multistate.exact.layout import (
    AMOUNT,
    BLOCKS,
    CLOSING,
    CLOSING_SHARE,
    DURING,
    DURING_SHARE,
    EARLY,
    EXITING,
    EXPOSED,
    FIRST,
    LATE,
    MOVES,
    NONE,
    OPENING,
    OPENING_SHARE,
    PRESENT_VALUE,
    SCALES,
    SHARES,
    SPREAD,
    SPREAD_STARTS,
    STARTING_SHARE,
    SUMS,
    SURVIVING,
    WHOLE,
)

_NOBODY = 1e-200


@inlined
def _route(s: Any, cell: Any, exit_: Any, share: int) -> tuple[int, int, Any, Any]:
    """The two cells that an exit may lead to, and the share of its lives that each takes."""
    near = s.lattice.targets[cell.first_target + exit_.move, 0]
    far = s.lattice.targets[cell.first_target + exit_.move, 1]
    covered = spread(s, 1.0)
    if s.schedule.horizons > 1 and exit_.opens_claim and share == DURING_SHARE:
        covered = row(s.work.scales, SCALES)
    beyond = covered * row(s.work.shares, cell.split * SHARES + share) if near != far else spread(s, 0.0)
    return near, far, covered - beyond, beyond


@inlined
def _send(s: Any, cell: Any, exit_: Any, share: int, lives: Any, to: int) -> None:
    near, far, short, beyond = _route(s, cell, exit_, share)
    add_to_row(s.work.lives, to + near, lives * short)
    if near != far:
        add_to_row(s.work.lives, to + far, lives * beyond)


@inlined
def _advance(s: Any, i: int, lives: Any, then: int, anniversary: bool) -> None:
    """Take those of a cell's lives that stay through a step, and move any that cross a cut to its other slot."""
    g, w, cell = s.lattice, s.work, s.lattice.cells[i]
    staying = closing = lives * row(w.factors, cell.factors + SURVIVING)
    for number in range(cell.first_cut, cell.last_cut):
        cut = g.cuts[number]
        present = spread(s, 0.0) if i < g.entrants else lives, lives * row(w.factors, cell.factors + EXPOSED), closing
        for block in range(3):
            beyond = present[block] * row(w.shares, cut.window * SHARES + block)
            add_to_row(w.quantities, block * g.slots + cut.above, beyond)
            add_to_row(w.quantities, block * g.slots + cut.below, beyond * -1.0)
        if cut.starts:
            starting = lives * row(w.shares, cut.window * SHARES + STARTING_SHARE)
            add_to_row(w.quantities, BLOCKS * g.slots + SPREAD_STARTS, starting)
    if anniversary:
        for e in range(s.course.states[cell.state].first_annual, s.course.states[cell.state].last_exit):
            staying -= closing * row(w.chances, e)
    add_to_row(w.lives, then + cell.following, maximum(staying, 0.0))


@inlined
def _count(s: Any, i: int, lives: Any, now: int, then: int, anniversary: bool) -> None:
    """Add what a cell's lives do to the step's quantities, and send on those that leave its state."""
    g, w, cell = s.lattice, s.work, s.lattice.cells[i]
    state, moves = s.course.states[cell.state], BLOCKS * g.slots + MOVES
    closing = lives * row(w.factors, cell.factors + SURVIVING)
    add_to_row(w.quantities, OPENING * g.slots + cell.slot, spread(s, 0.0) if i < g.entrants else lives)
    add_to_row(w.quantities, DURING * g.slots + cell.slot, lives * row(w.factors, cell.factors + EXPOSED))
    add_to_row(w.quantities, CLOSING * g.slots + cell.slot, closing)
    for e in range(state.first_exit, state.first_annual):
        leaving = lives * row(w.factors, cell.factors + EXITING + e - state.first_exit)
        add_to_row(w.quantities, moves + s.course.exits[e].transition, leaving)
        if i >= g.entrants:
            _send(s, cell, s.course.exits[e], DURING_SHARE, leaving, now)
    if anniversary:
        for e in range(state.first_annual, state.last_exit):
            leaving = closing * row(w.chances, e)
            add_to_row(w.quantities, moves + s.course.exits[e].transition, leaving)
            _send(s, cell, s.course.exits[e], CLOSING_SHARE, leaving, then)


@inlined
def _settle_entrants(s: Any, now: int) -> None:
    """A life can move several times within a step: pass entrants on until none is left to, and total each cell's."""
    g, w, entered, turn, moving = s.lattice, s.work, 2 * len(s.lattice.cells), 0, False
    for i in range(g.entrants):
        set_row(w.lives, entered + i, 0.0)
    while turn < g.entrants:
        i = g.passing[turn]
        lives, cell = row(w.lives, now + i), g.cells[i]
        add_to_row(w.lives, entered + i, lives)
        set_row(w.lives, now + i, 0.0)
        state = s.course.states[cell.state]
        if state.first_exit < state.first_annual and any_of(lives > 1e-9 * row(w.lives, entered + i) + _NOBODY):
            moving = True
            for e in range(state.first_exit, state.first_annual):
                leaving = lives * row(w.factors, cell.factors + EXITING + e - state.first_exit)
                _send(s, cell, s.course.exits[e], DURING_SHARE, leaving, now)
        turn += 1
        if turn == g.circling and moving:
            turn, moving = 0, False


@compiled
def _move_lives(s: Any, live: int, now: int, then: int, anniversary: bool) -> None:
    """Those present as the step opens go first; then the entrants that they have sent on."""
    g, rows, pooled = s.lattice, s.work.lives, spread(s, 0.0)
    for turn in range(live):
        i = turn + g.entrants if turn + g.entrants < live else turn + g.entrants - live
        if i == 0:
            _settle_entrants(s, now)
        lives = row(rows, (2 * len(g.cells) if i < g.entrants else now) + i)
        if any_of(lives > _NOBODY):
            _advance(s, i, lives, then, anniversary)
            pooled += lives
        if not (g.like_next[i] and i + 1 < live) and any_of(pooled > 0.0):
            _count(s, i, pooled, now, then, anniversary)
            pooled = spread(s, 0.0)


@inlined
def _add_to_totals(s: Any, batch: int, year: int, later: int) -> None:
    plan, sums, totals = s.schedule, s.work.sums, s.results.totals[year + later]
    discount = plan.discount[int(plan.resolution) * (later + 1)]
    for line in range(plan.money):
        size = size_of(s, batch, later, line)
        for j in range(SUMS):
            added = total(row(sums, line * SUMS + j) * size)
            totals[line, j] += added * discount if j == PRESENT_VALUE else added
    for way in range(s.policies.columns - plan.money):
        size = size_of(s, batch, later, plan.money + way)
        for line in range(plan.money, plan.lines):
            totals[line, way] += total(row(sums, line * SUMS + AMOUNT) * size)


@compiled
def _close_year(s: Any, batch: int, year: int) -> None:
    plan, w, out, years = s.schedule, s.work, s.results, len(s.schedule.indices)
    if year >= years:
        return
    for later in range(min(s.policies.intakes, years - year)):
        _add_to_totals(s, batch, year, later)
    for line in range(plan.money):
        add_to_row(out.present_values, batch * plan.money + line, row(w.sums, line * SUMS + PRESENT_VALUE))
    for j in range(plan.money * SUMS if len(out.yearly) else 0):
        set_row(out.yearly, (batch * years + year) * plan.money * SUMS + j, row(w.sums, j))
    for j in range(plan.lines * SUMS):
        set_row(w.sums, j, 0.0)


@inlined
def _note_census(s: Any, year: int, now: int) -> None:
    g, w, count = s.lattice, s.work, len(s.lattice.cells)
    for i in range(count):
        lives = row(w.lives, (2 * count if i < g.entrants else now) + i)
        set_row(s.results.census, 2 * year * count + i, lives)
        set_row(s.results.census, (2 * year + 1) * count + i, lives * row(w.factors, g.cells[i].factors + SURVIVING))


@kernel
def forward(s: Any, first_batch: int, last_batch: int, cancel: np.ndarray) -> None:
    """Kolmogorov's forward equations, for one life of each policy. `s` is the `Pass`, here as everywhere."""
    g, w, p = s.lattice, s.work, s.policies
    for batch in range(first_batch, last_batch):
        first, last, now, then = p.steps[batch, 0], p.steps[batch, 1], 0, len(g.cells)
        fill_rates(s, batch, first - 1, False)
        for i in range(len(w.lives)):
            set_row(w.lives, i, 0.0)
        for step in range(first, last):
            if cancel[0]:
                return
            fill_rates(s, batch, step, False)
            anniversary, live = prepare(s, batch, step, step == first), g.live[step - first]
            add_to_row(w.lives, now + g.first, where(row(p.start, batch) == step, spread(s, 1.0), 0.0))
            for quantity in range(len(w.quantities)):
                set_row(w.quantities, quantity, 0.0)
            _move_lives(s, live, now, then, anniversary)
            year, part = step // g.per_year, WHOLE if step % g.per_year else LATE
            if part == LATE and step > 0:
                account(s, batch, step, EARLY, now)
                _close_year(s, batch, year - 1)
            if part == LATE and 2 * year * len(g.cells) < len(s.results.census):
                _note_census(s, year, now)
            account(s, batch, step, part, now)
            for i in range(g.entrants, live):
                set_row(w.lives, now + i, 0.0)
            now, then = then, now
        _close_year(s, batch, (last - 1) // g.per_year)


@inlined
def arriving(s: Any, cell: Any, exit_: Any, share: int, values: int, line: int) -> Any:
    """The value of a life that has just taken an exit."""
    near, far, short, beyond = _route(s, cell, exit_, share)
    lines = s.schedule.money
    value = short * row(s.work.values, (values + near) * lines + line)
    return value + beyond * row(s.work.values, (values + far) * lines + line) if near != far else value


@inlined
def closing_value(s: Any, cell: Any, later: int, line: int, anniversary: bool) -> Any:
    """The value of a life that is still in a cell as the step closes."""
    state = s.course.states[cell.state]
    value = staying = row(s.work.values, (later + cell.following) * s.schedule.money + line)
    if anniversary:
        for e in range(state.first_annual, state.last_exit):
            value += row(s.work.chances, e) * (
                arriving(s, cell, s.course.exits[e], CLOSING_SHARE, later, line) - staying
            )
    return value


@inlined
def _present(s: Any, i: int) -> tuple[Any, Any, Any]:
    """For one life in a cell: whether it is there as the step opens, for how long, and the chance as it closes."""
    first, factors = s.lattice.cells[i].factors, s.work.factors
    return (
        spread(s, 0.0 if i < s.lattice.entrants else 1.0),
        row(factors, first + EXPOSED),
        row(factors, first + SURVIVING),
    )


@inlined
def _paid(s: Any, i: int, line: int, anniversary: bool) -> Any:
    """What a life in a cell is paid in the step and on leaving, were there no cuts."""
    g, w, cell, lines = s.lattice, s.work, s.lattice.cells[i], s.schedule.money
    state, moves, present, value = s.course.states[cell.state], BLOCKS * g.slots + MOVES, _present(s, i), spread(s, 0.0)
    for block in range(3):
        value += present[block] * row(w.pay, (block * g.slots + cell.slot) * lines + line)
    for e in range(state.first_exit, state.last_exit if anniversary else state.first_annual):
        leaving = (
            present[CLOSING] * row(w.chances, e)
            if e >= state.first_annual
            else row(w.factors, cell.factors + EXITING + e - state.first_exit)
        )
        value += leaving * row(w.pay, (moves + s.course.exits[e].transition) * lines + line)
    return value


@inlined
def _own_value(s: Any, i: int, line: int, later: int, onward: Any, anniversary: bool) -> Any:
    """What a cell does not share with those like it: `onward` times a life's value if it stays, and what cuts add."""
    g, w, cell, lines, present = s.lattice, s.work, s.lattice.cells[i], s.schedule.money, _present(s, i)
    value = present[CLOSING] * onward * closing_value(s, cell, later, line, anniversary)
    for number in range(cell.first_cut, cell.last_cut):
        cut = g.cuts[number]
        for block in range(3):
            gain = row(w.pay, (block * g.slots + cut.above) * lines + line) - row(
                w.pay, (block * g.slots + cut.below) * lines + line
            )
            value += present[block] * row(w.shares, cut.window * SHARES + block) * gain
        if cut.starts:
            starting = row(w.shares, cut.window * SHARES + STARTING_SHARE)
            value += starting * row(w.pay, (BLOCKS * g.slots + SPREAD_STARTS) * lines + line)
    if cell.first_exact < cell.last_exact:
        value += row(w.values, (2 * len(g.cells) + i) * lines + line)
    return value


@inlined
def after_moves(s: Any, i: int, line: int, now: int) -> Any:
    cell, value = s.lattice.cells[i], spread(s, 0.0)
    state = s.course.states[cell.state]
    for e in range(state.first_exit, state.first_annual):
        leaving = row(s.work.factors, cell.factors + EXITING + e - state.first_exit)
        value += leaving * arriving(s, cell, s.course.exits[e], DURING_SHARE, now, line)
    return value


@compiled
def value_entrants(s: Any, now: int, lines: int) -> None:
    """Add to the entrants' `own` values what follows their moves, from the last to be passed lives to the first."""
    g, w, turn, moving = s.lattice, s.work, s.lattice.entrants, False
    while turn:
        turn -= 1
        i = g.passing[turn]
        for line in range(lines):
            at = (now + i) * s.schedule.money + line
            value = row(w.own, i * lines + line) + after_moves(s, i, line, now)
            if turn < g.circling:
                change = value - row(w.values, at)
                moving |= any_of(change * change > 1e-18 * value * value + 1e-300)
            set_row(w.values, at, value)
        if turn == 0 and moving:
            turn, moving = g.circling, False


@compiled
def value_cells(s: Any, live: int, now: int, later: int, onward: Any, anniversary: bool) -> None:
    """One step of Thiele's recursion, for what has been entered in `pay`. The other cells' moves lead to entrants."""
    g, w, lines = s.lattice, s.work, s.schedule.money
    for i in range(live):
        shared = min(i, g.entrants) * lines
        if i == 0 or not g.like_next[i - 1]:
            for line in range(lines):
                value = _paid(s, i, line, anniversary)
                set_row(w.own, shared + line, value if i < g.entrants else value + after_moves(s, i, line, now))
        for line in range(lines):
            value = row(w.own, shared + line) + _own_value(s, i, line, later, onward, anniversary)
            set_row(w.values, (now + i) * lines + line, value)
            if i < g.entrants:
                set_row(w.own, shared + line, value)
        if i == g.entrants - 1:
            value_entrants(s, now, lines)


@inlined
def _status_shares(s: Any, batch: int, step: int, cell: Any, closing: bool) -> tuple[Any, Any]:
    """A cell's duration in years at the year end, and its share that is claiming."""
    g, p = s.lattice, s.policies
    phase, claiming = row(p.phase, batch), spread(s, cell.claiming)
    for number in range(cell.first_cut, cell.last_cut):
        cut = g.cuts[number]
        claiming += row(s.work.shares, cut.window * SHARES + (CLOSING_SHARE if closing else OPENING_SHARE)) * cut.change
    for number in range(cell.first_exact, cell.last_exact):
        exact = g.exact_cuts[number]
        claiming += where(
            crossing_point(s, batch, step, exact.timer, exact.position) <= phase, spread(s, exact.change), 0.0
        )
    duration = phase + cell.lag
    if cell.timer == SPREAD:
        duration = spread(s, cell.lag + (0.5 if closing else -0.5))
    elif cell.timer == FIRST:
        duration = row(p.head_start, batch) - row(p.origin, batch) + phase + (step - cell.lag)
    return duration * (1 / g.per_year) + 1e-7, claiming


@compiled
def take_reserves(s: Any, batch: int, step: int, live: int, now: int, later: int, past: Any, anniversary: bool) -> None:
    """Add up lives and their values by status, at a year end that lies `past` of the way through this step."""
    g, w, p, out, lines = s.lattice, s.work, s.policies, s.results, s.schedule.money
    year, count, phase = step // g.per_year, len(g.cells), row(p.phase, batch)
    statuses = len(out.reserves) // (len(p.steps) * len(s.schedule.indices) * (1 + lines))
    issued = row(p.origin, batch) < phase + step if step else row(p.start, batch) == 0.0
    for i in range(live):
        cell = g.cells[i]
        claim, first, bands = s.course.states[cell.state].claim, g.statuses[cell.state, 0], g.statuses[cell.state, 1]
        there = issued & (row(p.horizons, 2 * batch + claim) - row(p.offset, batch) - step > phase)
        for closing in range(1 if i < g.entrants else 0, 2 if any_of(past > 0.0) else 1):
            # A trace of a life, so that a status that nobody reaches still has a value
            lives = where(there, row(out.census, (2 * year + closing) * count + i) + _NOBODY, 0.0)
            duration, claiming = _status_shares(s, batch, step, cell, closing == 1)
            for band in range(bands):
                within = (duration >= (g.band_edges[band - 1] if band else -np.inf)) & (
                    duration <= np.inf if band == bands - 1 else duration < g.band_edges[band]
                )
                for is_claiming in range(1 + claim):
                    own = where(within, lives * (claiming if is_claiming else 1.0 - claiming), 0.0)
                    if not any_of(own > 0.0):
                        continue
                    at = ((batch * len(s.schedule.indices) + year) * statuses + first + band + bands * is_claiming) * (
                        1 + lines
                    )
                    add_to_row(out.reserves, at, own * (past if closing else 1.0 - past))
                    for line in range(lines):
                        value = row(w.values, (now + i) * lines + line)
                        if closing:
                            value = past * closing_value(s, cell, later, line, anniversary)
                        add_to_row(out.reserves, at + 1 + line, own * value)


@kernel
def backward(s: Any, batch: int, cancel: np.ndarray) -> None:
    """Value each line from every year end on, discounted to time 0, and average it over the lives of `census`."""
    g, w, p, lines = s.lattice, s.work, s.policies, s.schedule.money
    first, last, now, later = p.steps[batch, 0], p.steps[batch, 1], 0, len(g.cells)
    fill_rates(s, batch, last, True)
    for i in range(len(w.values)):
        set_row(w.values, i, 0.0)
    for step in range(last - 1, first - 1, -1):
        if cancel[0]:
            return
        fill_rates(s, batch, step, True)
        anniversary, live = prepare(s, batch, step, step == last - 1), g.live[step - first]
        for i in range(len(w.pay)):
            set_row(w.pay, i, 0.0)
        for number in range(len(g.exact_cuts)):
            for line in range(lines):
                set_row(w.values, (2 * len(g.cells) + g.exact_cuts[number].cell) * lines + line, 0.0)
        year_end = step % g.per_year == 0
        account(s, batch, step, LATE if year_end else WHOLE, NONE)
        if year_end and step // g.per_year < len(s.schedule.indices):
            past = row(p.phase, batch) if step else spread(s, 0.0)
            value_cells(s, live, now, later, 1.0 - past, anniversary)
            take_reserves(s, batch, step, live, now, later, past, anniversary)
        if year_end and step > 0:
            account(s, batch, step, EARLY, NONE)
        value_cells(s, live, now, later, spread(s, 1.0), anniversary)
        now, later = later, now
