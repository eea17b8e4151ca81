"""The exact profit test of the whole book, and the premium that meets a target margin."""

from dataclasses import dataclass

import numpy as np

from engine.multistate.exact.layout import PRESENT_VALUE
from engine.portfolio.exact import reserves, signatures, solving, valuing
from engine.portfolio.exact.valuing import Detail, Values
from engine.portfolio.settings import PortfolioSettings
from engine.report import Chart, Column, Note, Report, Series, Table, figure
from engine.study import Cancel


@dataclass(frozen=True, eq=False)
class Test:
    """For the whole book, at time 0 and at each year end."""

    cash: np.ndarray  # in the year, before any return on it
    reserves: np.ndarray
    signature: np.ndarray
    premiums: float  # their value at the risk discount rate
    returns: signatures.Returns

    @property
    def npv(self) -> float:
        return float(self.signature @ self.returns.discount)


def _at_start(settings: PortfolioSettings, signed: np.ndarray) -> float:
    """The flows at issue of the policies that are issued at time 0."""
    total = 0.0
    for segment, terms in zip(settings.basis.segments, settings.payments.terms, strict=True):
        lives = segment.cohorts.lives * (segment.cohorts.elapsed == 0)
        for column, payment in enumerate(terms.payments):
            if payment.when == "issue":
                total += signed[payment.line] * float(
                    (terms.amounts[:, column] * payment.at_issue(len(lives)) * lives).sum()
                )
    return total


def _reserves_from_cash(
    settings: PortfolioSettings, values: Values, signed: np.ndarray, at_start: float
) -> tuple[np.ndarray, float]:
    """Expected gross reserves, as the value of the cash to come on policies issued by then; and the new ones' share."""
    years = settings.basis.years
    to_come, new = np.cumsum((signed @ values.cash[..., PRESENT_VALUE])[::-1])[::-1], 0.0
    for segment, terms, unit in zip(settings.basis.segments, settings.payments.terms, values.unit_values, strict=True):
        cohorts = segment.cohorts
        worth = (unit * terms.amounts) @ signed[solving.lines_of(terms.payments)] * cohorts.lives
        later = cohorts.elapsed < 0
        to_come -= np.cumsum(np.bincount(cohorts.start[later].astype(int), worth[later], years)[::-1])[::-1]
        new += float(worth[cohorts.elapsed == 0].sum())
    to_come[0] -= at_start
    return -to_come / settings.valuation.discount(np.arange(years)), at_start - new


def carry_out(settings: PortfolioSettings, values: Values, premium_level: float | None = None) -> Test:
    """Reserves that are not linear must have been solved at this premium level."""
    signed = settings.signs * settings.scales(premium_level)
    returns, at_start = signatures.Returns.of(settings), _at_start(settings, signed)
    if values.held is None or reserves.is_standard(settings):
        held, new = _reserves_from_cash(settings, values, signed, at_start)
    else:
        factors = reserves.part_factors(settings, premium_level)
        held, new = (values.held.total * factors).sum(axis=1), 0.0
        for segment, opening in zip(settings.basis.segments, values.held.opening, strict=True):
            new += float(opening @ factors[0] @ (segment.cohorts.lives * (segment.cohorts.elapsed == 0)))
    net = np.einsum("l,lys->ys", signed, values.cash)
    net[0] -= at_start * np.array([1, 0, 0, 1])
    signature = returns.signature(np.array(at_start - new), (net * returns.to_year_end).sum(axis=1), held)
    premiums = float(np.einsum("l,lys,ys->", np.maximum(signed, 0), values.cash, returns.at_risk_discount))
    return Test(np.append(at_start, net[:, 0]), np.append(held, 0), signature, premiums, returns)


def _level_for_margin(settings: PortfolioSettings, values: Values, cancel: Cancel) -> float | None:
    """By the secant method, which is exact at its first step unless a floor bends the reserves."""
    target = settings.valuation.target_margin or 0.0

    def gap(level: float) -> tuple[float, float]:
        solved = (
            values
            if reserves.is_linear(settings)
            else valuing.solve(settings, Detail(reserves=True), cancel, None, level)
        )
        test = carry_out(settings, solved, level)
        return test.npv - target * test.premiums, test.premiums

    before, level = settings.level("premium") or 1.0, 1.25 * (settings.level("premium") or 1.0)
    earlier = gap(before)[0]
    for _ in range(30):
        now, premiums = gap(level)
        if abs(now) <= 1e-8 * premiums and premiums > 0:
            return level
        if now == earlier:
            break
        before, earlier, level = level, now, level - now * (level - before) / (now - earlier)
        if level <= 0:
            break
    return None


