"""Payments and counts as sums of a step's quantities, grouped by the dates on which they fall."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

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


class _Line(NamedTuple):
    """All that a schedule's tables hold of a payment."""

    when: str
    states: tuple[int, ...]
    transitions: tuple[int, ...]
    waived: bool
    timing: Timing
    per_year: int
    census: bool
    follows_claims: bool
    money: bool
    entry: tuple[int, ...]  # the fields of `ENTRY` from `from_year` on


@dataclass(frozen=True)
class _Terms:
    slots: tuple[int, ...]  # each state's first, and then how many there are
    timers: frozenset[int]  # of the exact cuts
    annual: tuple[int, ...]  # the transitions at anniversaries

    def _present(self, payment: _Line, moment: int) -> list[Term]:
        (bulk, exact), terms = _PRESENT[moment], []
        for state in payment.states:
            first, last = self.slots[state : state + 2]
            years = range(last - first)
            if payment.when == "claiming":
                years = years[1:]
            elif payment.waived and payment.when == "in_state":
                years = years[:1]
            # Cuts only move lives between a state's slots, so they do not matter to a payment on all of them
            blocks = [*bulk, (exact, k.WHOLLY)] if self.timers and 0 < len(years) < last - first else bulk
            terms += [
                (block * self.slots[-1] + first + year, scale, max(year - 1, 0))
                for year in years
                for block, scale in blocks
            ]
        return terms

    def _events(self, payment: _Line) -> Iterator[tuple[int, int, int]]:
        """The moment, row and scale of each event on which a lump sum is paid."""
        if payment.when == "transition":
            for transition in payment.transitions:
                annual = transition in self.annual
                yield (
                    k.AT_ANNIVERSARY if annual else k.THROUGHOUT,
                    k.MOVES + transition,
                    k.WHOLLY if annual else k.BY_SPAN,
                )
            return
        yield k.THROUGHOUT, k.SPREAD_STARTS, k.BY_SPAN
        if self.timers:
            yield k.JUST_BEFORE, k.STARTS_BEFORE, k.WHOLLY
        if k.FIRST in self.timers:
            yield k.AT_FIRST_START, k.FIRST_STARTS, k.WHOLLY
        if k.ANNUAL in self.timers:
            yield k.AT_ANNUAL_START, k.ANNUAL_STARTS, k.WHOLLY

    def of(self, payment: _Line) -> dict[Date, list[Term]]:
        found: dict[Date, list[Term]] = {}
        if payment.when in ("transition", "claim_start"):
            for moment, number, scale in self._events(payment):
                found.setdefault((moment, k.LUMP), []).append((k.BLOCKS * self.slots[-1] + number, scale, 0))
            return found
        if payment.census:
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


@lru_cache(maxsize=128)
def _tables(lines: tuple[_Line, ...], terms_of: _Terms, runs_on: bool, per_year: int) -> tuple[np.ndarray, ...]:
    """Dates, entries and terms."""
    grouped: dict[tuple[int, ...], list[tuple[int, list[Term]]]] = {}
    for number, line in enumerate(lines):
        period = per_year // line.per_year
        for (moment, kind), terms in terms_of.of(line).items():
            key = moment, kind, int(line.timing), period, runs_on and line.follows_claims, line.money
            grouped.setdefault(key, []).append((number, terms))
    dates, entries, all_terms = [], list[tuple[int, ...]](), list[Term]()
    for date, members in grouped.items():
        dates.append((*date, len(entries), len(entries) + len(members)))
        for number, terms in members:
            entries.append((number, len(all_terms), len(all_terms) + len(terms), *lines[number].entry))
            all_terms += terms
    return np.array(dates, k.DATE), np.array(entries, k.ENTRY), np.array(all_terms, k.TERM)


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

    @cached_property
    def _outlines(self) -> tuple[_Line, ...]:
        outlines, start, varying = [], 0, self.varying
        for line, p in enumerate(self.money + self.counts):
            shape = varying.index(line) if line in varying else k.NONE
            entry = p.from_year, p.until_year, k.NONE if p.pattern.is_level else start, shape
            kind = isinstance(p, Census), p.follows_claims, line < len(self.money)
            what = p.when, p.states, p.transitions, p.waived, p.timing, p.per_year
            outlines.append(_Line(*what, *kind, entry + p.pattern.factors.shape[1:]))
            start += p.pattern.factors.size
        return tuple(outlines)

    def schedule(self, design: Design, lattice: k.Lattice, annual: Sequence[int], runs_on: bool) -> k.Schedule:
        slots = tuple(map(design.slot, range(len(design.claim) + 1)))
        terms_of = _Terms(slots, frozenset(lattice.exact_cuts["timer"].tolist()), tuple(annual))
        dates, entries, terms = _tables(self._outlines, terms_of, runs_on, design.per_year)
        return k.Schedule(
            dates=dates,
            entries=entries,
            terms=terms,
            patterns=self.patterns,
            discount=self.discount,
            indices=self.indices,
            resolution=float(self.resolution),
            money=len(self.money) if self.columns is None else self.columns,
            lines=len(self.money) + len(self.counts),
            horizons=1 + runs_on,
        )
