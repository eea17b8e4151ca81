"""Exact values over time: occupancy, expected cash flows, reserves and transition probabilities."""

import math
from dataclasses import replace

import numpy as np

from engine.multistate.exact.batches import Side
from engine.multistate.exact.layout import AMOUNT
from engine.multistate.exact.request import Wanted
from engine.multistate.exact.solver import Solver, counts_of
from engine.multistate.model import experience
from engine.multistate.model.basis import Segment
from engine.multistate.model.policy import ROLES
from engine.portfolio.exact import reserves, solving
from engine.portfolio.exact.valuing import Held, Values
from engine.portfolio.settings import PortfolioSettings
from engine.problems import InputError
from engine.report import Chart, Column, Report, Series, Table
from engine.study import Cancel


def reserve_table(settings: PortfolioSettings, held: Held) -> Table:
    """The mean reserve for one policy in each status, at the amounts entered. At issue it follows the first flows."""
    (label, times), factors, columns = settings.time_axis(), reserves.part_factors(settings), {}
    for key in sorted(held.totals, key=lambda key: (key[0].state, key[0].claiming, key[0].band or 0)):
        lives, total = held.lives[key], (held.totals[key] * factors).sum(axis=1)
        each = np.full(len(lives) + 1, np.nan)
        np.divide(total, lives, out=each[:-1], where=lives > 0)
        if total[lives > 0].any():
            columns[key[1]] = Column(key[1], each, "money")
    return Table("Reserves for a policy in each state", [Column(label, times), *columns.values()])


def _chart(table: Table, y_label: str, unit: str) -> Chart:
    x, *columns = table.columns
    series = [Series("line", column.name, np.asarray(x.values), np.asarray(column.values)) for column in columns]
    return Chart(table.title, x.name, y_label, series, y_unit=unit, scope=table.scope)


def _occupancy(settings: PortfolioSettings, values: Values) -> Table:
    """A life counts in its state in the year in which its cover ends. Each row sums to 1."""
    basis, (label, times) = settings.basis, settings.time_axis()
    shares = values.expected["lives"][0] / basis.policies
    columns = [Column(state, shares[:, s], "percent") for s, state in enumerate(basis.states)]
    ended = np.append(0, np.cumsum(values.expected["cover_ended"][0].sum(axis=1))[:-1])
    arriving = sum(
        experience.arriving(s, np.ones((len(s.cohorts), 1)), basis.years)[0][0].sum(axis=1) for s in basis.segments
    )
    ended += basis.policies - np.sum(arriving)
    for name, lives in (("Cover ended", ended), ("Not yet issued", np.sum(arriving) - np.cumsum(arriving))):
        if lives.max() > 1e-9:
            columns.append(Column(name, lives / basis.policies, "percent"))
    return Table("Occupancy probabilities", [Column(label, times[1:]), *columns])


def _by_month(settings: PortfolioSettings, values: Values) -> np.ndarray:
    """(lines, months from a year before time 0, 2), at the levels entered and with the flows at issue."""
    months = values.months.copy()
    for segment, terms in zip(settings.basis.segments, settings.payments.terms, strict=True):
        cohorts = segment.cohorts
        month = np.floor(12 * cohorts.start + 1e-6)
        for column, payment in enumerate(terms.payments):
            if payment.when == "issue":
                index = (1 + settings.growth(settings.payments.lines[payment.line].index)) ** np.floor(cohorts.start)
                paid = (
                    terms.amounts[:, column]
                    * payment.at_issue(len(cohorts))
                    * index
                    * cohorts.lives
                    * (cohorts.elapsed <= 0)
                )
                for j, amounts in enumerate((paid, paid * (12 * cohorts.start - month))):
                    months[payment.line, :, j] += np.bincount(month.astype(int) + 12, amounts, months.shape[1])
    return np.asarray(months * settings.scales()[:, None, None])


def _flow_columns(settings: PortfolioSettings, by_line: np.ndarray) -> list[Column]:
    lines = settings.payments.lines
    names = dict.fromkeys(line.name for line in lines)
    return [Column(name, by_line[[line.name == name for line in lines]].sum(axis=0), "money") for name in names]


def _cash_tables(settings: PortfolioSettings, values: Values) -> dict[str, Table]:
    """The table by role has each year's cash as it is incurred. Those by flow have it as it is paid."""
    (label, times), policies, lines = settings.time_axis(), settings.basis.policies, settings.payments.lines
    incurred = values.cash[..., AMOUNT] * settings.scales()[:, None] / policies
    by_role = [
        Column(f"{role.capitalize()}s", incurred[[line.role == role for line in lines]].sum(axis=0), "money")
        for role in ROLES
    ]
    by_role.append(Column("Net", settings.signs @ incurred, "money"))
    months = _by_month(settings, values)
    used = np.flatnonzero(np.abs(months[..., 0]).sum(axis=0))
    first, years = int(used.min(initial=12)), max(settings.basis.years, math.ceil((used.max(initial=0) - 11) / 12))
    paid = months[:, 12 : 12 * (years + 1), 0].copy()
    # Mid-year timing can date a part of the first year's cash before time 0
    paid[:, 0] += months[:, :12, 0].sum(axis=1)

    def by_flow(title: str, unit: str, amounts: np.ndarray) -> Table:
        net = Column("Net", settings.signs @ amounts, "money")
        return Table(
            title,
            [Column(unit, np.arange(1.0, amounts.shape[1] + 1)), *_flow_columns(settings, amounts), net],
            scope="book",
        )

    # Cash within a month is shared between its two ends, which keeps its present value to a few parts in a million
    late = months[:, first : 12 * (years + 1), 1]
    at_ends = np.zeros((len(late), late.shape[1] + 1))
    at_ends[:, :-1] = months[:, first : 12 * (years + 1), 0] - late
    at_ends[:, 1:] += late
    ends = (first + np.arange(at_ends.shape[1])) / 12 - 1
    discounting = [Column("Time", ends), Column("Discount factor", settings.valuation.discount(ends))]
    return {
        "cash_flows": Table("Expected cash flows per policy", [Column(label, times[1:]), *by_role], scope="policy"),
        "cash_flows_by_flow": by_flow(
            "Expected cash by flow and year, whole book", "Year", paid.reshape(len(lines), years, 12).sum(axis=2)
        ),
        "cash_flows_monthly": by_flow("Expected cash by flow and month, whole book", "Month", paid),
        "discounting": Table(
            "Cash flows and discount factors, whole book", discounting + _flow_columns(settings, at_ends)
        ),
    }


