"""The path kernel's cash and reserves, for books whose counts alone cannot give them. `m` is the `Money`.

Every life is first taken to stay in a base state for its whole cover, which is added up once. A stay in another state
then adds the difference. Each kind of difference is an `OCCASION`, for which the stays that have it are listed.
"""

from typing import Any

import numpy as np

from engine.compiled import compiled, inlined
from engine.lanes import (
    LANES,
    append,
    load,
    look_up,
    look_up_halves,
    maximum,
    minimum,
    positions,
    store,
    where,
)
from engine.multistate.paths.cash import accrue, gather_cash, pay
from engine.multistate.paths.hazard_grid import YEAR
from engine.multistate.paths.layout import BLOCK, CLAIM_STARTS, CLAIMING, MATURING, STAYING, slot_of
from engine.multistate.paths.reserves import hold_for_counted, hold_reserves
from engine.multistate.paths.tally import falling_due

_NEVER = (1 << 31) - 1


@inlined
def _has_entries(occasion: Any) -> bool:
    return occasion.first_entry < occasion.last_entry


@inlined
def _cover_ends(i: int, number: int, t: Any, s: Any) -> Any:
    """When cover ends, if these stays last so long."""
    if t.runs_on and t.states[number].claim:
        return look_up_halves(s.covers, s.block.slot, i)[1]
    return where(load(s.block.code, i) >= len(t.codes), load(s.block.ends, i), _NEVER)


@inlined
def _list(count: int, lives: Any, start: Any, finish: Any, due: Any, chosen: Any, w: Any) -> int:
    append(w.cohort, count, slot_of(lives), chosen)
    append(w.finish, count, finish, chosen)
    append(w.due, count, due, chosen)
    return append(w.start, count, start, chosen)


@compiled
def _to_cohorts(count: int, s: Any, w: Any) -> None:
    """The list is made of slots."""
    store(w.cohort, count, 0)
    for i in range(0, count, LANES):
        store(w.cohort, i, look_up(s.slots, w.cohort, i))


@compiled
def _account_for(kind: int, n: int, now: np.ndarray, lives: np.ndarray, number: int, t: Any, s: Any, m: Any) -> None:
    """One of a state's occasions."""
    count, occasion = 0, m.occasions[number, kind]
    for i in range(0, n, LANES):
        entered, ends = load(now, i), load(s.block.ends, i)
        if kind == STAYING:
            start, finish, due = entered, minimum(ends, _cover_ends(i, number, t, s)), entered
            chosen = start < finish
        elif kind == MATURING:
            start = finish = due = _cover_ends(i, number, t, s)
            chosen = (entered < finish) & (finish <= ends)
        else:
            due = falling_due(i, entered, t, s)
            start = maximum(due + minimum(ends - due, occasion.idle_years * YEAR), entered)
            finish = due + minimum(ends - due, t.benefit_period)
            chosen = (start < finish) & (due >= entered) if kind == CLAIM_STARTS else start < finish
        count = _list(count, load(lives, i), start, finish, due, chosen & (positions(i) < n), m.spans)
    _to_cohorts(count, s, m.spans)
    if kind in (STAYING, CLAIMING):
        accrue(count, occasion, t, m)
    else:
        pay(count, occasion, t, m)


@inlined
def _pay_on_move(code: int, n: int, lives: np.ndarray, number: int, t: Any, s: Any, m: Any) -> None:
    w, count = m.spans, 0
    for i in range(0, n, LANES):
        ends = load(s.block.ends, i)
        chosen = (load(s.block.code, i) == code) & (ends < _cover_ends(i, number, t, s)) & (positions(i) < n)
        append(w.cohort, count, slot_of(load(lives, i)), chosen)
        count = append(w.start, count, ends, chosen)
    _to_cohorts(count, s, w)
    pay(count, m.moves[code], t, m)


@compiled
def account_for_stays(n: int, now: np.ndarray, lives: np.ndarray, number: int, t: Any, s: Any, m: Any) -> None:
    for kind in range(m.occasions.shape[1]):
        if _has_entries(m.occasions[number, kind]):
            _account_for(kind, n, now, lives, number, t, s, m)
    for code in range(len(t.codes)):
        if t.codes[code].source == number and _has_entries(m.moves[code]):
            _pay_on_move(code, n, lives, number, t, s, m)
    if m.accounts[number].reserves:
        hold_reserves(n, now, lives, number, t, s, m)


@compiled
def find_base(t: Any, m: Any) -> None:
    """Fill `cash` with what is paid if every life stays in the base state. `amounts` are for a whole cohort."""
    w, base = m.spans, m.occasions[len(t.states)]
    for first in range(0, len(t.cohorts), BLOCK):
        for kind in (STAYING, MATURING):
            count = 0
            for cohort in range(first, min(first + BLOCK, len(t.cohorts))):
                own = t.cohorts[cohort]
                if own.end > own.start:
                    w.cohort[count], w.due[count], w.finish[count] = cohort, own.start, own.end
                    w.start[count] = own.start if kind == STAYING else own.end
                    count += 1
            if kind == STAYING:
                accrue(count, base[kind], t, m)
            else:
                pay(count, base[kind], t, m)
    gather_cash(m)


@compiled
def close_accounts(number: int, m: Any, out: Any) -> None:
    """Add one simulation's cash, shared among the start, middle and end of each year, and its reserves."""
    gather_cash(m)
    for flow, line in enumerate(m.lines):
        for year in range(m.cash.shape[1]):
            paid = m.cash[flow, year, 0] + m.base_cash[flow, year, 0]
            first = m.cash[flow, year, 1] + m.base_cash[flow, year, 1]
            second = m.cash[flow, year, 2] + m.base_cash[flow, year, 2]
            if abs(paid) > 1e-10 * m.base_cash[flow, year, 0]:  # less is what rounding leaves when all have gone
                out.cash[number, line, year, 0] += paid - 3 * first + 2 * second
                out.cash[number, line, year, 1] += 4 * (first - second)
                out.cash[number, line, year, 2] += 2 * second - first
    years, parts = m.base_reserves.shape
    if len(m.holders):
        hold_for_counted(m)
    for year in range(years):
        for part in range(parts):
            out.reserves[number, part, year] += m.held[year * parts + part] + m.base_reserves[year, part]
            m.held[year * parts + part] = 0
