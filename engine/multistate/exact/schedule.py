"""Payments and counts as sums of a step's quantities, grouped by the dates on which they fall."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.multistate.exact import layout as k
from engine.multistate.exact.lattice import Design
from engine.multistate.model.payments import Payment, Timing

Term = tuple[int, int, int]  # a quantity, its scale, and the year of claim from 0
Date = tuple[int, int]  # a moment, and the kind of payment

# The blocks that say who is there at each moment: in the bulk, with a scale, and among those that exact cuts move
_PRESENT = {
    k.THROUGHOUT: ([(k.DURING, k.BY_SPAN)], k.EXACT_DURING),
    k.JUST_BEFORE: ([(k.OPENING, k.WHOLLY)], k.EXACT_BEFORE),
    k.AT_OPENING: ([(k.OPENING, k.WHOLLY)], k.EXACT_OPENING),
    k.AT_BROKEN_END: ([(k.OPENING, k.BY_UNREACHED), (k.CLOSING, k.BY_REACHED)], k.EXACT_END),
    k.AT_YEAR_END: ([(k.OPENING, k.BY_UNREACHED), (k.CLOSING, k.BY_REACHED)], k.EXACT_END),
}


@dataclass(frozen=True)
class Census(Payment):
    """Not a payment, but a count of the lives in force at each year end."""


class _Terms:
    def __init__(self, design: Design, lattice: k.Lattice, annual: Sequence[int]) -> None:
        self._design, self._slots, self._annual = design, lattice.slots, annual
        self._timers = set(lattice.exact_cuts["timer"].tolist())

    def _present(self, payment: Payment, moment: int) -> list[Term]:
        design, (bulk, exact), terms = self._design, _PRESENT[moment], []
        for state in payment.states:
            years = range(design.claim_years + 1 if design.claim[state] else 1)
            if payment.when == "claiming":
                years = years[1:]
            elif payment.waived and payment.when == "in_state":
                years = years[:1]
            # Cuts only move lives between a state's slots, so they do not matter to a payment on all of them
            blocks = (
                [*bulk, (exact, k.WHOLLY)]
                if self._timers and len(years) <= design.claim_years and design.claim[state]
                else bulk
            )
            first = design.slot(state)
            terms += [
                (block * self._slots + first + year, scale, max(year - 1, 0))
                for year in years
                for block, scale in blocks
            ]
        return terms

    def _events(self, payment: Payment) -> Iterator[tuple[int, int, int]]:
        """The moment, row and scale of each event on which a lump sum is paid."""
        if payment.when == "transition":
            for transition in payment.transitions:
                annual = transition in self._annual
                yield (
                    k.AT_ANNIVERSARY if annual else k.THROUGHOUT,
                    k.MOVES + transition,
                    k.WHOLLY if annual else k.BY_SPAN,
                )
            return
        yield k.THROUGHOUT, k.SPREAD_STARTS, k.BY_SPAN
        if self._timers:
            yield k.JUST_BEFORE, k.STARTS_BEFORE, k.WHOLLY
        if k.FIRST in self._timers:
            yield k.AT_FIRST_START, k.FIRST_STARTS, k.WHOLLY
        if k.ANNUAL in self._timers:
            yield k.AT_ANNUAL_START, k.ANNUAL_STARTS, k.WHOLLY

    def of(self, payment: Payment) -> dict[Date, list[Term]]:
        found: dict[Date, list[Term]] = {}
        if payment.when in ("transition", "claim_start"):
            for moment, number, scale in self._events(payment):
                found.setdefault((moment, k.LUMP), []).append((k.BLOCKS * self._slots + number, scale, 0))
            return found
        if isinstance(payment, Census):
            dates = [(k.AT_YEAR_END, k.LUMP)]
        elif payment.when == "maturity":
            dates = [(k.JUST_BEFORE, k.MATURITY), (k.AT_BROKEN_END, k.MATURITY)]
        elif payment.timing == Timing.ADVANCE:
            dates = [(k.AT_OPENING, k.INSTALMENT)]
        elif payment.timing == Timing.ARREARS:
            dates = [(k.JUST_BEFORE, k.INSTALMENT), (k.AT_BROKEN_END, k.INSTALMENT)]
        else:
            dates = [(k.THROUGHOUT, k.LUMP)]
        return {date: self._present(payment, date[0]) for date in dates if payment.when != "issue"}


@dataclass(frozen=True, eq=False)
class Lines:
    """What a pass adds up: lines of money, with their patterns and discounting, then lines that are only counted."""

    money: tuple[Payment, ...]
    counts: tuple[Payment, ...]
    indices: np.ndarray  # (years, lines of money)
    discount: np.ndarray
    resolution: int
    patterns: np.ndarray
    columns: int | None = None  # going backwards, how many lines of money each lane values; None for all

    @property
    def varying(self) -> list[int]:
        """The lines whose pattern differs between policies."""
        return [line for line, payment in enumerate(self.money) if payment.pattern.shape is not None]

    def schedule(self, design: Design, lattice: k.Lattice, annual: Sequence[int], runs_on: bool) -> k.Schedule:
        terms_of, grouped = _Terms(design, lattice, annual), dict[tuple[int, ...], list[tuple[int, list[Term]]]]()
        payments = self.money + self.counts
        for line, payment in enumerate(payments):
            horizon, period = int(runs_on and payment.follows_claims), design.per_year // payment.per_year
            for (moment, kind), terms in terms_of.of(payment).items():
                key: tuple[int, ...] = moment, kind, int(payment.timing), period, horizon, int(line < len(self.money))
                grouped.setdefault(key, []).append((line, terms))
        starts = np.cumsum([0, *(payment.pattern.factors.size for payment in self.money)])
        dates, entries, all_terms, varying = [], list[tuple[int, ...]](), list[Term](), self.varying
        for key, members in grouped.items():
            dates.append((*key, len(entries), len(entries) + len(members)))
            for line, terms in members:
                payment = payments[line]
                start = k.NONE if payment.pattern.is_level else starts[line]
                shape = varying.index(line) if line in varying else k.NONE
                years = payment.from_year, payment.until_year
                entries.append(
                    (
                        line,
                        len(all_terms),
                        len(all_terms) + len(terms),
                        *years,
                        start,
                        shape,
                        *payment.pattern.factors.shape[1:],
                    )
                )
                all_terms += terms
        return k.Schedule(
            dates=np.array(dates, k.DATE),
            entries=np.array(entries, k.ENTRY),
            terms=np.array(all_terms, k.TERM),
            patterns=self.patterns,
            discount=self.discount,
            indices=self.indices,
            resolution=float(self.resolution),
            money=len(self.money) if self.columns is None else self.columns,
            lines=len(payments),
            horizons=1 + runs_on,
        )