def counted(
    segment: Segment, settings: PortfolioSettings, names: tuple[str, ...], cancel: Cancel
) -> list[list[np.ndarray]]:
    """Some counts, each (years, columns), for one life of each cohort. Their start states must be in rising order."""
    years, counts, size = math.ceil(segment.cohorts.claims_left[0]), counts_of(segment), len(segment.cohorts)
    wanted = Wanted(tuple(payment for name in names for payment in counts[name]))
    single = replace(segment, cohorts=replace(segment.cohorts, lives=np.ones(size, np.int64)))
    side = Side(single, np.arange(size), (), np.zeros(0), settings.valuation, years)
    solver = Solver([side], np.ones((size, 1)), np.zeros(0), foreseen=wanted)
    found = solving.over_pieces([solver], lambda _, work, own: solver.solve(work[1], wanted, own).totals, None, cancel)
    ends = np.cumsum([len(counts[name]) for name in names])[:-1]
    return [np.split(np.maximum(totals[..., AMOUNT], 0), ends, axis=1) for _, _, totals in found]


def _chances_from(starts: list[int], settings: PortfolioSettings, cancel: Cancel) -> dict[int, np.ndarray]:
    """(years, states) for the first row, had it just entered each of some states."""
    first = settings.basis.first
    unclaimed = replace(first.product, policy=first.product.policy.model_copy(update={"claim_states": []}))
    cohorts = first.cohorts.select([0] * len(starts))
    own = {"state": np.array(starts), "head_start": np.zeros(len(starts)), "claim_term": cohorts.term}
    lives = replace(cohorts, elapsed=np.maximum(cohorts.elapsed, 0), **own)
    try:
        segment = Segment.of(unclaimed, first.attributes, lives, first.scaled)
    except InputError:  # nobody can be in one of them yet, and it has no rates for this age
        alone = [_chances_from([start], settings, cancel) for start in starts] if len(starts) > 1 else []
        return {start: chances for found in alone for start, chances in found.items()}
    counts = counted(segment, settings, ("lives", "cover_ended"), cancel)
    return {start: in_force + ended for start, (in_force, ended) in zip(starts, counts, strict=True)}


def _chances_valued(settings: PortfolioSettings, values: Values) -> dict[int, np.ndarray]:
    """The same for its start state, if the book is one row that has just entered it, and so has been solved."""
    first, cohorts = settings.basis.first, settings.basis.first.cohorts
    if settings.basis.size > 1 or cohorts.head_start[0] or cohorts.start[0] or cohorts.runs_on or first.linked:
        return {}
    return {int(cohorts.state[0]): values.expected["lives"][0] / settings.basis.policies}


def _transition_table(settings: PortfolioSettings, values: Values, cancel: Cancel) -> Table:
    """From each state that can be left, just entered at the first row's age: the chances at each year end."""
    first, states = settings.basis.first, settings.basis.states
    cohorts, starts = first.cohorts, np.unique(first.moves[:, 0]).tolist()
    found = _chances_valued(settings, values)
    if (others := [start for start in starts if start not in found]) and cohorts.cover_left[0] > 0:
        found |= _chances_from(others, settings, cancel)
    columns = [
        Column(f"{states[start]} to {to}", p, "percent")
        for start in starts
        if start in found
        for to, p in zip(states, found[start].T, strict=True)
        if p.any()
    ]
    years = np.arange(1.0, len(columns[0].values) + 1) if columns else np.zeros(0)
    whose = f", for the row '{settings.groups.names[cohorts.group[0]]}'" if len(settings.groups) > 1 else ""
    return Table(
        f"Transition probabilities from age {cohorts.start_age[0]:g}{whose}", [Column("Years", years), *columns]
    )


def report(settings: PortfolioSettings, values: Values, cancel: Cancel) -> Report:
    assert values.held is not None
    tables = {
        "occupancy": _occupancy(settings, values),
        **_cash_tables(settings, values),
        "reserves": reserve_table(settings, values.held),
        "transition_probabilities": _transition_table(settings, values, cancel),
    }
    charts = {
        "occupancy": _chart(tables["occupancy"], "Probability", "percent"),
        "cash_flows": _chart(tables["cash_flows"], "Amount in the year", "money"),
        "cash_flows_by_flow": _chart(tables["cash_flows_by_flow"], "Amount in the year", "money"),
        "cash_flows_monthly": _chart(tables["cash_flows_monthly"], "Amount in the month", "money"),
        "reserves": _chart(tables["reserves"], "Reserve", "money"),
    }
    return Report(charts=charts, tables=tables)
