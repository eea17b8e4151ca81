"""Cash that follows from counts of years and events, so that a simulation need not tally it life by life."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.multistate.model.basis import Basis
from engine.multistate.model.cohorts import Cohorts
from engine.multistate.model.patterns import Pattern
from engine.multistate.model.payments import Payment, Terms, Timing
from engine.multistate.model.policy import YEARLY


def is_yearly(payment: Payment) -> bool:
    """Whether it falls at the start, middle or end of a policy year."""
    yearly = Timing.ARREARS if payment.when == "maturity" else Timing.MID_YEAR
    return payment.when == "issue" or (payment.timing, payment.per_year) == (yearly, 1)


def is_level(payment: Payment) -> bool:
    return payment.pattern.is_level and (payment.from_year, payment.until_year) == (1, Payment.until_year)


def time_in_year(payment: Payment) -> float:
    return {"issue": 0.0, "maturity": 1.0}.get(payment.when, 0.5)


def way_of(amounts: np.ndarray, weights: np.ndarray) -> tuple[int, float] | None:
    """The way of counting to which the cohorts' amounts are in proportion, and the amount for a weight of 1."""
    units = np.divide(amounts.sum(), weights.sum(axis=0), out=np.zeros(weights.shape[1]), where=weights.any(axis=0))
    for way, unit in enumerate(units.tolist()):
        if np.allclose(weights[:, way] * unit, amounts, 1e-12, 0):
            return way, unit
    return None


def exposure(payment: Payment, way: int, claim: np.ndarray, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """(years, simulations): the years or events on which a cash flow is paid, unless that is at issue."""

    def total(name: str, columns: list[int]) -> np.ndarray:
        values = arrays[name][:, way]
        return sum((values[:, :, column].T for column in columns), np.zeros(values.shape[1::-1]))

    states = list(payment.states)
    claims = [int(claim[:state].sum()) for state in states if claim[state]]
    match payment.when:
        case "in_state":
            return total("years_in_state", states) - (total("years_claiming", claims) if payment.waived else 0)
        case "claiming":
            return total("years_claiming", claims)
        case "claim_start":
            return np.ascontiguousarray(arrays["claims_started"][:, way].T, float)
        case "transition":
            return total("transitions", list(payment.transitions))
    return total("cover_ended", states)


@dataclass(frozen=True, eq=False)
class Counted:
    """What a payment pays if every claim is in its first year."""

    payment: Payment
    way: int
    by_year: np.ndarray  # for a weight of 1
    claim: np.ndarray

    def cash(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """(simulations, years), if it `is_yearly`."""
        return np.asarray(exposure(self.payment, self.way, self.claim, arrays).T * self.by_year)


def _calendar(payment: Payment) -> int | None:
    """Its paydays in a year, or 0 if it is paid continuously. None if the next payday does not give its cash."""
    if payment.when in ("issue", "maturity") or payment.timing == Timing.MID_YEAR:
        return None
    if payment.timing == Timing.CONTINUOUS:
        return 0
    return payment.per_year if payment.when in YEARLY or payment.timing == Timing.ARREARS else None


def _shared_calendar(cohorts: Cohorts, payments: Sequence[Payment]) -> int | None:
    """The commonest. Claims that outlast cover have an end of their own, which dates do not allow for."""
    calendars = [own for own in map(_calendar, payments) if own is not None]
    return None if cohorts.runs_on else max(calendars, key=calendars.count, default=None)


def _factors(payment: Payment, cohorts: Cohorts, years: int, calendar: int | None) -> np.ndarray | None:
    """By projection year, for policies issued as one begins. None if counts and dates cannot give its cash."""
    dated = calendar is not None and _calendar(payment) == calendar
    if payment.when == "issue" or not (is_yearly(payment) or dated) or payment.pattern.shape is not None:
        return None
    year, pattern = np.arange(years), payment.pattern.factors[0, :, 0]
    paid = (payment.from_year <= year + 1) & (year < payment.until_year)
    if cohorts.elapsed.any() and (payment.pattern.factors.shape[1] > 1 or not paid.all()):
        return None  # the policy year is not the projection year
    if cohorts.runs_on and payment.when == "in_state" and payment.waived:
        # Claims are counted beyond cover, where nothing is left to waive
        if np.ptp(cohorts.cover_left) or cohorts.cover_left[0] % 1:
            return None
        paid &= year < cohorts.cover_left[0]
    return np.where(paid, pattern[np.minimum(year, len(pattern) - 1)], 0.0)


def split(basis: Basis, terms: Terms, weights: np.ndarray) -> tuple[list[Counted], Terms]:
    """What counts and the dates of events give of a segment's payments, and what is left to tally."""
    cohorts = basis.segments[0].cohorts
    if len(basis.segments) > 1 or not cohorts.issued_as_years_begin:
        return [], terms
    counted, left, calendar = [], {}, _shared_calendar(cohorts, terms.payments)
    for column, payment in enumerate(terms.payments):
        factors, way = _factors(payment, cohorts, basis.years, calendar), way_of(terms.amounts[:, column], weights)
        if factors is None or way is None:
            left[column] = payment
            continue
        counted.append(Counted(payment, way[0], way[1] * factors, basis.claim))
        if (later := payment.pattern.factors - payment.pattern.factors[..., :1]).any():
            left[column] = replace(payment, pattern=Pattern(later))
    columns = list(left)
    return counted, replace(
        terms,
        payments=tuple(left.values()),
        amounts=terms.amounts[:, columns],
        per_premium=terms.per_premium[:, columns],
    )
