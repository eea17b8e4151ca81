"""The exact solver's kernel, part 3: what is paid and counted in a step.

Forwards, the quantities of the step are turned into sums. Backwards, the same entries say what a unit of each is worth.
"""

import math
from typing import Any

from numba import int32 as i32

from engine.compiled import compiled, inlined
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
from engine.multistate.exact.factors import beyond_exact_cut, crossing_point, passed, reach
from engine.multistate.exact.intensities import interpolate
from engine.multistate.exact.layout import (
    AMOUNT,
    ANNUAL_STARTS,
    ARREARS,
    AT_ANNIVERSARY,
    AT_ANNUAL_START,
    AT_BROKEN_END,
    AT_OPENING,
    AT_YEAR_END,
    BLOCKS,
    BY_REACHED,
    BY_SPAN,
    BY_UNREACHED,
    CONTINUOUS,
    EARLY,
    EXACT_BEFORE,
    EXPOSED,
    FIRST,
    FIRST_MOMENT,
    FIRST_STARTS,
    INSTALMENT,
    JUST_BEFORE,
    LATE,
    LUMP,
    MATURITY,
    MID_YEAR,
    NONE,
    PRESENT_VALUE,
    SECOND_MOMENT,
    SPREAD_STARTS,
    STARTS_BEFORE,
    SUMS,
    SURVIVING,
    THROUGHOUT,
    WHOLE,
)


@inlined
def _period_start(steps: Any, period: int) -> Any:
    return floor((steps + 0.5) * (1 / period)) * period


@inlined
def _may_fall(date: Any, part: int, ending: bool) -> bool:
    """Most dates can be ruled out for a whole batch. `ending` is whether any policy stops short of the step's end."""
    if date.moment == AT_YEAR_END:
        return part == EARLY
    if date.moment == AT_ANNIVERSARY:
        return part != EARLY
    if date.moment == JUST_BEFORE and part == LATE:
        return False
    return ending or not (date.kind == MATURITY or date.moment == AT_BROKEN_END)


@inlined
def _due(s: Any, batch: int, step: int, part: int, date: Any, begin: Any, finish: Any) -> tuple[Any, Any]:
    """How much of a yearly rate or a lump sum falls due on a date in this part of the step, and where in the step."""
    p, nil, h = s.policies, spread(s, 0.0), 1 / s.lattice.per_year
    own, phase, start = row(p.offset, batch) + step, row(p.phase, batch), row(p.start, batch)
    # Subtracted in the same order as in `reach`, so that the two round alike
    left, one = row(p.horizons, 2 * batch + date.horizon) - row(p.offset, batch) - step, spread(s, 1.0)
    if date.moment == THROUGHOUT:
        return where(finish > begin, one, 0.0), (begin + finish) * 0.5
    if date.moment == JUST_BEFORE:
        there = (start < step) & (left >= 0.0)
        if date.kind == INSTALMENT:
            length = own - _period_start(own - 1.0, date.period)
            return where(there & ((length == date.period) | (left == 0.0)), length * h, 0.0), nil
        return where(there & (left == 0.0) if date.kind == MATURITY else there, one, 0.0), nil
    if date.moment == AT_OPENING:
        there = (start <= step) & (left > 0.0) & (_period_start(own, date.period) == own)
        if part != WHOLE:
            there = there & (phase > 0.0 if part == EARLY else phase == 0.0)
        return where(there, minimum(left, date.period) * h, 0.0), nil
    if date.moment == AT_BROKEN_END:
        length = (own + left - _period_start(own, date.period)) * h if date.kind == INSTALMENT else one
        return where((left < 1.0) & (left > begin) & (left <= finish), length, 0.0), left
    if date.moment == AT_YEAR_END:
        there = (left > phase) & (row(p.origin, batch) < phase + step)
        return where(there, one, 0.0), phase
    if date.moment == AT_ANNIVERSARY:
        return where(left >= 1.0, one, 0.0), one
    deferred = s.lattice.deferred
    if date.moment == AT_ANNUAL_START:
        return one, spread(s, deferred - math.floor(deferred))
    return one, minimum(maximum(crossing_point(s, batch, step, FIRST, deferred), 0.0), 1.0)


