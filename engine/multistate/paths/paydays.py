"""Cash from the dates of events alone, for policies that are issued as a year begins. docs/kernel.md has the method."""

from typing import Any

import numpy as np
from numba import uint64 as u64

from engine.compiled import compiled
from engine.lanes import LANES, floor, load, spread, where
from engine.multistate.paths.layout import POWERS, share_of_year
from engine.scatter import add_columns, add_weighted_columns


@compiled
def record_paydays(n: int, times: np.ndarray, cells: np.ndarray, cohorts: np.ndarray, t: Any, s: Any) -> None:
    """Add the powers of each event's next payday, v, to its cell of the tally, in each way of counting."""
    per_year = t.paydays.per_year
    for i in range(0, n, LANES):
        share = share_of_year(load(times, i))
        v = floor(share * -per_year) * (-1 / per_year)
        columns = v, v * v, v * v * v, where(share < 1.0, spread(t, 1.0), 0.0)
        if len(s.powers) > 1:
            add_weighted_columns(s.powers, cells, i, columns, t.weights, cohorts)
        else:
            add_columns(s.powers, cells, i, columns)


@compiled
def close_paydays(number: int, t: Any, s: Any, out: Any) -> None:
    """Add one simulation's cash. The tally must have been flushed, and not yet closed."""
    p, years = t.paydays, t.arriving.shape[1]
    for f in range(len(p.flows)):
        flow, paying = p.flows[f], 0.0
        for year in range(years):
            paying += p.joining[f, year]
            start, middle, end = paying * p.whole[f, 0], paying * p.whole[f, 1], paying * p.whole[f, 2]
            for j in range(flow.first_term, flow.last_term):
                cell, sign = p.terms[j].kind * years + year, p.terms[j].sign
                count = sign * (s.weighted[cell, flow.way - 1] if flow.way else s.totals[cell, 0])
                paying += count
                for power in range(1 + POWERS):
                    total = sign * s.powers[flow.way, cell, power - 1] if power else count
                    start += total * p.shares[f, power, 0]
                    middle += total * p.shares[f, power, 1]
                    end += total * p.shares[f, power, 2]
            out.cash[number, flow.line, year, 0] += start * p.amounts[f, year]
            out.cash[number, flow.line, year, 1] += middle * p.amounts[f, year]
            out.cash[number, flow.line, year, 2] += end * p.amounts[f, year]
    for way in range(len(s.powers)):
        for cell in range(u64(s.powers.shape[1])):
            for power in range(POWERS):
                s.powers[way, cell, power] = 0