def _rate_of_return(signature: np.ndarray) -> tuple[float | None, str]:
    """The rate, or why there is none."""
    _, rates = signatures.rates_of_return(signature[None], 2_000)
    if len(rates) == 1:
        return float(rates[0]), ""
    if len(rates):
        listed = " and at ".join(f"{rate:.2%}" for rate in rates[:4])
        return None, f"The internal rate of return is not unique: the net present value is nil at {listed}."
    if not signature.any():
        return None, "There is no internal rate of return: the profit is nil in every year."
    if signature.min() >= 0 or signature.max() <= 0:
        return (
            None,
            f"There is no internal rate of return: no year has a {'loss' if signature.min() >= 0 else 'profit'}.",
        )
    span = f"{signatures.LOWEST_RATE:.0%} to {signatures.HIGHEST_RATE:,.0%}"
    return None, f"There is no internal rate of return: no rate from {span} makes the net present value nil."


def figures(settings: PortfolioSettings, values: Values, test: Test, cancel: Cancel) -> Report:
    report, policies, target = Report(), settings.basis.policies, settings.valuation.target_margin
    section = f"Profit test at {100 * settings.valuation.risk_discount_rate:g}%, per policy"
    rate, why_not = _rate_of_return(test.signature)
    payback = float(signatures.payback_years(test.signature, test.returns))
    report.figures = {
        "expected_npv": figure("Net present value of profits", test.npv / policies, "money", section, "policy"),
        "expected_margin": figure(
            "Profit margin", test.npv / test.premiums if test.premiums else None, "percent", section
        ),
        "irr": figure("Internal rate of return", rate, "percent", section),
        "payback_year": figure("Discounted payback year", payback, "count", section),
        "new_business_strain": figure(
            "New business strain", float(signatures.strain(test.signature)) / policies, "money", section, "policy"
        ),
    }
    if why_not:
        report.notes.append(Note(why_not))
    if target is not None:
        level = _level_for_margin(settings, values, cancel) if settings.quoted("premium") else None
        premium = None if level is None else level * settings.quoted("premium")
        report.figures["premium_for_margin"] = figure(
            f"Premium for a margin of {100 * target:g}%", premium, "money", section
        )
        if premium is None:
            report.notes.append(Note(f"No premium gives a margin of {100 * target:g}%.", "warning"))
    return report


def _in_force(settings: PortfolioSettings, values: Values) -> np.ndarray:
    """The policies to which each profit belongs: those in force as its year opens, or issued during it."""
    basis = settings.basis
    paying = {state for terms in settings.payments.terms for payment in terms.payments for state in payment.states}
    live = sorted(paying | set(basis.moves[:, 0].tolist()))
    lives = np.append(0, (values.expected["lives"] - values.expected["cover_ended"])[0][:-1, live].sum(axis=1))
    for segment in basis.segments:
        lives += np.bincount(segment.cohorts.start.astype(int), segment.cohorts.lives, basis.years)
    return np.append(basis.policies, lives)


def views(settings: PortfolioSettings, values: Values, test: Test) -> Report:
    policies = settings.basis.policies
    years = np.arange(len(test.signature), dtype=float)
    in_force = _in_force(settings, values)
    signature = test.signature / policies
    set_aside = np.diff(test.reserves, prepend=test.reserves[0] - test.cash[0] + test.signature[0])
    vector = np.divide(test.signature, in_force, out=np.full(len(years), np.nan), where=in_force > 1e-9 * policies)
    so_far = np.cumsum(signature * test.returns.discount)
    columns = [
        Column("Year", years),
        Column("Cash flow", test.cash / policies, "money"),
        Column("Interest", (test.signature - test.cash + set_aside) / policies, "money"),
        Column("Increase in reserves", set_aside / policies, "money"),
        Column("Profit signature", signature, "money"),
        Column("Discounted profit so far", so_far, "money"),
        Column("Reserves", test.reserves / policies, "money"),
        Column("In force", in_force / policies, "percent"),
        Column("Profit vector", vector, "money"),
    ]
    series = [
        Series("bars", "Profit signature", years, signature),
        Series("line", "Discounted profit so far", years, so_far),
    ]
    chart = Chart("Profit test", "Year", "Profit per policy", series, y_unit="money", scope="policy")
    return Report(charts={"profit_test": chart}, tables={"profit_test": Table("Profit test, per policy", columns)})
