"""Cash from the dates of events alone, for policies that are all issued at time 0. docs/kernel.md has the method."""

from typing import Any

import numpy as np
from numba import int64 as i64
from numba import uint32 as u32
from numba import uint64 as u64

from engine.compiled import compiled
from engine.lanes import add_powers
from engine.multistate.paths.hazard_grid import YEAR, YEAR_BITS
from engine.multistate.paths.layout import POWERS


@compiled
def record_paydays(n: int, times: np.ndarray, cells: np.ndarray, cohorts: np.ndarray, t: Any, s: Any) -> None:
    """Add the powers of each event's next payday to its cell of the tally, in each way of counting."""
    powers, per_year, ways = s.powers, t.paydays.per_year, t.arriving.shape[0]
    for i in range(u64(n)):
        tick = (max(i64(times[i]), 1) - 1) & (YEAR - 1)
        payday = (((tick + 1) * per_year + YEAR - 1) >> YEAR_BITS) * (1 / per_year)
        early, first = 1.0 if tick < YEAR - 1 else 0.0, i64(u32(cells[i])) * ways
        add_powers(powers, first, payday, early, 1.0)
        for way in range(1, ways):
            add_powers(powers, first + way, payday, early, t.weights[u32(cohorts[i]), way - 1])


@compiled
def close_paydays(number: int, t: Any, s: Any, out: Any) -> None:
    """Add one simulation's cash. The tally must have been flushed, and not yet closed."""
    p, (ways, years, _) = t.paydays, t.arriving.shape
    for f in range(len(p.flows)):
        flow = p.flows[f]
        paying = flow.paying
        for year in range(years):
            start, middle, end = paying * p.whole[f, 0], paying * p.whole[f, 1], paying * p.whole[f, 2]
            for j in range(flow.first_term, flow.last_term):
                cell, sign = p.terms[j].kind * years + year, p.terms[j].sign
                count = sign * (s.weighted[cell, flow.way - 1] if flow.way else s.totals[cell, 0])
                paying += count
                for power in range(1 + POWERS):
                    total = sign * s.powers[cell * ways + flow.way, power - 1] if power else count
                    start += total * p.shares[f, power, 0]
                    middle += total * p.shares[f, power, 1]
                    end += total * p.shares[f, power, 2]
            out.cash[number, flow.line, year, 0] += start * p.amounts[f, year]
            out.cash[number, flow.line, year, 1] += middle * p.amounts[f, year]
            out.cash[number, flow.line, year, 2] += end * p.amounts[f, year]
    for cell in range(u64(len(s.powers))):
        for power in range(POWERS):
            s.powers[cell, power] = 0
