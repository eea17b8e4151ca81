"""Simulate the lives of a book, path by path: run the kernel on each segment's tables, and add up the results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from engine import limits, streams
from engine.lanes import LANES, aligned
from engine.multistate.model import counted, experience
from engine.multistate.model.basis import Basis
from engine.multistate.model.own_reserves import OwnReserves, base_state
from engine.multistate.model.payments import Payments
from engine.multistate.paths import layout as k
from engine.multistate.paths import money_tables, payday_tables, tables
from engine.multistate.paths.hazard_grid import YEAR
from engine.multistate.paths.kernel import simulate
from engine.multistate.paths.tally import WITH_CLAIM
from engine.problems import Cancelled, InputError
from engine.reference import Reference
from engine.study import Arrays, Cancel

Packed = TypeVar("Packed", k.Tables, k.Money)
_NO_TRACE = np.zeros((0, 0, 3), np.int64)


def _contiguous(packed: Packed) -> Packed:
    return type(packed)._make(np.ascontiguousarray(a) if isinstance(a, np.ndarray) else a for a in packed)


def _scratch(t: k.Tables, bands: int) -> k.Scratch:
    width, (ways, years, states) = k.BATCH + LANES, t.arriving.shape
    cells = (len(t.codes) + WITH_CLAIM * states) * years
    tallies = cells + (len(t.codes) + states + 1) * years + LANES
    block, few = (k.Block(*aligned((len(k.Block._fields), k.BLOCK + LANES), np.int32)) for _ in range(2))
    block.offset[:] = t.covers[:1].astype(np.int32)
    slots, spells, claims_ends, waits, issues, paid_until, claimed = np.zeros((7, width), np.int32)
    weighted, odd_lanes = aligned((2, tallies if ways > 1 else 0, 4))
    return k.Scratch(
        times=aligned((states, width), np.int32),
        lives=aligned((states, width), np.int32),
        waiting=np.zeros(states, np.int64),
        block=block,
        few=few,
        slots=slots,
        spells=spells,
        covers=np.zeros(width, np.int64),
        claims_ends=claims_ends,
        waits=waits,
        issues=issues,
        paid_until=paid_until,
        claimed=claimed,
        stretches=np.ones((len(t.draws) + 1, width), np.float32),
        tally=np.zeros(tallies, np.int64),
        totals=np.zeros((cells, 2)),
        weighted=weighted,
        odd_lanes=odd_lanes,
        powers=aligned((t.paydays.tables, ways, tallies, 4)),
        census=np.zeros((ways, years, bands)),
    )


def _output(shapes: dict[str, tuple[int, ...]], count: int) -> Arrays:
    unused = {"cash": (0, 0, 3), "reserves": (0, 0)}
    return {name: np.zeros((count, *shape), np.float32) for name, shape in (unused | shapes).items()}


@dataclass(frozen=True, eq=False)
class Part:
    """One segment, ready for the kernel."""

    number: int
    tables: k.Tables
    money: k.Money | None

    def run(self, keys: np.ndarray, out: Arrays, cancel: Cancel, trace: np.ndarray = _NO_TRACE) -> k.Money | None:
        own = _contiguous(self.tables)
        money = self.money and money_tables.with_scratch(_contiguous(self.money), own.last_life[-1])
        scratch = _scratch(own, out["lives_by_duration"].shape[-1])
        given = Reference(own), Reference(scratch), money and Reference(money), Reference(k.Output(**out))
        status = simulate(keys, *given, cancel.flag, trace)
        if status == k.CANCELLED:
            raise Cancelled
        if status == k.RUNAWAY:
            message = f"a life passed the limit of {limits.TRANSITIONS_PER_LIFE:,} transitions; lower the intensities"
            raise InputError(message, ("model", "transitions"))
        return money

    def sample(self, rows: np.ndarray, lives: np.ndarray) -> "Part":
        """So many lives of some of its cohorts. Its results vary as theirs do, but their mean is of no use."""
        t = self.tables
        t = t._replace(
            cohorts=t.cohorts[rows],
            covers=t.covers[rows],
            waits=t.waits[rows],
            issues=t.issues[rows],
            last_life=np.cumsum(lives),
            weights=t.weights[rows] if len(t.weights) else t.weights,
            multipliers=t.multipliers[:, rows],
            arriving=np.zeros(t.arriving.shape),
            listed=False,
            paydays=t.paydays._replace(joining=0 * t.paydays.joining, cut_short=0 * t.paydays.cut_short),
        )
        return Part(self.number, t, self.money and money_tables.of_cohorts(self.money, rows))

    def with_base(self, shapes: dict[str, tuple[int, ...]]) -> "Part":
        if self.money is None or not len(self.money.lines):
            return self
        lives = np.diff(self.tables.last_life, prepend=0)[:, None]
        whole = replace(self, money=self.money._replace(amounts=self.money.amounts * lives))
        found: Any = whole.run(np.zeros((2, 0), np.uint64), _output(shapes, 0), Cancel())
        return replace(self, money=self.money._replace(base_cash=found.cash))


@dataclass(frozen=True, eq=False)
class PathSimulator:
    parts: tuple[Part, ...]
    shapes: dict[str, tuple[int, ...]]
    at_issue: np.ndarray | None  # the cash that is certain
    from_counts: tuple[counted.Counted, ...]
    seed: int
    purpose: str = "lives"

    @classmethod
    def of(
        cls,
        basis: Basis,
        seed: int,
        weights: Sequence[np.ndarray] | None = None,
        payments: Payments | None = None,
        reserves: Sequence[OwnReserves] | None = None,
    ) -> "PathSimulator":
        """Cash is tallied if `payments` are given, and reserves if they are. Both go by segment, as do the weights."""
        weights = weights or [np.ones((len(segment.cohorts), 1)) for segment in basis.segments]
        shapes, parts, at_issue = experience.shapes(basis, weights[0].shape[1]), [], None
        from_counts, tallied = list[counted.Counted](), list(payments.terms if payments else ())
        if payments:
            shapes["cash"] = len(payments.lines), basis.years, 3
            at_issue = experience.cash_at_issue(basis, payments) @ experience.SHARES_OF_MOMENTS
            from_counts, tallied[0] = counted.split(basis, tallied[0], weights[0])
        yearly = tuple(own for own in from_counts if counted.is_yearly(own.payment))
        dated = [own for own in from_counts if own not in yearly]
        if reserves:
            shapes["reserves"] = reserves[0].base.shape[::-1]
        with_money = bool(reserves) or any(p.when != "issue" for terms in tallied for p in terms.payments)
        for number, segment in enumerate(basis.segments):
            if len(rows := np.flatnonzero(segment.cohorts.lives)):
                queue_all = with_money or payday_tables.needs_every_end(dated, segment)
                own, money = tables.pack(basis, segment, rows, weights[number], queue_all), None
                if dated:
                    own = own._replace(paydays=payday_tables.pack(dated, own, base_state(segment)))
                if with_money:
                    terms, held = tallied[number] if payments else None, reserves[number] if reserves else None
                    money = money_tables.pack(segment, rows, own.codes, terms, held, basis.years)
                parts.append(Part(number, own, money).with_base(shapes))
        return cls(tuple(parts), shapes, at_issue, yearly, seed)

    def with_rates_of(self, basis: Basis, weights: Sequence[np.ndarray]) -> "PathSimulator":
        """The same book and money, on other intensities."""
        parts = []
        for part in self.parts:
            segment = basis.segments[part.number]
            rows, queue_all = np.flatnonzero(segment.cohorts.lives), bool(part.tables.states["queued"].all())
            own = tables.pack(basis, segment, rows, weights[part.number], queue_all)
            parts.append(replace(part, tables=own._replace(paydays=part.tables.paydays)))
        return replace(self, parts=tuple(parts))

    @property
    def size(self) -> int:
        """In bytes, leaving out the money."""
        return sum(array.nbytes for part in self.parts for array in part.tables if isinstance(array, np.ndarray))

    def _keys(self, part: Part, simulations: np.ndarray) -> np.ndarray:
        purposes = f"{self.purpose} {part.number}" if part.number else self.purpose, "uncertainty"
        return np.array([streams.keys_of(self.seed, purpose, simulations) for purpose in purposes])

    def __call__(self, start: int, stop: int, cancel: Cancel) -> Arrays:
        return self.simulate(np.arange(start, stop), cancel)

    def simulate(self, simulations: np.ndarray, cancel: Cancel) -> Arrays:
        out = _output(self.shapes, len(simulations))
        if self.at_issue is not None:
            out["cash"] += self.at_issue
        for part in self.parts:
            part.run(self._keys(part, simulations), out, cancel)
        for own in self.from_counts:
            time = experience.TIMES_IN_YEAR.index(counted.time_in_year(own.payment))
            out["cash"][:, own.payment.line, :, time] += own.cash(out)
        return {name: out[name] for name in self.shapes}

    def histories(self, simulation: int, lives: int) -> list[np.ndarray]:
        """For the first lives of one simulation, rows of (state, start, end) for each stay, in years."""
        first = min(self.parts, key=lambda part: part.tables.cohorts["group"][0])
        batch = first.tables._replace(last_life=np.minimum(first.tables.last_life, k.BATCH))
        trace = np.full((min(lives, batch.last_life[-1]), 2000, 3), -1, np.int64)
        keys = self._keys(first, np.array([simulation]))
        replace(first, tables=batch, money=None).run(keys, _output(self.shapes, 1), Cancel(), trace)
        return [life[life[:, 0] >= 0] / [1, YEAR, YEAR] for life in trace]


def warm_up(basis: Basis, with_money: bool) -> None:
    """Compile or load one of the two kernels."""
    made, segment = PathSimulator.of(basis, 1), basis.segments[0]
    if with_money:
        part, rows = made.parts[0], np.arange(len(segment.cohorts))
        money = money_tables.pack(segment, rows, part.tables.codes, None, None, basis.years)
        made = replace(made, parts=(replace(part, money=money),))
    made(0, 1, Cancel())