@inlined
def _payday(s: Any, batch: int, date: Any, owner: Any, event: Any) -> Any:
    """When it is paid, in steps from issue. `owner` is the step to which the event belongs."""
    if date.kind == INSTALMENT or date.timing == CONTINUOUS:
        return event
    if date.timing == MID_YEAR:
        return _period_start(owner, s.lattice.per_year) + s.lattice.per_year / 2
    end = _period_start(owner, date.period) + date.period
    return minimum(end, row(s.policies.horizons, 2 * batch + date.horizon)) if date.kind == LUMP else end


@inlined
def _factor(s: Any, batch: int, entry: Any, year: Any, claim_year: int) -> Any:
    """The pattern in a policy year and a year of claim, both from 0."""
    first = entry.pattern + min(claim_year, entry.claim_years - 1)
    if entry.shape == NONE and entry.pattern_years == 1:
        return spread(s, s.schedule.patterns[first])
    place = minimum(maximum(year, 0.0), entry.pattern_years - 1.0)
    if entry.shape != NONE:
        shapes = s.policies.shapes
        place += row(shapes, batch * (len(shapes) // len(s.policies.steps)) + entry.shape) * entry.pattern_years
    return gather(s.schedule.patterns, cast(place * entry.claim_years + first, i32))


@inlined
def size_of(s: Any, batch: int, later: int, column: int) -> Any:
    """What one life stands for among those issued some years later. Money has grown by its index since."""
    size = row(s.policies.sizes, (batch * s.policies.intakes + later) * s.policies.columns + column)
    return size * s.schedule.indices[later, column] if column < s.schedule.money else size


@compiled
def _add_to_months(s: Any, line: int, amounts: Any, first: Any, last: Any, early: bool) -> None:
    """Spread amounts evenly between two times. If they are the same, `early` puts a month's end in that month."""
    months, spare = s.results.months, s.work.spare
    set_row(spare, 0, amounts)
    set_row(spare, 1, first * 12.0 + 12.0)
    set_row(spare, 2, last * 12.0 + 12.0)
    for lane in range(lanes_of(s)):
        amount, low, high = spare[0, lane], spare[1, lane], spare[2, lane]
        if amount == 0:
            continue
        if high - low < 1e-6:
            month = int(low - 1e-6 if early else low + 1e-6)
            months[month, line, 0] += amount
            months[month, line, 1] += amount * (low - month)
            continue
        for month in range(int(low), int(high) + 1):
            start, end = max(low, month), min(high, month + 1)
            months[month, line, 0] += amount * (end - start) / (high - low)
            months[month, line, 1] += amount * (end - start) / (high - low) * ((start + end) / 2 - month)


@compiled
def _exact_cuts(s: Any, batch: int, step: int, horizon: int, begin: Any, finish: Any, now: int) -> None:
    """What lives with an exact duration move between slots in this part of the step. `now` is NONE going backwards."""
    g, w, p = s.lattice, s.work, s.policies
    one, lines, extras = spread(s, 1.0), s.schedule.money, BLOCKS * g.slots
    left = row(p.horizons, 2 * batch + horizon) - row(p.offset, batch) - step
    live = g.live[step - p.steps[batch, 0]]
    if now != NONE:
        for quantity in range(EXACT_BEFORE * g.slots, extras + SPREAD_STARTS):
            set_row(w.quantities, quantity, 0.0)
    for number in range(len(g.exact_cuts)):
        cut = g.exact_cuts[number]
        if cut.cell >= live or cut.above == cut.below:
            continue
        entrant, lives = cut.cell < g.entrants, one
        if now != NONE:
            lives = row(w.lives, (2 * len(g.cells) if entrant else now) + cut.cell)
        at = crossing_point(s, batch, step, cut.timer, cut.position)
        if not any_of((lives > 1e-200) & (at <= finish)):
            continue
        # A spell from before time 0 reaches a cut just after its date; one begun at an anniversary, just before
        is_first, factors = cut.timer == FIRST, g.cells[cut.cell].factors
        share, crossing = beyond_exact_cut(s, batch, step, cut, at, begin, finish)
        opening = spread(s, 0.0) if entrant else lives
        closing = opening * row(w.scales, BY_UNREACHED) + lives * row(w.factors, factors + SURVIVING) * row(
            w.scales, BY_REACHED
        )
        in_time = at < left if is_first else at <= left
        moved = (
            where(at < 0.0 if is_first else at <= 0.0, opening, 0.0),
            where(at <= 0.0, opening, 0.0),
            lives * row(w.factors, factors + EXPOSED) * row(w.scales, BY_SPAN) * share,
            where((at <= finish) & in_time, closing, 0.0),
        )
        starting = in_time & (one > 0.0 if cut.starts else one < 0.0)
        started = where(starting & (at == 0.0), opening, 0.0), where(starting, lives * crossing, 0.0)
        starts = extras + STARTS_BEFORE, extras + (FIRST_STARTS if is_first else ANNUAL_STARTS)
        if now != NONE:
            for j in range(4):
                add_to_row(w.quantities, (EXACT_BEFORE + j) * g.slots + cut.above, moved[j])
                add_to_row(w.quantities, (EXACT_BEFORE + j) * g.slots + cut.below, moved[j] * -1.0)
            add_to_row(w.quantities, starts[0], started[0])
            add_to_row(w.quantities, starts[1], started[1])
            continue
        for line in range(lines):
            worth = started[0] * row(w.pay, starts[0] * lines + line) + started[1] * row(
                w.pay, starts[1] * lines + line
            )
            for j in range(4):
                block = (EXACT_BEFORE + j) * g.slots
                worth += moved[j] * (
                    row(w.pay, (block + cut.above) * lines + line) - row(w.pay, (block + cut.below) * lines + line)
                )
            add_to_row(w.values, (2 * len(g.cells) + cut.cell) * lines + line, worth)
    if now == NONE:
        for quantity in range(EXACT_BEFORE * g.slots * lines, (extras + SPREAD_STARTS) * lines):
            set_row(w.pay, quantity, 0.0)


@inlined
def _policy_year(s: Any, batch: int, step: int, date: Any) -> Any:
    """From 0. What is paid just before a step belongs to the last one."""
    middle = step - 0.5 if date.moment == JUST_BEFORE else step + 0.5
    return floor((row(s.policies.offset, batch) + middle) * (1 / s.lattice.per_year))


@inlined
def _scale(s: Any, batch: int, policy_year: Any, entry: Any, term: Any) -> Any:
    scale = row(s.work.scales, term.scale)
    if entry.claim_years > 1:
        scale *= _factor(s, batch, entry, policy_year, term.claim_year)
    return scale


@inlined
def _accrue(s: Any, batch: int, step: int, date: Any, due: Any) -> None:
    """Forwards: add what falls due on a date to each entry's accrual or, for a count, straight to its sum."""
    w, plan, policy_year = s.work, s.schedule, _policy_year(s, batch, step, date)
    for number in range(date.first_entry, date.last_entry):
        entry, amount = plan.entries[number], spread(s, 0.0)
        for j in range(entry.first_term, entry.last_term):
            amount += _scale(s, batch, policy_year, entry, plan.terms[j]) * row(w.quantities, plan.terms[j].quantity)
        if date.money:
            add_to_row(w.accruals, number, amount * due)
        else:
            add_to_row(w.sums, entry.line * SUMS + AMOUNT, amount * due)


@inlined
def _price(s: Any, batch: int, step: int, date: Any, due: Any) -> None:
    """Backwards: add to `pay` what falls due on a date, at each entry's worth."""
    w, plan, policy_year = s.work, s.schedule, _policy_year(s, batch, step, date)
    for number in range(date.first_entry, date.last_entry):
        entry, worth = plan.entries[number], due * row(w.accruals, number)
        column = entry.line % plan.money if plan.money < plan.lines else entry.line
        for j in range(entry.first_term, entry.last_term):
            scale = _scale(s, batch, policy_year, entry, plan.terms[j])
            add_to_row(w.pay, plan.terms[j].quantity * plan.money + column, scale * worth)


@inlined
def _settle(s: Any, batch: int, step: int, year: int, date: Any, at: Any, span: Any, forwards: bool) -> None:
    """Date and weigh each entry of money: forwards, pay its accrual; backwards, put there the worth of a unit.

    `span` is the length of the part, in steps.
    """
    p, w, plan, h = s.policies, s.work, s.schedule, 1 / s.lattice.per_year
    own, policy_year = row(p.offset, batch) + step, _policy_year(s, batch, step, date)
    payday = _payday(s, batch, date, own - 1.0 if date.moment == JUST_BEFORE else own, own + at)
    time = (payday - row(p.offset, batch) - row(p.phase, batch)) * h
    position = minimum(maximum((time + 1.0) * plan.resolution, 0.0), len(plan.discount) - 2.0)
    discount = interpolate(plan.discount, spread(s, 0.0), position)
    for number in range(date.first_entry, date.last_entry):
        entry = plan.entries[number]
        paid = (policy_year >= entry.from_year - 1) & (policy_year < entry.until_year)
        weight = where(paid, spread(s, plan.indices[year, entry.line]), 0.0)
        if entry.pattern != NONE and entry.claim_years == 1:
            weight *= _factor(s, batch, entry, policy_year, 0)
        if not forwards:
            if plan.money < plan.lines:  # the lanes of one batch share out the lines
                weight *= row(p.sizes, entry.line)
            set_row(w.accruals, number, weight * discount)
            continue
        amount, sums = row(w.accruals, number) * weight, entry.line * SUMS
        set_row(w.accruals, number, 0.0)
        add_to_row(w.sums, sums + AMOUNT, amount)
        add_to_row(w.sums, sums + FIRST_MOMENT, amount * (time - year))
        add_to_row(w.sums, sums + SECOND_MOMENT, amount * (time - year) * (time - year))
        add_to_row(w.sums, sums + PRESENT_VALUE, amount * discount)
        if entry.line < s.results.months.shape[1]:
            half = span * (h / 2 if date.moment == THROUGHOUT and date.timing == CONTINUOUS else 0.0)
            early = date.timing == ARREARS or (date.timing == CONTINUOUS and date.moment != THROUGHOUT)
            for later in range(min(p.intakes, len(plan.indices) - year)):
                size = size_of(s, batch, later, entry.line)
                if any_of(size * size > 0.0):
                    _add_to_months(s, entry.line, amount * size, time + later - half, time + later + half, early)


@inlined
def _can_wait(s: Any, batch: int, step: int, date: Any) -> bool:
    """Whether, for every policy, what accrues in the next step has the same payday as in this."""
    if date.moment != THROUGHOUT or date.timing == CONTINUOUS:
        return False
    following = row(s.policies.offset, batch) + (step + 1)
    return not any_of(_period_start(following, date.period) == following)


@compiled
def account(s: Any, batch: int, step: int, part: int, now: int) -> None:
    """Enter everything that falls in a part of a step. `now` is where the step's lives are, or NONE going backwards."""
    w, plan, year = s.work, s.schedule, step // s.lattice.per_year - (part == EARLY)
    if year >= len(plan.indices):
        return
    phase, before = row(s.policies.phase, batch), passed(s, batch, step)
    for horizon in range(plan.horizons):
        finish, begin = reach(s, batch, step, horizon), before
        if part == EARLY:
            finish = minimum(finish, phase)
        elif part == LATE:
            begin = minimum(finish, phase)
        span, reached = finish - begin, finish - before
        if step == 0:
            span, reached = span / (1.0 - before), reached / (1.0 - before)
        set_row(w.scales, BY_SPAN, span)
        set_row(w.scales, BY_REACHED, reached)
        set_row(w.scales, BY_UNREACHED, 1.0 - reached)
        if len(s.lattice.exact_cuts) and now != NONE:
            _exact_cuts(s, batch, step, horizon, begin, finish, now)
        ending = any_of(finish < 1.0)
        for number in range(len(plan.dates)):
            date = plan.dates[number]
            if date.horizon != horizon or not _may_fall(date, part, ending):
                continue
            due, at = _due(s, batch, step, part, date, begin, finish)
            if date.moment != THROUGHOUT and not any_of(due > 0.0):
                continue
            if now != NONE:
                _accrue(s, batch, step, date, due)
            if date.money and (ending or part != WHOLE or not _can_wait(s, batch, step, date)):
                _settle(s, batch, step, year, date, at, finish - begin, now != NONE)
            if now == NONE:
                _price(s, batch, step, date, due)
        if len(s.lattice.exact_cuts) and now == NONE:
            _exact_cuts(s, batch, step, horizon, begin, finish, now)
