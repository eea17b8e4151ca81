"""Exact values for each row of the book, and their subtotals."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.columns import TEXT, Key, is_text
from engine.multistate.exact.batches import Side
from engine.multistate.model.policy import ROLES
from engine.portfolio import reserving_basis
from engine.portfolio.exact import reserves, solving, valuing
from engine.portfolio.exact.valuing import Values
from engine.portfolio.settings import PortfolioSettings
from engine.report import Column, Table
from engine.study import Cancel

_MOST_SUBTOTALS = 60  # a numeric attribute with more values is put in bands
_BANDS = 10
_MOST_TEXTS = 1_000


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.asarray(np.divide(above, below, out=np.full(np.shape(above), np.nan), where=below > 0))


class _Averages:
    """From cohorts to rows. A row with entrants shows the average of all its lives; one that has expired, nil."""

    def __init__(self, settings: PortfolioSettings) -> None:
        cohorts, self._rows = [segment.cohorts for segment in settings.basis.segments], len(settings.groups)
        self.group, lives = np.concatenate([c.group for c in cohorts]), np.concatenate([c.lives for c in cohorts])
        self.lives = np.bincount(self.group, lives, self._rows)
        own = self.lives[self.group]
        self._shares = np.where(own > 0, lives / np.maximum(own, 1), 1.0)
        self._first = np.concatenate([c.intake for c in cohorts]) == 0

    def __call__(self, by_segment: list[np.ndarray]) -> np.ndarray:
        return np.bincount(self.group, np.concatenate(by_segment) * self._shares, self._rows)

    def own(self, by_segment: list[np.ndarray]) -> np.ndarray:
        """For what cannot be averaged: that of the row's own lives."""
        values = np.full(self._rows, np.nan)
        values[self.group[self._first]] = np.concatenate(by_segment)[self._first]
        return values


def _worth(settings: PortfolioSettings, unit_values: list[np.ndarray], by_line: np.ndarray) -> list[np.ndarray]:
    pairs = zip(settings.payments.terms, unit_values, strict=True)
    return [
        np.einsum("cp,cp,p->c", unit, terms.amounts, by_line[solving.lines_of(terms.payments)]) for terms, unit in pairs
    ]


def _sides(settings: PortfolioSettings) -> list[Side]:
    sides, lines = [], settings.payments.lines
    for segment, terms in zip(settings.basis.segments, settings.payments.terms, strict=True):
        growth = np.array([settings.growth(lines[payment.line].index) for payment in terms.payments])
        rows = np.arange(len(segment.cohorts))
        sides.append(Side(segment, rows, terms.payments, growth, settings.valuation, settings.basis.years))
    return sides


def prices(settings: PortfolioSettings, cancel: Cancel) -> list[np.ndarray]:
    """`Values.unit_values` alone."""
    return solving.unit_values(_sides(settings), [terms.amounts for terms in settings.payments.terms], cancel)


def _gross_reserves(settings: PortfolioSettings, values: Values, averages: _Averages, cancel: Cancel) -> np.ndarray:
    """The value of all that is to come, so for a new policy it includes its issue."""
    basis, least = reserving_basis.of(settings)[0], 0.0 if settings.valuation.reserves.floor else -np.inf
    outgo = -basis.signs * np.array([settings.scale(line) for line in basis.payments.lines])
    if basis is settings:
        return averages([np.maximum(own, least) for own in _worth(basis, values.unit_values, outgo)])
    if values.held is None or any((segment.cohorts.elapsed < 0).any() for segment in settings.basis.segments):
        return _Averages(basis)([np.maximum(own, least) for own in _worth(basis, prices(basis, cancel), outgo)])
    # Each row is one cohort that is there at time 0, so the solver has valued all but its issue already
    at_issue = _Averages(basis)(_worth(basis, [solving.at_issue(side) for side in _sides(basis)], outgo))
    later = averages([opening @ reserves.part_factors(settings)[0] for opening in values.held.unfloored])
    return np.asarray(np.maximum(at_issue + later, least))


