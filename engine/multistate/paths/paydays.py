"""Cash from the dates of events alone, for policies that are issued as a year begins. docs/kernel.md has the method."""

from typing import Any

import numpy as np
from numba import float64 as f64
from numba import uint64 as u64

from engine.compiled import compiled, inlined
from engine.lanes import (
    LANES,
    append,
    cast,
    floor,
    load,
    look_up_halves,
    maximum,
    minimum,
    positions,
    spread,
    store,
    where,
)
from engine.multistate.paths.hazard_grid import YEAR
from engine.multistate.paths.layout import NEAR, share_of_year
from engine.scatter import FOUR, add_columns, add_weighted_columns


@inlined
def needs_cohorts(t: Any, s: Any) -> bool:
    """Whether each event is recorded with its life's cohort."""
    return bool(len(s.weighted) or (t.varied and len(s.powers) > 1))


@inlined
def _list(count: int, times: Any, cells: Any, cohorts: Any, chosen: Any, t: Any, s: Any) -> int:
    if needs_cohorts(t, s):
        append(s.few.cohort, count, cohorts, chosen)
    append(s.few.finish, count, times, chosen)
    return append(s.few.kind, count, cells, chosen)


@inlined
def _end_list(count: int, s: Any) -> None:
    store(s.few.kind, count, positions(len(s.tally) - LANES))
    store(s.few.cohort, count, 0)


@inlined
def _add(table: int, i: int, columns: tuple[Any, ...], t: Any, s: Any) -> None:
    if len(s.weighted):
        add_weighted_columns(s.powers[table], s.few.kind, i, columns, t.weights, s.few.cohort)
    else:
        add_columns(s.powers[table], s.few.kind, i, columns)


@inlined
def _next_payday(times: Any, per_year: int) -> Any:
    """As a share of the year, for times that are not its end."""
    ticks = (times & (YEAR - 1)) - (NEAR if per_year < YEAR else 0)
    return floor(cast(ticks, f64) * (-per_year / YEAR)) * (-1 / per_year)


@inlined
def _cover_ends(i: int, t: Any, s: Any) -> Any:
    return look_up_halves(t.covers, s.few.cohort, i)[1] if t.varied else positions(0) * 0 + t.cohorts[0].end


@compiled
def _record_exceptions(n: int, t: Any, s: Any) -> None:
    """Amend the events that fall on a payday within a year, or in a last period that is cut short.

    The second table has the moments of what is not due in advance for that period, and the third those of what is paid
    in arrears on the event's own day. Their last columns move a lump sum from v to its real date.
    """
    few, per_year, count = s.few, t.paydays.per_year, 0
    for i in range(0, n, LANES):
        times = load(few.finish, i)
        on_payday = ((times + NEAR) * per_year & (YEAR - 1)) <= 2 * NEAR * per_year
        near_the_end = _cover_ends(i, t, s) - times <= YEAR // per_year
        chosen = (on_payday | near_the_end) & (positions(i) < n)
        count = _list(count, times, load(few.kind, i), load(few.cohort, i), chosen, t, s)
    _end_list(count, s)
    for i in range(0, count, LANES):
        times, length = load(few.finish, i), 1 / per_year
        share = share_of_year(times)
        v, end = _next_payday(times, per_year), share + cast(_cover_ends(i, t, s) - times, f64) * (1 / YEAR)
        opens, closes, lump = v - length, minimum(v, end), minimum(maximum(v, length), end)
        unearned, missed = v - closes, where(share >= closes - NEAR / YEAR, closes - opens, 0.0)
        _add(1, i, (unearned, unearned * opens, unearned * opens * opens, lump - v), t, s)
        _add(2, i, (missed, missed * closes, missed * closes * closes, lump * lump - v * v), t, s)


@compiled
def record_paydays(n: int, times: np.ndarray, kinds: np.ndarray, cohorts: np.ndarray, t: Any, s: Any) -> None:
    """Add 1, v, v^2 and v^3 to the cell of each event that changes a flow within a year. v is its next payday."""
    few, count, telling = s.few, 0, positions(0) * 0 + t.paydays.telling
    for i in range(0, n, LANES):
        within, tells = maximum(load(times, i), 1) & (YEAR - 1), telling >> (load(kinds, i) & 31) & 1
        chosen = minimum(minimum(within, tells), n - positions(i)) > 0
        count = _list(count, load(times, i), load(s.block.cell, i), load(cohorts, i), chosen, t, s)
    _end_list(count, s)
    for i in range(0, count, LANES):
        v = _next_payday(load(few.finish, i), t.paydays.per_year)
        _add(0, i, (spread(t, 1.0), v, v * v, v * v * v), t, s)
    if len(s.powers) > 1:
        _record_exceptions(count, t, s)


@compiled
def close_paydays(number: int, t: Any, s: Any, out: Any) -> None:
    """Add one simulation's cash. The tally must have been flushed, and not yet closed."""
    p, years = t.paydays, t.arriving.shape[1]
    for f in range(len(p.flows)):
        flow, paying = p.flows[f], 0.0
        for year in range(years):
            paying += p.joining[f, year]
            start = paying * p.whole[f, 0] - p.cut_short[f, year, 0]
            middle = paying * p.whole[f, 1] - p.cut_short[f, year, 1]
            end = paying * p.whole[f, 2] - p.cut_short[f, year, 2]
            for j in range(flow.first_term, flow.last_term):
                cell, sign = p.terms[j].kind * years + year, p.terms[j].date_sign
                count = p.terms[j].sign * (s.weighted[cell, flow.way - 1] if flow.way else s.totals[cell, 0])
                paying += count
                for term in range(1 + FOUR * len(s.powers) if s.totals[cell, 0] else 0):
                    table, column = divmod(term - 1, FOUR)
                    total = sign * s.powers[table, flow.way, cell, column] if term else count
                    start += total * p.shares[f, term, 0]
                    middle += total * p.shares[f, term, 1]
                    end += total * p.shares[f, term, 2]
            out.cash[number, flow.line, year, 0] += start * p.amounts[f, year]
            out.cash[number, flow.line, year, 1] += middle * p.amounts[f, year]
            out.cash[number, flow.line, year, 2] += end * p.amounts[f, year]
    for table in range(len(s.powers)):
        sums = s.powers[table]
        for way in range(len(sums)):
            for cell in range(u64(sums.shape[1])):
                for column in range(FOUR):
                    sums[way, cell, column] = 0
