"""Pack a segment's payments and reserves for the path kernel's tally of money."""

import math
from collections.abc import Sequence

import numpy as np

from engine import limits
from engine.lanes import LANES, aligned
from engine.multistate.model.basis import Segment
from engine.multistate.model.cohorts import Cohorts, snapped
from engine.multistate.model.experience import statuses
from engine.multistate.model.own_reserves import BASE, OwnReserves, base_state
from engine.multistate.model.payments import Payment, Terms, Timing
from engine.multistate.model.policy import YEARLY
from engine.multistate.paths import layout as k
from engine.multistate.paths.hazard_grid import YEAR
from engine.scatter import FOUR

_RESERVES_PER_LIFE = 6  # with more, it is quicker to add each life's than to count lives and go through them all


class _Entries:
    """Turns what is paid on each occasion into the kernel's entries."""

    def __init__(self, payments: Sequence[Payment], years: int, cohorts: Cohorts) -> None:
        self._payments, self._years, self._runs_on = payments, years, cohorts.runs_on
        self._lags = math.floor(cohorts.elapsed.min()) - 1, math.ceil(cohorts.elapsed.max()) + 1
        self.rows = math.ceil(len(payments) / FOUR) * years * 3  # of `Money.accrued`
        self.varying = [column for column, payment in enumerate(payments) if payment.pattern.shape is not None]
        self.patterns = [payments[column].pattern.factors.ravel() for column in self.varying]
        self.records: list[tuple[int, ...]] = []
        self.factors = [np.ones((1, FOUR))]
        self._occasions: dict[object, tuple[int, ...]] = {}

    def _factors(self, columns: list[int], signs: np.ndarray) -> np.ndarray:
        """(policy years, years of claim, flows). The last of each holds onward."""
        own = [self._payments[column] for column in columns]
        changes = [max(p.pattern.factors.shape[1], p.from_year, p.until_year % limits.YEARS + 1) for p in own]
        factors = np.zeros((max(changes), max(p.pattern.factors.shape[2] for p in own), FOUR))
        year, claim_year = np.ogrid[: factors.shape[0], : factors.shape[1]]
        for column, payment in zip(columns, own, strict=True):
            pattern = np.ones((1, 1)) if column in self.varying else payment.pattern.factors[0]
            pattern = pattern[np.minimum(year, len(pattern) - 1), np.minimum(claim_year, pattern.shape[1] - 1)]
            paid = (payment.from_year <= year + 1) & (year < payment.until_year)
            factors[..., column % FOUR] = np.where(paid, signs[column] * pattern, 0)
        return factors

    def _entry(self, columns: list[int], signs: np.ndarray, spans: bool) -> np.ndarray:
        """Returns its factors."""
        payment, block, factors = self._payments[columns[0]], columns[0] // FOUR, self._factors(columns, signs)
        shape, first_pattern = k.NONE, 0
        if columns[0] in self.varying:
            shape = self.varying.index(columns[0])
            first_pattern = sum(map(len, self.patterns[:shape]))
        # From some lag on, every year has the last factor
        most_lag = min(self._lags[1], len(factors) - 1)
        least_lag = min(self._lags[0], most_lag) if len(factors) > 1 else most_lag
        lags = most_lag - least_lag + 1 if spans else 0
        self.records.append(
            (
                *(block, block * self._years * 3, *self._timing(payment)),
                *(sum(map(len, self.factors)), *factors.shape[:2]),
                *(shape, first_pattern, payment.pattern.factors.shape[1]),
                *(self.rows, least_lag, lags),
            )
        )
        self.rows += lags * (self._years + 1) * 3
        self.factors.append(factors.reshape(-1, FOUR))
        return factors

    def _timing(self, payment: Payment) -> tuple[int, int, bool, bool]:
        return payment.timing, payment.per_year, payment.when != "maturity", self._runs_on and payment.follows_claims

    def _years_alike(self, paid: list[Payment], kind: int) -> tuple[int, int]:
        """An occasion's `steady_from` and `margin`. The last instalment of a term may be for a broken period."""
        varying = [payment.pattern.factors.shape[1] - 1 for payment in paid if payment.pattern.shape is not None]
        outlasts_cover = self._runs_on and kind == k.CLAIMING  # its years then differ, before and after
        margin = max((YEAR // payment.per_year for payment in paid if payment.timing >= Timing.ADVANCE), default=0)
        return limits.YEARS if outlasts_cover else max(varying, default=0), margin

    def occasion(self, signs: np.ndarray, kind: int = k.NONE) -> tuple[int, ...]:
        """`signs` has 1 for each flow that is paid, and -1 for each that the base pays and this does not."""
        if (key := (signs.tobytes(), kind)) not in self._occasions:
            groups: dict[object, list[int]] = {}
            for column in np.flatnonzero(signs).tolist():
                timed = column // FOUR, self._timing(self._payments[column])
                groups.setdefault(column if column in self.varying else timed, []).append(column)
            first = len(self.records)
            factors = [self._entry(own, signs, kind in (k.STAYING, k.CLAIMING)) for own in groups.values()]
            claim_years = max((own.shape[1] for own in factors), default=1)
            idle_years = min((int(own.any(axis=(0, 2)).argmax()) for own in factors), default=0)
            alike = self._years_alike([self._payments[own[0]] for own in groups.values()], kind)
            self._occasions[key] = first, len(self.records), claim_years, idle_years, *alike
        return self._occasions[key]


def _paid(payments: Sequence[Payment], claim: np.ndarray, base: int) -> np.ndarray:
    """(states + 1, KINDS, flows): the signs of `Money.occasions`."""
    paid = np.zeros((len(claim), k.KINDS, len(payments)))
    for column, payment in enumerate(payments):
        states = list(payment.states)
        if payment.when == "in_state":
            paid[states, k.STAYING, column] = 1
        if payment.when == "in_state" and payment.waived:
            paid[states, k.CLAIMING, column] = -1
        if payment.when == "claiming":
            paid[states, k.CLAIMING, column] = 1
        if payment.when == "claim_start":
            paid[:, k.CLAIM_STARTS, column] = 1
        if payment.when == "maturity":
            paid[states, k.MATURING, column] = 1
    paid[~claim, k.CLAIMING] = paid[~claim, k.CLAIM_STARTS] = 0
    in_base = paid[base].copy()
    in_base[[k.CLAIMING, k.CLAIM_STARTS]] = 0
    return np.concatenate([paid - in_base, [in_base]])


def _accounts(segment: Segment, reserves: OwnReserves | None) -> np.ndarray:
    accounts = np.zeros(len(segment.claim), k.ACCOUNT)
    if reserves:
        of_state = [status.state for status in statuses(segment.claim, reserves.bands)]
        accounts["first_status"] = np.searchsorted(of_state, np.arange(len(accounts)))
        accounts["bands"] = np.bincount(of_state) // (1 + segment.claim)
        accounts["reserves"], accounts["by_stay"] = reserves.classes[accounts["first_status"]] != BASE, reserves.by_stay
    return accounts


def _spans() -> k.Spans:
    return k.Spans(*aligned((10, k.BLOCK + LANES), np.int32), *aligned((3, k.BLOCK + LANES)))


def _aligned(values: np.ndarray) -> np.ndarray:
    copy = aligned(values.shape)
    copy[:] = values
    return copy


def with_scratch(money: k.Money, lives: int) -> k.Money:
    counted = 0 < len(money.reserves) <= _RESERVES_PER_LIFE * lives
    return money._replace(
        factors=_aligned(money.factors),
        spans=_spans(),
        accrued=aligned(money.accrued.shape),
        cash=np.zeros(money.base_cash.shape),
        held=aligned((money.base_reserves.size + LANES,)),
        holders=np.zeros(len(money.reserves) + 1 if counted else 0, np.int32),
        listed=aligned((2, 2 * k.BLOCK + LANES), np.int32),
    )


def of_cohorts(money: k.Money, rows: np.ndarray) -> k.Money:
    """With no base."""
    cohorts = money.terms.shape[1]
    return money._replace(
        amounts=_aligned(money.amounts[:, rows]),
        terms=money.terms[:, rows],
        shapes=money.shapes[:, rows],
        reserves=money.reserves.reshape(cohorts, len(money.reserves) // cohorts)[rows].ravel(),
        base_cash=np.zeros(money.base_cash.shape),
        base_reserves=np.zeros(money.base_reserves.shape),
    )


def _in_blocks(terms: Terms | None, rows: np.ndarray) -> tuple[list[Payment], np.ndarray]:
    """The payments to tally, with those that could share an entry together, and `Money.amounts`."""
    if terms is None:
        return [], np.zeros((0, len(rows), FOUR))
    keys = {j: (p.when not in YEARLY, p.timing, p.per_year) for j, p in enumerate(terms.payments) if p.when != "issue"}
    columns = sorted(keys, key=keys.__getitem__)
    amounts = aligned((math.ceil(len(columns) / FOUR), len(rows), FOUR))
    for place, column in enumerate(columns):
        amounts[place // FOUR, :, place % FOUR] = terms.amounts[rows, column]
    return [terms.payments[column] for column in columns], amounts


def pack(
    segment: Segment, rows: np.ndarray, codes: np.ndarray, terms: Terms | None, reserves: OwnReserves | None, years: int
) -> k.Money:
    """Without `terms`, no cash is tallied. The base's cash and the scratch are left empty."""
    cohorts, (payments, amounts) = segment.cohorts, _in_blocks(terms, rows)
    entries = _Entries(payments, years, cohorts)
    paid = _paid(payments, segment.claim, base_state(segment))
    occasions = [[entries.occasion(signs, kind) for kind, signs in enumerate(own)] for own in paid]
    on_moves = [[p.when == "transition" and move in p.transitions for p in payments] for move in codes["transition"]]
    moves = [entries.occasion(np.array(signs, float)) for signs in on_moves]
    shapes = [payments[column].pattern.shapes(len(cohorts))[rows] for column in entries.varying]
    held = np.zeros((0, 0), np.float32)
    if reserves:
        held = reserves.differences if len(rows) == len(cohorts) else reserves.differences[rows]
    return k.Money(
        occasions=np.array(occasions, k.OCCASION),
        moves=np.array(moves, k.OCCASION),
        entries=np.array(entries.records, k.ENTRY),
        factors=np.concatenate(entries.factors),
        amounts=amounts,
        lines=np.array([payment.line for payment in payments], np.int64),
        terms=snapped(np.array([cohorts.term[rows], cohorts.claim_term[rows]]), 12) / 12,
        shapes=np.array(shapes, np.int32).reshape(len(shapes), len(rows)),
        patterns=np.concatenate([np.zeros(0), *entries.patterns]),
        accounts=_accounts(segment, reserves),
        reserves=held.ravel(),
        classes=np.array(reserves.classes if reserves else (), np.int32),
        class_count=held.shape[1],
        base_cash=np.zeros((len(payments), years, 3)),
        base_reserves=reserves.base if reserves else np.zeros((0, 0)),
        spans=_spans(),
        accrued=np.zeros((entries.rows, FOUR)),
        cash=np.zeros((0, 0, 3)),
        held=np.zeros(0),
        holders=np.zeros(0, np.int32),
        listed=np.zeros((2, 0), np.int32),
    )