def _reserves(settings: PortfolioSettings, values: Values, averages: _Averages, cancel: Cancel) -> np.ndarray:
    """At time 0."""
    if settings.valuation.reserves.method == "gross":
        return _gross_reserves(settings, values, averages, cancel)
    assert values.held is not None
    pairs = zip(settings.basis.segments, values.held.opening, strict=True)
    return averages([opening @ reserves.part_factors(settings)[0] * (s.cohorts.elapsed > 0) for s, opening in pairs])


@dataclass(frozen=True, eq=False)
class Rows:
    """Money is for one life of each row."""

    lives: np.ndarray
    present_values: dict[str, np.ndarray]  # by role
    reserve: np.ndarray
    premium: np.ndarray  # at a level of 1
    earned: np.ndarray  # the value, at a level of 1, of all that moves with the premium
    cost: np.ndarray  # and of the rest, as outgo
    equivalence_premium: np.ndarray
    averages: _Averages

    @classmethod
    def of(cls, settings: PortfolioSettings, values: Values, cancel: Cancel) -> "Rows":
        averages, lines, every = _Averages(settings), settings.payments.lines, settings.payments.terms

        def worth(by_line: np.ndarray) -> np.ndarray:
            return averages(_worth(settings, values.unit_values, by_line))

        scales = settings.scales()
        by_role = {role: worth(scales * [line.role == role for line in lines]) for role in ROLES}
        by_premium = np.array([line.by_premium for line in lines], bool)
        signed = settings.signs * settings.scales(1.0)
        earned, cost = worth(signed * by_premium), worth(-signed * ~by_premium)
        premium, for_one = averages([terms.premium for terms in every]), []
        for terms, unit in zip(every, values.unit_values, strict=True):
            for_one.append(np.zeros(len(unit)))
            for_one[-1][terms.unpriced] = (unit[terms.unpriced] * terms.per_premium) @ signed[
                solving.lines_of(terms.payments)
            ]
        per_premium = np.where(premium > 0, _ratio(earned, premium), averages(for_one))
        solved = _ratio(cost, np.where(per_premium > 1e-9, per_premium, 0))
        return cls(
            averages.lives,
            by_role,
            _reserves(settings, values, averages, cancel),
            premium,
            earned,
            cost,
            solved,
            averages,
        )


def _classes(settings: PortfolioSettings, rows: Rows) -> np.ndarray:
    segments, names = settings.basis.segments, np.full(len(settings.groups), "", TEXT)
    names[rows.averages.group] = np.repeat(
        np.array([s.product.name for s in segments], TEXT), [len(s.cohorts) for s in segments]
    )
    return names


def table(settings: PortfolioSettings, values: Values, rows: Rows) -> Table:
    book, averages, segments = settings.groups, rows.averages, settings.basis.segments
    columns = [
        Column("policy", book.names, "text"),
        Column("lives", rows.lives, "count"),
        *(Column(f"pv_{role}s", rows.present_values[role], "money") for role in ROLES),
        Column("reserve", rows.reserve, "money"),
        Column("equivalence_premium", rows.equivalence_premium, "money"),
    ]
    if values.tests:
        npv, premiums, strain = (
            averages([t[:, j] for t in values.tests]) for j in (valuing.NPV, valuing.PREMIUMS, valuing.STRAIN)
        )
        columns += [
            Column("expected_npv", npv, "money"),
            Column("expected_margin", _ratio(npv, premiums), "percent"),
            Column("irr", averages.own([t[:, valuing.IRR] for t in values.tests]), "percent"),
            Column("payback_year", averages.own([t[:, valuing.PAYBACK] for t in values.tests]), "count"),
            Column("new_business_strain", strain, "money"),
        ]
    columns += [
        Column("entry_age", book.numbers(("entry_age",))),
        Column("term", averages.own([segment.cohorts.term for segment in segments])),
        Column("elapsed", book.numbers(("elapsed",), 0)),
        Column("premium", rows.premium * settings.level("premium"), "money"),
        Column("benefit", settings.first_benefits(), "money"),
    ]
    if settings.classes:
        columns.append(Column("class", _classes(settings, rows), "text"))
    taken = {column.name for column in columns}
    for name in book.within("attributes"):
        cells = book.columns["attributes", name]
        if any(key == ("attributes", name) for _, key in book.strays):
            distinct, which = book.distinct(("attributes", name))
            cells = np.array(["" if value is None else str(value) for value in distinct], TEXT)[which]
        columns.append(Column(f"attribute {name}" if name in taken else name, cells, "text" if is_text(cells) else ""))
    return Table("Values by policy, for one life of each row", columns)


