"""The compiled simulation of individual lives. `tables` builds what it reads; docs/kernel.md explains the design.

Lives wait in a queue for each state. A whole queue moves through one stay at a time, in short loops without
branches: `clocks` says how each stay ends, `tally` counts it, and `money` accounts for it if the book needs that.
"""

from typing import Any

import numpy as np
from numba import float32 as f32
from numba import int32 as i32
from numba import uint32 as u32
from numba import uint64 as u64

from engine.compiled import cell_of, compiled, inlined, kernel
from engine.lanes import LANES, append, load, look_up, look_up_halves, minimum, positions, store, view, where
from engine.multistate.paths.clocks import (
    anniversary_clock,
    draw,
    grid_clock,
    rare_clock,
    stretch_hazards,
    surface_clock,
)
from engine.multistate.paths.layout import (
    BATCH,
    BLOCK,
    CANCELLED,
    FINISHED,
    GROUP,
    LIFE,
    NONE,
    RUNAWAY,
    SLICE_BITS,
    SLOT_BITS,
    UNLIMITED,
    mix,
    slot_of,
)
from engine.multistate.paths.money import account_for_stays, close_accounts, find_base
from engine.multistate.paths.paydays import close_paydays, needs_cohorts
from engine.multistate.paths.tally import (
    close,
    falling_due,
    flush,
    record,
    record_claims,
    record_running_on,
    record_stays_and_claims,
    take_census,
)
from engine.streams import GOLDEN

_NEVER = -(1 << 31)


@inlined
def _open_block(n: int, lives: np.ndarray, number: int, t: Any, s: Any) -> None:
    """Until a clock says otherwise, each stay lasts to the end of cover."""
    b, until_the_end, common_end = s.block, len(t.codes) + number, t.cohorts[0].end
    code, ends, slot, offset, covers = b.code, b.ends, b.slot, b.offset, s.covers
    for i in range(0, n, LANES):
        store(code, i, until_the_end)
        store(ends, i, common_end)
    if t.varied or t.carried or t.runs_on or len(t.draws) or len(s.weighted):
        for i in range(0, n, LANES):
            store(slot, i, slot_of(load(lives, i)))
    if t.varied:
        for i in range(0, n, LANES):
            age, end = look_up_halves(covers, slot, i)
            store(offset, i, age)
            store(ends, i, end)
    if needs_cohorts(t, s):
        cohort, slots = b.cohort, s.slots
        for i in range(0, n, LANES):
            store(cohort, i, load(slot, i) + slots[0] if t.listed else look_up(slots, slot, i))
    if t.runs_on and t.states[number].claim:
        for i in range(0, n, LANES):
            store(ends, i, look_up(s.claims_ends, slot, i))


@inlined
def _end_stays(n: int, now: np.ndarray, lives: np.ndarray, number: int, key: int, t: Any, s: Any) -> None:
    """Try each of the state's clocks. Those that run from issue come last."""
    b, state = s.block, t.states[number]
    for c in range(state.first_clock, state.last_clock):
        clock, clock_key = t.clocks[c], mix(u64(key) + u64(c + 1) * GOLDEN)
        if clock.since_issue:
            for i in range(0, n, LANES):
                store(b.offset, i, look_up(s.issues, b.slot, i) * -1)
        draw(n, now, lives, clock_key, clock.forward_cells - 1, b)
        if clock.multiplier != NONE:
            stretch_hazards(n, s.stretches[clock.multiplier], b)
        if clock.is_surface:
            surface_clock(n, now, lives, clock_key, clock, t, s)
        elif clock.top_rate:
            rare_clock(n, now, lives, clock_key, clock, t, s)
        else:
            grid_clock(n, now, lives, clock_key, clock, t, b)
    if state.first_annual < state.last_annual:
        anniversary_clock(n, now, lives, mix(u64(key) - u64(number + 1) * GOLDEN), number, t, s)


