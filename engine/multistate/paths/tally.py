"""The path kernel's records: events by kind and year, and the years spent and lives present that follow.

The kinds of event are the codes; then for each state a claim that starts, one that carries on, and one that stops;
then each code again, for a stay whose end also ends a claim; and last a kind for what is not to be counted.
"""

from typing import Any

import numpy as np
from numba import int64 as i64
from numba import uint32 as u32
from numba import uint64 as u64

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
from engine.multistate.paths.hazard_grid import YEAR, YEAR_BITS
from engine.multistate.paths.layout import BATCH, COUNT_BITS, share_of_year, slot_of, year_of
from engine.multistate.paths.paydays import needs_cohorts, record_paydays
from engine.scatter import FOUR, add_counts, add_weights

ENDED, STARTED, CARRIED_ON, STOPPED, WITH_CLAIM = range(5)  # blocks of kinds after the transitions', a state to each


@inlined
def kind_of(block: int, state: int, t: Any) -> int:
    return len(t.codes) + block * len(t.states) + state


@compiled
def record(n: int, times: np.ndarray, kinds: np.ndarray, cohorts: np.ndarray, t: Any, s: Any) -> None:
    """Count events by kind and year, with the time into the year at which each fell."""
    cells, tally, years = s.block.cell, s.tally, t.arriving.shape[1]
    for i in range(0, n, LANES):
        store(cells, i, load(kinds, i) * years + year_of(load(times, i)))
    store(cells, n, positions(len(tally) - LANES))
    for i in range(0, n, LANES):
        add_counts(tally, cells, times, i, 1 << COUNT_BITS)
    if len(s.weighted):
        store(cohorts, n, 0)
        for i in range(0, n, LANES):
            add_weights((s.weighted, s.odd_lanes), cells, t.weights, cohorts, i, share_of_year(load(times, i)))
    if len(s.powers):
        record_paydays(n, times, kinds, cohorts, t, s)


@inlined
def falling_due(i: int, entered: Any, t: Any, s: Any) -> Any:
    """When the deferred period of each life's spell ends."""
    spell = look_up(s.spells, s.block.slot, i) if t.carried else entered
    return spell + look_up(s.waits, s.block.slot, i) if t.own_waits else spell + t.waits[0]


@compiled
def record_claims(n: int, now: np.ndarray, state: int, t: Any, s: Any) -> None:
    b, count, started, carried_on = s.block, 0, kind_of(STARTED, state, t), kind_of(CARRIED_ON, state, t)
    for i in range(0, n, LANES):
        entered = load(now, i)
        due = falling_due(i, entered, t, s)
        begin, finish = maximum(due, entered), due + minimum(load(b.ends, i) - due, t.benefit_period)
        claims = (begin < finish) & (positions(i) < n)
        append(b.kind, count, where(due < entered, positions(0) * 0 + carried_on, started), claims)
        if needs_cohorts(t, s):
            append(b.claimant, count, load(b.cohort, i), claims)
        append(b.begin, count, begin, claims)
        count = append(b.finish, count, finish, claims)
    record(count, b.begin, b.kind, b.claimant, t, s)
    for i in range(0, count, LANES):
        store(b.kind, i, kind_of(STOPPED, state, t))
    record(count, b.finish, b.kind, b.claimant, t, s)


@compiled
def record_stays_and_claims(n: int, now: np.ndarray, state: int, t: Any, s: Any) -> None:
    """Where a claim lies within one stay and lasts to its end, one count serves for both ends; `flush` parts them."""
    b, count, with_claim, started = s.block, 0, kind_of(WITH_CLAIM, 0, t), kind_of(STARTED, state, t)
    ends, codes, kinds, begin = b.ends, b.code, b.finish, b.begin
    for i in range(0, n, LANES):
        due = falling_due(i, load(now, i), t, s)
        claims, code = (due < load(ends, i)) & (positions(i) < n), load(codes, i)
        store(kinds, i, where(claims, code + with_claim, code))
        if needs_cohorts(t, s):
            append(b.claimant, count, load(b.cohort, i), claims)
        count = append(begin, count, due, claims)
    for i in range(0, count, LANES):
        store(b.kind, i, started)
    record(n, ends, kinds, b.cohort, t, s)
    record(count, begin, b.kind, b.claimant, t, s)


@compiled
def record_running_on(n: int, now: np.ndarray, state: int, t: Any, s: Any) -> None:
    """Stays in a claim state that may outlast cover. They are counted up to its end, and only claims go further."""
    b, ended = s.block, kind_of(ENDED, state, t)
    uncounted = (len(s.tally) - LANES) // t.arriving.shape[1] - 1
    count = 0
    for i in range(0, n, LANES):
        cover, ends = look_up_halves(s.covers, b.slot, i)[1], load(b.ends, i)
        counted = where(load(now, i) < cover, cover * 0 + ended, uncounted)
        store(b.begin, i, maximum(minimum(ends, cover), 0))
        store(b.kind, i, where(ends < cover, load(b.code, i), counted))
        count = append(b.places, count, positions(i), (ends >= cover) & (positions(i) < n))
    for at in b.places[:count]:
        if b.code[at] < len(t.codes) and not t.states[t.codes[b.code[at]].to].claim:
            b.code[at] = ended
    record(n, b.begin, b.kind, b.cohort, t, s)


@inlined
def year_ends_within(n: int, now: np.ndarray, b: Any) -> int:
    """List in `places` the stays that hold a year end."""
    ends, places, count = b.ends, b.places, 0
    for i in range(0, n, LANES):
        holds = (year_of(load(now, i)) < year_of(load(ends, i))) & (positions(i) < n)
        count = append(places, count, positions(i), holds)
    return count


