"""The path kernel's cash: what is paid over spans of time and at events, for sixteen lives at once.

`m` is the `Money`, and `m.spans` lists the lives. Cash is kept by year as its total, and its totals times u and u^2,
u being the time in the year at which it is paid. An `ENTRY` serves all the flows that are timed alike, up to four.
"""

from typing import Any

from numba import float64 as f64
from numba import uint32 as u32
from numba import uint64 as u64

from engine.compiled import compiled, inlined
from engine.lanes import (
    LANES,
    append,
    cast,
    floor,
    gather,
    load,
    look_up,
    maximum,
    minimum,
    positions,
    spread,
    store,
    where,
)
from engine.multistate.paths.hazard_grid import YEAR, YEAR_BITS
from engine.multistate.paths.layout import ADVANCE, ARREARS, CONTINUOUS, MID_YEAR, NEAR, NONE, ONES, year_of
from engine.scatter import FOUR, add_products

_NEAR = NEAR / YEAR


@inlined
def _years(ticks: Any) -> Any:
    return cast(ticks, f64) * (1 / YEAR)


@inlined
def _note(i: int, entry: Any, year: Any, policy_year: Any, claim_year: Any, moments: tuple[Any, ...], m: Any) -> None:
    """Keep sixteen lives' moments, with the year to add them to and the row of factors to multiply them by."""
    w, claim_year, own = m.spans, minimum(claim_year, entry.claim_years - 1), spread(m, 1.0)
    if entry.shape != NONE:
        place = look_up(m.shapes[entry.shape], w.cohort, i) * entry.pattern_years
        place += minimum(maximum(policy_year, 0), entry.pattern_years - 1)
        own = gather(m.patterns, place * entry.claim_years + maximum(claim_year, 0) + entry.pattern)
    store(w.cell, i, year * 3 + entry.first_cell)
    store(w.row, i, minimum(policy_year, entry.policy_years - 1) * entry.claim_years + claim_year + entry.first_row)
    store(w.paid, i, moments[0] * own)
    store(w.first_moment, i, moments[1] * own)
    store(w.second_moment, i, moments[2] * own)


@inlined
def _note_repeats(i: int, entry: Any, year: Any, policy_year: Any, m: Any) -> None:
    """A piece that stands for several years is added where it holds until taken off. `gather_cash` gives it factors."""
    w = m.spans
    repeating, lag = load(w.repeats, i) > 1, minimum(maximum(policy_year - year - entry.least_lag, 0), entry.lags - 1)
    cell = (lag * (m.cash.shape[1] + 1) + year) * 3 + entry.first_repeat
    store(w.cell, i, where(repeating, cell, load(w.cell, i)))
    store(w.row, i, where(repeating, ONES, load(w.row, i)))


@compiled
def _enter(n: int, entry: Any, repeating: bool, m: Any) -> None:
    """Add what was noted."""
    w, accrued, amounts, factors = m.spans, m.accrued, m.amounts[entry.block], m.factors
    paid, first, second = w.paid, w.first_moment, w.second_moment
    cohorts, rows, cells, repeats = w.cohort, w.row, w.cell, w.repeats
    for j in range(u64(n)):
        add_products(accrued, cells[j], amounts, cohorts[j], factors, rows[j], (paid[j], first[j], second[j]))
    if not repeating:
        return
    count = 0
    for i in range(0, n, LANES):
        count = append(rows, count, positions(i), (load(repeats, i) > 1) & (positions(i) < n))
    for number in range(u64(count)):
        j = u32(rows[number])
        beyond = cells[j] + 3 * repeats[j]
        add_products(accrued, beyond, amounts, cohorts[j], factors, ONES, (-paid[j], -first[j], -second[j]))


@inlined
def _instalments(low: Any, high: Any, term: Any, to_year: Any, entry: Any) -> tuple[Any, Any, Any]:
    """The moments of a rate of 1 a year between two times since issue. A last, broken period is paid in proportion."""
    per_year, length, early = entry.per_year, 1 / entry.per_year, entry.timing == ADVANCE
    nudge = 1 + per_year * (-_NEAR if early else _NEAR)
    first, beyond = floor(low * per_year + nudge), floor(high * per_year + nudge)
    paid, u = (beyond - first) * length, (first + beyond - 1.0) * (length / 2) + to_year
    last = floor((term + _NEAR) * per_year)
    stub = where(term - last * length > _NEAR, term - last * length, 0.0)
    if early:
        stub = where((stub > 0.0) & (first <= last) & (last < beyond), stub - length, 0.0)
        stub_u = last * length + to_year
    else:
        stub, stub_u = where((high > term - _NEAR) & (low <= term - _NEAR), stub, 0.0), term + to_year
    square = u * u + (paid * paid - length * length) * (1 / 12)
    return paid + stub, paid * u + stub * stub_u, paid * square + stub * stub_u * stub_u