@compiled
def _carry_spells(n: int, claim: int, t: Any, s: Any) -> None:
    """A spell would begin as each stay outside the claim states ends; if it is linked, it is as old as the last."""
    slots, ends, spells, paid_until, claimed = s.block.slot, s.block.ends, s.spells, s.paid_until, s.claimed
    b, count, link = s.block, 0, t.link
    if not claim:
        for i in range(0, n, LANES):
            end = load(ends, i)
            if link:
                end = where(end - link <= look_up(paid_until, slots, i), end - look_up(claimed, slots, i), end)
            store(b.begin, i, end)
        for i in range(u64(n)):
            spells[u32(slots[i])] = b.begin[i]
        return
    for i in range(0, n, LANES):
        count = append(
            b.places, count, positions(i), (falling_due(i, load(ends, i), t, s) < load(ends, i)) & (positions(i) < n)
        )
    for j in range(u64(count)):
        slot, end = u32(slots[u32(b.places[j])]), ends[u32(b.places[j])]
        paid_until[slot], claimed[slot] = end, end - spells[slot]


@compiled
def _trace(n: int, now: np.ndarray, lives: np.ndarray, number: int, t: Any, s: Any, trace: np.ndarray) -> None:
    for i in range(n):
        slot, stays, end, code = slot_of(lives[i]), lives[i] >> SLOT_BITS, s.block.ends[i], s.block.code[i]
        if slot < trace.shape[0] and stays < trace.shape[1]:
            trace[slot, stays, 0], trace[slot, stays, 1], trace[slot, stays, 2] = number, now[i], end
            if code < len(t.codes) and stays + 1 < trace.shape[1]:  # the next state may have no queue to report it
                trace[slot, stays + 1, 0], trace[slot, stays + 1, 1] = t.codes[code].to, end
                trace[slot, stays + 1, 2] = t.cohorts[s.slots[slot]].end


@inlined
def _pass_on(n: int, lives: np.ndarray, state: Any, t: Any, s: Any) -> None:
    """Put each life in the queue of its next state."""
    code, ends = s.block.code, s.block.ends
    store(code, n, NONE)  # stale lanes go nowhere
    for r in range(state.first_route, state.last_route):
        to, first, width = t.routes[r].to, t.routes[r].first_code, t.routes[r].codes
        waiting, next_times, next_lives = s.waiting[to], s.times[to], s.lives[to]
        for i in range(0, n, LANES):
            going = view(load(code, i) - first, u32) < width
            append(next_times, waiting, load(ends, i), going)
            waiting = append(next_lives, waiting, load(lives, i) + BATCH, going)
        s.waiting[to] = waiting


@compiled
def _begin_stays(n: int, now: np.ndarray, lives: np.ndarray, number: int, key: int, t: Any, s: Any) -> None:
    """Find how a block of stays in one state end, and count them."""
    b, state = s.block, t.states[number]
    _open_block(n, lives, number, t, s)
    _end_stays(n, now, lives, number, key, t, s)
    if state.claim and not (t.carried or t.runs_on) and t.benefit_period == UNLIMITED:
        record_stays_and_claims(n, now, number, t, s)
    else:
        if state.claim and t.runs_on:
            record_running_on(n, now, number, t, s)
        else:
            record(n, b.ends, b.code, b.cohort, t, s)
        if state.claim:
            record_claims(n, now, number, t, s)
    if state.bands:
        take_census(n, now, lives, state, t, s)


@compiled
def _finish_stays(n: int, now: np.ndarray, lives: np.ndarray, number: int, t: Any, s: Any, trace: np.ndarray) -> None:
    state = t.states[number]
    if t.carried and (t.link or not state.claim):
        _carry_spells(n, state.claim, t, s)
    if len(trace):
        _trace(n, now, lives, number, t, s, trace)
    _pass_on(n, lives, state, t, s)


@inlined
def _queue(first: int, count: int, t: Any, s: Any) -> None:
    """Put a batch of lives in the queues of their start states."""
    cohort = cell_of(t.last_life, 0, len(t.last_life), first)
    cohort += t.last_life[cohort] <= first
    slot, step = 0, 1 if t.listed else 0
    while slot < count:
        size, own = count if t.listed else min(count, t.last_life[cohort] - first) - slot, t.cohorts[u64(cohort)]
        state = u32(own.state)
        times, lives, waiting = s.times[state], s.lives[state], s.waiting[state]
        # One tick more for a claim that is due at the start: it is in payment, and does not start again
        spell = own.start - own.head_start - (own.head_start >= own.deferred)
        if size == 1:
            times[u64(waiting)], lives[u64(waiting)] = own.start, slot
            s.slots[u64(slot)], s.spells[u64(slot)] = cohort, spell
        else:
            for i in range(0, size, LANES):
                store(times, waiting + i, own.start)
                store(lives, waiting + i, positions(slot + i))
                store(s.slots, slot + i, minimum(positions(i) * step, size - 1) + cohort)
                store(s.spells, slot + i, spell)
        s.waiting[state] += size
        slot += size
        cohort += 1