@inlined
def status_at(tick: int, origin: int, due: int, claim: int, bands: int, t: Any) -> int:
    """A life's band of duration since `origin`; after all the bands, if it is claiming."""
    band = 0
    while band < bands - 1 and tick - origin >= t.band_edges[band]:
        band += 1
    return band + bands if claim and due <= tick < due + t.benefit_period else band


@compiled
def take_census(n: int, now: np.ndarray, lives: np.ndarray, state: Any, t: Any, s: Any) -> None:
    """Count the lives in a state at each year end, by the length of the stay or spell, and whether claiming."""
    b = s.block
    for j in range(year_ends_within(n, now, b)):
        at = u32(b.places[j])
        slot = u32(slot_of(lives[at]))
        cohort = t.cohorts[u32(s.slots[slot])]
        stay = now[at] - (cohort.head_start if lives[at] < BATCH else 0)
        spell = i64(s.spells[slot] if t.carried else now[at])
        for year in range(max(now[at] - 1, 0) >> YEAR_BITS, (b.ends[at] - 1) >> YEAR_BITS):
            origin, tick = stay if state.by_stay else spell, (year + 1) << YEAR_BITS
            cell = state.census + status_at(tick, origin, spell + cohort.deferred, state.claim, state.bands, t)
            s.census[0, year, cell] += 1
            for way in range(1, len(s.census)):
                s.census[way, year, cell] += t.weights[s.slots[slot], way - 1]


@inlined
def _part(sums: np.ndarray, both: int, stay: int, claim: int) -> None:
    """Move what was added for stays that ended with their claims to the rows of each."""
    for column in range(FOUR):
        sums[stay, column] += sums[both, column]
        sums[claim, column] += sums[both, column]
        sums[both, column] = 0


@compiled
def flush(t: Any, s: Any) -> None:
    """Move the tally to the totals, before its sums of ticks can overflow."""
    moves, (ways, years, _), tally, weighted, totals = len(t.codes), t.arriving.shape, s.tally, s.weighted, s.totals
    for cell in range(u64(len(weighted))):
        for column in range(FOUR):
            weighted[cell, column] += s.odd_lanes[cell, column]
            s.odd_lanes[cell, column] = 0
    for code in range(moves + len(t.states)):
        state = t.codes[code].source if code < moves else code - moves
        if not t.states[state].claim:
            continue
        for year in range(years):
            cell, stop = code * years + year, kind_of(STOPPED, state, t) * years + year
            both = len(totals) + cell
            tally[cell] += tally[both]
            tally[stop] += tally[both]
            tally[both] = 0
            if len(weighted):
                _part(weighted, both, cell, stop)
            for table in range(len(s.powers)):
                for way in range(ways):
                    _part(s.powers[table, way], both, cell, stop)
    for cell in range(len(totals)):
        if tally[cell]:
            count, ticks = divmod(tally[cell], (1 << COUNT_BITS) + cell % years * YEAR)
            totals[cell, 0] += count
            totals[cell, 1] += ticks * (1 / YEAR)
            tally[cell] = 0


@inlined
def _events(kind: int, year: int, way: int, t: Any, s: Any) -> tuple[float, float]:
    """How many there were, and the fractions of the year that had gone."""
    cell = kind * t.arriving.shape[1] + year
    if way:
        return s.weighted[cell, way - 1], s.weighted[cell, way + 1]
    return s.totals[cell, 0], s.totals[cell, 1]


@compiled
def close(number: int, t: Any, s: Any, out: Any) -> None:
    """Turn one simulation's events into years spent and lives present, and add them to those of other segments."""
    ways, years, states = t.arriving.shape
    for way in range(ways):
        for state in range(states):
            present, claiming, column = 0.0, 0.0, t.states[state].claim_column
            for year in range(years):
                present += t.arriving[way, year, state]
                spent = present - t.late[way, year, state]
                for code in range(len(t.codes)):
                    count, elapsed = _events(code, year, way, t, s)
                    if t.codes[code].to == state:
                        present, spent = present + count, spent + (count - elapsed)
                    elif t.codes[code].source == state:
                        present, spent = present - count, spent - (count - elapsed)
                        out.transitions[number, way, year, t.codes[code].transition] += count
                count, elapsed = _events(kind_of(ENDED, state, t), year, way, t, s)
                if not t.states[state].queued and year == (t.cohorts[0].end - 1) >> YEAR_BITS:
                    count, elapsed = present, present * (t.cohorts[0].end * (1 / YEAR) - year)
                out.lives[number, way, year, state] += present
                out.cover_ended[number, way, year, state] += count
                out.years_in_state[number, way, year, state] += spent - (count - elapsed)
                present -= count
                if not t.states[state].claim:
                    continue
                spent = claiming
                for block in range(STARTED, WITH_CLAIM):
                    count, elapsed = _events(kind_of(block, state, t), year, way, t, s)
                    sign = -1.0 if block == STOPPED else 1.0
                    claiming, spent = claiming + sign * count, spent + sign * (count - elapsed)
                    if block == STARTED:
                        out.claims_started[number, way, year] += count
                out.years_claiming[number, way, year, column] += spent
                out.lives_claiming[number, way, year, column] += claiming
        for year in range(years):
            for cell in range(s.census.shape[2]):
                out.lives_by_duration[number, way, year, cell] = s.census[way, year, cell]
    for cell in range(len(s.totals)):
        s.totals[cell, 0] = s.totals[cell, 1] = 0
    for cell in range(len(s.weighted)):
        for way in range(s.weighted.shape[1]):
            s.weighted[cell, way] = 0
    for way in range(ways):
        for year in range(years):
            for cell in range(s.census.shape[2]):
                s.census[way, year, cell] = 0