@compiled
def _note_pieces(n: int, entry: Any, m: Any) -> None:
    w = m.spans
    for i in range(0, n, LANES):
        start, issue, term = load(w.start, i), load(w.issue, i), look_up(m.terms[entry.follows_claims], w.cohort, i)
        year, policy_year = start >> YEAR_BITS, (start - issue) >> YEAR_BITS
        low, high = minimum(_years(start - issue), term), minimum(_years(load(w.end, i) - issue), term)
        paid, to_year = high - low, _years(issue - (year << YEAR_BITS))
        if entry.timing == CONTINUOUS:
            u = (low + high) * 0.5 + to_year
            moments = paid, paid * u, paid * (u * u + paid * paid * (1 / 12))
        elif entry.timing == MID_YEAR:
            u = cast(policy_year, f64) + 0.5 + to_year
            moments = paid, paid * u, paid * u * u
        else:
            moments = _instalments(low, high, term, to_year, entry)
        _note(i, entry, year, policy_year, (start - load(w.due, i)) >> YEAR_BITS, moments, m)
        _note_repeats(i, entry, year, policy_year, m)


@inlined
def _cut_pieces(n: int, occasion: Any, m: Any) -> None:
    """End each span's first piece at the next year end, anniversary or year of claim. Years all alike count as one."""
    w, last_claim_year = m.spans, occasion.claim_years - 1
    for i in range(0, n, LANES):
        start, finish, issue, due = load(w.start, i), load(w.finish, i), load(w.issue, i), load(w.due, i)
        year, policy_year, claim_year = start >> YEAR_BITS, (start - issue) >> YEAR_BITS, (start - due) >> YEAR_BITS
        end = minimum(finish, minimum((year + 1) << YEAR_BITS, issue + ((policy_year + 1) << YEAR_BITS)))
        store(w.end, i, where(claim_year < last_claim_year, minimum(end, due + ((claim_year + 1) << YEAR_BITS)), end))
        alike = (policy_year >= occasion.steady_from) & (claim_year >= last_claim_year)
        repeats = where(alike, maximum((finish - start - occasion.margin) >> YEAR_BITS, 1), 1)
        store(w.repeats, i, where(start == year << YEAR_BITS, repeats, load(w.repeats, i)))


@inlined
def _keep_the_rest(n: int, w: Any) -> int:
    left = 0
    for i in range(0, n, LANES):
        end, finish, repeats = load(w.end, i), load(w.finish, i), load(w.repeats, i)
        cohort, issue, due = load(w.cohort, i), load(w.issue, i), load(w.due, i)
        at_year_end = (end & (YEAR - 1)) == 0
        start = where(at_year_end, end + ((repeats - 1) << YEAR_BITS), end)
        more = (start < finish) & (positions(i) < n)
        append(w.cohort, left, cohort, more)
        append(w.issue, left, issue, more)
        append(w.due, left, due, more)
        append(w.repeats, left, repeats, more)
        append(w.finish, left, finish, more)
        left = append(w.start, left, start, more)
    return left


@compiled
def accrue(n: int, occasion: Any, t: Any, m: Any) -> None:
    """Add an occasion's yearly flows from each `start` to its `finish`, a piece at a time. A claim began at `due`."""
    w = m.spans
    for i in range(0, n, LANES):
        store(w.issue, i, look_up(t.issues, w.cohort, i))
        store(w.repeats, i, 1)
    while n:
        _cut_pieces(n, occasion, m)
        for number in range(occasion.first_entry, occasion.last_entry):
            _note_pieces(n, m.entries[number], m)
            _enter(n, m.entries[number], True, m)
        n = _keep_the_rest(n, w)


@compiled
def pay(n: int, occasion: Any, t: Any, m: Any) -> None:
    """Add an occasion's lump sums, for events at each `start`."""
    w = m.spans
    for number in range(occasion.first_entry, occasion.last_entry):
        entry = m.entries[number]
        for i in range(0, n, LANES):
            tick, issue = load(w.start, i), look_up(t.issues, w.cohort, i)
            year, policy_year, time = year_of(tick), year_of(tick - issue), _years(tick - issue)
            if entry.timing == MID_YEAR:
                time = cast(policy_year, f64) + 0.5
            elif entry.timing == ARREARS:
                time = maximum(floor((_NEAR - time) * entry.per_year) * -1.0, 1.0) * (1 / entry.per_year)
                if entry.clipped:
                    time = minimum(time, look_up(m.terms[entry.follows_claims], w.cohort, i))
            u = time + _years(issue - (year << YEAR_BITS))
            _note(i, entry, year, policy_year, year * 0, (spread(m, 1.0), u, u * u), m)
        _enter(n, entry, False, m)


@inlined
def _spread_repeats(entry: Any, m: Any) -> None:
    accrued, factors, years = m.accrued, m.factors, m.cash.shape[1]
    for lag in range(entry.lags):
        first = entry.first_repeat + lag * (years + 1) * 3
        for year in range(years):
            policy_year = min(max(year + lag + entry.least_lag, 0), entry.policy_years - 1)
            own = entry.first_row + (policy_year + 1) * entry.claim_years - 1
            for power in range(3):
                at = first + year * 3 + power
                add_products(accrued, entry.first_cell + year * 3 + power, accrued, at, factors, own, (1.0,))
                add_products(accrued, at + 3, accrued, at, factors, ONES, (1.0,))


@compiled
def gather_cash(m: Any) -> None:
    """Move what has been added to `cash`."""
    for entry in m.entries:
        _spread_repeats(entry, m)
    accrued, years = m.accrued, m.cash.shape[1]
    for flow in range(len(m.lines)):
        for year in range(years):
            for power in range(3):
                m.cash[flow, year, power] = accrued[(flow // FOUR * years + year) * 3 + power, flow % FOUR]
    for at in range(u64(len(accrued))):
        for lane in range(FOUR):
            accrued[at, lane] = 0
