"""The path kernel's reserves: each life's own, at every year end within its stay. `m` is the `Money`.

In a large book they lie far apart in memory. So they are first read in a loop that does nothing else, in which the
processor can wait for many at once. Where each cohort has many lives, those that hold each reserve are counted instead.
"""

from typing import Any

import numpy as np
from numba import float32 as f32
from numba import float64 as f64
from numba import int64 as i64
from numba import uint32 as u32
from numba import uint64 as u64

from engine.compiled import compiled, inlined
from engine.lanes import LANES, append, cast, gather, load, load_where, look_up, positions, store, where
from engine.multistate.paths.hazard_grid import YEAR, YEAR_BITS
from engine.multistate.paths.layout import BATCH, BLOCK, slot_of, year_of


@inlined
def _list_year_ends(n: int, now: np.ndarray, lives: np.ndarray, number: int, t: Any, s: Any, m: Any) -> int:
    """The stays that hold a year end, with the first such as their `start`."""
    w, count = m.spans, 0
    for i in range(0, n, LANES):
        entered, ends = load(now, i), load(s.block.ends, i)
        chosen = ((year_of(entered) + 1) << YEAR_BITS < ends) & (positions(i) < n)
        append(w.row, count, load(lives, i), chosen)
        append(w.finish, count, ends, chosen)
        count = append(w.due, count, entered, chosen)
    for i in range(0, count, LANES):
        store(w.cell, i, slot_of(load(w.row, i)))
    for i in range(0, count, LANES):
        entered = spell = load(w.due, i)
        store(w.start, i, (year_of(entered) + 1) << YEAR_BITS)
        store(w.cohort, i, look_up(s.slots, w.cell, i))
        if t.carried or m.accounts[number].bands > 1:
            before = look_up(s.spells, w.cell, i)
            spell = before if t.carried else entered
            stay = where(load(w.row, i) < BATCH, before, entered)  # a first stay is as old as the first spell
            store(w.origin, i, stay if m.accounts[number].by_stay else spell)
        store(w.due, i, spell + look_up(s.waits, w.cell, i) if t.own_waits else spell + t.waits[0])
    return count


@inlined
def _hold_throughout(count: int, status: int, m: Any) -> None:
    """A life that keeps one status has its years' reserves side by side."""
    w, held, reserves, (years, parts) = m.spans, m.held, m.reserves, m.base_reserves.shape
    own, touched = m.classes[status], f32(0)
    for i in range(0, count, LANES):
        store(w.row, i, (load(w.cohort, i) * m.class_count + own) * (years * parts))
        store(w.start, i, (load(w.start, i) >> YEAR_BITS) * parts)
        store(w.finish, i, (year_of(load(w.finish, i)) + 1) * parts)
    if len(m.holders):
        for j in range(u64(count)):
            m.holders[u32(w.row[j] + w.start[j])] += 1
            m.holders[u32(w.row[j] + w.finish[j])] -= 1
        return
    for j in range(u64(count)):
        first, last = u32(w.row[j]) + u32(w.start[j]), u32(w.row[j]) + u32(w.finish[j] - 1)
        touched += reserves[first] + reserves[(first + last) >> u64(1)] + reserves[last]
    held[len(held) - 1] = touched  # or the compiler would drop the loop
    for j in range(u64(count)):
        low, high = w.start[j], w.finish[j]
        for at in range(low & -LANES, high, LANES):
            within = (positions(at) >= low) & (positions(at) < high)
            store(held, at, load(held, at) + cast(load_where(reserves, i64(u32(w.row[j])) + at, within), f64))


@compiled
def _add_listed(count: int, m: Any) -> None:
    held, reserves, cells, rows = m.held, m.reserves, m.listed[0], m.listed[1]
    if len(m.holders):
        for j in range(u64(count)):
            m.holders[u32(rows[j])] += 1
            m.holders[u32(rows[j] + m.base_reserves.shape[1])] -= 1
        return
    for part in range(u64(m.base_reserves.shape[1])):
        for j in range(u64(count)):
            held[u32(cells[j]) + part] += reserves[u32(rows[j]) + part]


@inlined
def _hold_by_year(count: int, number: int, t: Any, m: Any) -> None:
    w, account, cells, rows = m.spans, m.accounts[number], m.listed[0], m.listed[1]
    years, parts = m.base_reserves.shape
    first = 0
    while count:
        left = 0
        for i in range(0, count, LANES):
            cohort, tick, finish = load(w.cohort, i), load(w.start, i), load(w.finish, i)
            origin, due, status = load(w.origin, i), load(w.due, i), cohort * 0 + account.first_status
            for band in range(account.bands - 1):
                status = where(tick - origin >= t.band_edges[band], status + 1, status)
            if t.states[number].claim:
                status = where((due <= tick) & (tick - due < t.benefit_period), status + account.bands, status)
            year = tick >> YEAR_BITS
            store(cells, first + i, year * parts)
            store(rows, first + i, ((cohort * m.class_count + gather(m.classes, status)) * years + year) * parts)
            more = (tick + YEAR < finish) & (positions(i) < count)
            append(w.cohort, left, cohort, more)
            append(w.origin, left, origin, more)
            append(w.due, left, due, more)
            append(w.finish, left, finish, more)
            left = append(w.start, left, tick + YEAR, more)
        first, count = first + count, left
        if first > BLOCK or not count:
            _add_listed(first, m)
            first = 0


@compiled
def hold_reserves(n: int, now: np.ndarray, lives: np.ndarray, number: int, t: Any, s: Any, m: Any) -> None:
    count = _list_year_ends(n, now, lives, number, t, s, m)
    if t.states[number].claim or m.accounts[number].bands > 1:
        _hold_by_year(count, number, t, m)
    else:
        _hold_throughout(count, m.accounts[number].first_status, m)


@compiled
def hold_for_counted(m: Any) -> None:
    """Turn the changes in the numbers of holders into reserves held."""
    (years, parts), holders, held, reserves, lives = m.base_reserves.shape, m.holders, m.held, m.reserves, 0
    for first in range(0, len(holders) - 1, years * parts):
        for at in range(u64(0), u64(years * parts), u64(parts)):
            lives += holders[u64(first) + at]
            holders[u64(first) + at] = 0
            for part in range(at, at + u64(parts)):
                held[part] += lives * f64(reserves[u64(first) + part])
    holders[len(holders) - 1] = 0