def _groups(settings: PortfolioSettings, key: Key) -> tuple[list[str], np.ndarray] | None:
    """The labels of an attribute's subtotals, and each row's. None for text that is nearly all different."""
    book = settings.groups
    if is_text(book.columns[key]) and len(np.unique(book.columns[key][: 2 * _MOST_TEXTS])) > _MOST_TEXTS:
        return None
    values, which = book.distinct(key)
    if is_text(book.columns[key]) or len(values) <= _MOST_SUBTOTALS:
        return ["(blank)" if value is None else str(value) for value in values], which
    numbers = book.numbers(key)
    edges = np.unique([float(f"{edge:.2g}") for edge in np.nanquantile(numbers, np.arange(1, _BANDS) / _BANDS)])
    texts = [f"{edge:,.10g}" for edge in edges]
    labels = [
        f"below {texts[0]}",
        *(f"{a} to below {b}" for a, b in pairwise(texts)),
        f"{texts[-1]} and over",
        "(blank)",
    ]
    return labels, np.where(np.isnan(numbers), len(edges) + 1, np.searchsorted(edges, numbers, side="right"))


def _subtotals(settings: PortfolioSettings, rows: Rows, name: str, labels: list[str], which: np.ndarray) -> Table:
    lives = np.bincount(which, rows.lives, len(labels))

    def total(each: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(which, each * rows.lives, len(labels))[lives > 0])

    by_role = {role: total(rows.present_values[role]) for role in ROLES}
    premium = total(rows.premium) / lives[lives > 0]
    profit = by_role["premium"] - by_role["benefit"] - by_role["expense"]
    columns = [
        Column(name, [label for label, count in zip(labels, lives, strict=True) if count], "text"),
        Column("Policies", lives[lives > 0], "count"),
        *(Column(f"PV of {role}s", by_role[role], "money") for role in ROLES),
        Column("Premiums less outgo", profit, "money"),
        Column("As a share of premiums", _ratio(profit, by_role["premium"]), "percent"),
        Column("Reserve", total(rows.reserve), "money"),
        Column("Mean premium", premium * settings.level("premium"), "money"),
        Column("Equivalence premium", premium * _ratio(total(rows.cost), total(rows.earned)), "money"),
    ]
    return Table(f"Subtotals by {name.lower() if name == 'Class' else name}", columns)


def subtotals(settings: PortfolioSettings, rows: Rows) -> dict[str, Table]:
    """By class and by each attribute, so that cross-subsidy shows."""
    tables = {}
    for name in settings.groups.within("attributes"):
        if found := _groups(settings, ("attributes", name)):
            tables[f"subtotals.{name}"] = _subtotals(settings, rows, name, *found)
    if settings.classes:
        products = list(dict.fromkeys(s.product.name for s in settings.basis.segments))
        which = np.zeros(len(rows.lives), int)
        for segment in settings.basis.segments:
            which[segment.cohorts.group] = products.index(segment.product.name)
        key = "subtotals.class" if "subtotals.class" not in tables else "subtotals.policy_class"
        tables = {key: _subtotals(settings, rows, "Class", products, which)} | tables
    return tables