@compiled
def _load(first: int, key: int, shared_key: int, t: Any, s: Any) -> None:
    """Start the batch of lives numbered from `first`, with their own terms and multipliers."""
    count, slots = min(BATCH, t.last_life[len(t.last_life) - 1] - first), s.slots
    _queue(first, count, t, s)
    if t.varied or t.runs_on:
        for i in range(0, count, LANES):
            store(s.covers, i, look_up(t.covers, slots, i))
    if t.own_waits:
        for i in range(0, count, LANES):
            store(s.waits, i, look_up(t.waits, slots, i))
    if t.runs_on:
        for i in range(u64(count)):
            s.claims_ends[i] = t.cohorts[u32(slots[i])].claims_end
    if t.by_issue and t.varied:
        for i in range(0, count, LANES):
            store(s.issues, i, look_up(t.issues, slots, i))
    if t.link:
        for i in range(0, count, LANES):
            store(s.paid_until, i, i32(_NEVER))
    for column in range(len(t.draws)):
        own, values = t.draws[column], s.stretches[column]
        draw_key = mix(u64(key if own.drawn_for == LIFE else shared_key) ^ mix(u64(own.transition + 1)))
        for i in range(0, count, LANES):
            store(values, i, look_up(t.multipliers[column], slots, i))
        if own.slices != NONE:
            for i in range(count):
                number = (
                    first + i if own.drawn_for == LIFE else t.cohorts[slots[i]].group if own.drawn_for == GROUP else 0
                )
                values[i] *= t.slices[own.slices, mix(draw_key + u64(number) * GOLDEN) >> u64(64 - SLICE_BITS)]
        for i in range(count):
            values[i] = f32(1) / max(values[i], f32(1e-25))


@inlined
def _can_be_left(state: Any) -> bool:
    return state.first_clock < state.last_clock or state.first_annual < state.last_annual


@inlined
def _all_settled(t: Any, s: Any) -> bool:
    moving = 0
    for number in range(len(t.states)):
        if _can_be_left(t.states[number]):
            moving += s.waiting[number]
    return moving == 0


@kernel
def simulate(keys: np.ndarray, t: Any, s: Any, m: Any, out: Any, cancel: np.ndarray, trace: np.ndarray) -> int:
    """Add to `out` a simulation for each pair of keys: one for its lives, one for its uncertain multipliers.

    `t`, `s`, `m` and `out` are the `Tables`, `Scratch`, `Money` and `Output`. If `m` is None, its code is not even
    compiled. With money and no keys, it finds the base. `trace` takes the stays of the first few lives, if it has room.
    """
    if m is not None and not keys.shape[1]:
        find_base(t, m)
    for simulation in range(keys.shape[1]):
        untallied = 0
        for first in range(0, t.last_life[len(t.last_life) - 1], BATCH):
            _load(first, keys[0, simulation], keys[1, simulation], t, s)
            key, moved = mix(keys[0, simulation] + u64(first + 1) * GOLDEN), 1
            while moved:
                if cancel[0]:
                    return CANCELLED
                moved, all_settled = 0, _all_settled(t, s)
                for number in range(len(t.states)):
                    waiting = s.waiting[number]
                    if not (all_settled or _can_be_left(t.states[number])):
                        continue  # its queue is taken once, when it is full
                    if waiting and s.lives[number, 0] >> SLOT_BITS > t.most_stays:
                        return RUNAWAY
                    for start in range(0, waiting, BLOCK):
                        n, now, lives = min(waiting - start, BLOCK), s.times[number, start:], s.lives[number, start:]
                        _begin_stays(n, now, lives, number, key, t, s)
                        if m is not None:
                            account_for_stays(n, now, lives, number, t, s, m)
                        _finish_stays(n, now, lives, number, t, s, trace[: 0 if first else len(trace)])
                    moved, s.waiting[number] = moved + waiting, 0
                untallied += moved
                if untallied > 1 << 18:
                    flush(t, s)
                    untallied = 0
        flush(t, s)
        close_paydays(simulation, t, s, out)
        close(simulation, t, s, out)
        if m is not None:
            close_accounts(simulation, m, out)
    return FINISHED
