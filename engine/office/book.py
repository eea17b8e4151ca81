"""The office's book as arrays: the in-force business built from its history, and the terms of the projection."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from engine.office.settings import OfficeSettings

NORMAL_BITS = 12
_WIDEST_SPREAD = 1.5  # beyond it, Wilson and Hilferty's cube no longer keeps the mean


class Economy(NamedTuple):
    """Rows are years, or for the yields time 0 and each year end; columns are scenarios. Returns are net of tax."""

    inflation: np.ndarray
    equity_return: np.ndarray
    gilt_return: np.ndarray
    dividend_yield: np.ndarray
    gilt_yield: np.ndarray


@dataclass(frozen=True)
class Stress:
    """Departures from best estimate, from time 0."""

    mortality_trend: float = 0.0
    lapse_level: float = 1.0
    growth_multiple: float = 1.0
    claim_multiple: float = 1.0
    expense_inflation: float = 0.0


class Book(NamedTuple):
    """Axis "product" is endowments, then term assurances. Cohort c was issued at time c - (term - 1)."""

    sums: np.ndarray  # (product, cohorts): sums assured at time 0, or for later cohorts at issue in time-0 money
    sum_spreads: np.ndarray  # their standard deviation over their mean
    shares: np.ndarray  # (cohorts): the endowments' asset share for 1 of sum assured
    bonuses: np.ndarray
    expense_index: np.ndarray  # (cohorts): inflation since issue
    deaths: np.ndarray  # (years, durations): probabilities, as they bear on the asset shares
    exits: np.ndarray  # (product, years, durations, death or lapse): the expected share of sums assured that leaves
    exit_spreads: np.ndarray
    premiums: np.ndarray  # (product)
    net_premiums: np.ndarray  # (product, durations): less the expenses that do not follow inflation
    indexed_expenses: np.ndarray
    valuation_deaths: np.ndarray
    risk_margins: np.ndarray  # by duration
    normals: np.ndarray
    assets: float
    expense_inflation: float


class Rules(NamedTuple):
    bonus_share: float
    on_bonus: float
    smoothing_years: int
    rounding: float
    payout: float
    surrender: float
    matched: bool
    equity: float
    upper_ratio: float
    lower_ratio: float
    yield_share: float
    highest_rate: float
    after_tax: float
    zillmer: float
    reserve_margin: float
    equity_fall: float
    yield_move: float
    past_bonus: float
    past_equity: float


def rules(settings: OfficeSettings) -> Rules:
    bonus, strategy, law, business = settings.bonus, settings.investment, settings.statutory, settings.business
    return Rules(
        *(bonus.share, bonus.on_bonus, bonus.smoothing_years, bonus.rounding, bonus.payout, bonus.surrender),
        *(strategy.kind == "matched", strategy.equity, strategy.upper_ratio, strategy.lower_ratio),
        *(law.yield_share, law.highest_rate, 1 - business.tax * law.net_of_tax, law.zillmer, law.reserve_margin),
        *(law.equity_fall, law.yield_move, business.past_bonus, business.past_equity),
    )


def _past_asset_shares(settings: OfficeSettings, q: np.ndarray, net: np.ndarray, indexed: np.ndarray) -> np.ndarray:
    """Rows of (endowment share, term assurance share, bonus) for 1 of sum assured, at each duration from 0."""
    business, rows = settings.business, [np.zeros(3)]
    for k in range(business.term):
        *shares, bonus = rows[-1]
        bonus += business.past_bonus * (1 + settings.bonus.on_bonus * bonus)
        funds = (shares + net[:, k] - indexed[:, k] * (1 + business.past_inflation) ** k) * (1 + business.past_return)
        claims = np.array([max(1 + bonus, business.past_payout * funds[0]), 1.0])
        rows.append(np.r_[(funds - q[k] * claims) / (1 - q[k]), bonus])
    return np.array(rows)


def build(settings: OfficeSettings, years: int, random: bool, stress: Stress | None = None) -> Book:
    business, products, stress = settings.business, (settings.endowment, settings.term_assurance), stress or Stress()
    term, table = business.term, np.array(business.mortality[: business.term])
    q, renewal = table * business.mortality_level, np.arange(term) > 0
    lapses = np.array([(p.lapses + p.lapses[-1:] * term)[:term] for p in products])
    lapses[:, -1] *= [p.final_year_lapses for p in products]
    premiums = np.array([p.premium / 1000 for p in products])
    net = np.array(
        [
            np.where(
                renewal,
                rate * (1 - p.renewal_premium_expense),
                rate * (1 - p.initial_premium_expense) - p.initial_sum_expense,
            )
            for p, rate in zip(products, premiums, strict=True)
        ]
    )
    indexed = np.array([p.renewal_sum_expense * renewal for p in products])

    issued = np.arange(1 - term, years)
    duration, future = np.maximum(-issued, 0), issued >= 0
    growth = (1 + business.growth * np.where(future, stress.growth_multiple, 1)).clip(1e-9) ** issued
    staying = np.c_[np.ones(2), np.cumprod((1 - q) * (1 - lapses), axis=1)][:, duration]
    policies = np.array([[p.policies] for p in products]) * growth * staying * (issued < business.new_business_years)
    mean, spread = np.array([p.sum_assured() for p in products]).T[:, :, None]
    sums = policies * mean / (1 + business.past_inflation) ** duration
    history = _past_asset_shares(settings, q, net, indexed)[duration]

    def spread_of(count: np.ndarray, of_one: np.ndarray) -> np.ndarray:
        return np.minimum(of_one / np.sqrt(np.maximum(count, 1e-9)), _WIDEST_SPREAD) * random

    deaths = np.minimum(q * (1 + stress.mortality_trend) ** np.arange(1, years + 1)[:, None], 0.999)
    exits = np.stack(np.broadcast_arrays(deaths, (1 - deaths) * lapses[:, None] * stress.lapse_level), axis=-1)
    counts, in_force = np.zeros(exits.shape), policies.copy()
    for year in range(years):
        cohorts = year + term - 1 - np.arange(term)
        counts[:, year] = in_force[:, cohorts, None] * exits[:, year]
        in_force[:, cohorts] -= counts[:, year].sum(axis=-1)
    exits[:, 0, :, 0] *= stress.claim_multiple
    law = settings.statutory
    quantiles = np.array([NormalDist().inv_cdf((i + 0.5) / 2**NORMAL_BITS) for i in range(2**NORMAL_BITS)])
    return Book(
        sums=sums,
        sum_spreads=spread_of(policies, spread),
        shares=history[:, 0].copy(),
        bonuses=history[:, 2].copy(),
        expense_index=(1 + business.past_inflation) ** duration,
        deaths=deaths,
        exits=exits,
        exit_spreads=spread_of(counts, spread[..., None, None]),
        premiums=premiums,
        net_premiums=net,
        indexed_expenses=indexed,
        valuation_deaths=table * law.mortality_level,
        risk_margins=np.array((law.final_risk_margins + [law.risk_margin] * term)[:term][::-1]),
        normals=quantiles / quantiles.std(),
        assets=business.opening_ratio * float((sums * history[:, :2].T).sum()),
        expense_inflation=stress.expense_inflation,
    )


def net_of_tax(series: dict[str, np.ndarray], dividend_yield: float, gilt_yield: float, tax: float) -> Economy:
    """From gross total returns and year-end yields, given the yields at time 0."""
    dividends, gilts = (
        np.vstack([np.full(series[name].shape[1], opening), series[name]]).clip(1e-6)
        for name, opening in (("dividend_yield", dividend_yield), ("consols_yield", gilt_yield))
    )
    income = (1 + series["equity"]) * dividends[1:] / (1 + dividends[1:])
    return Economy(
        series["inflation"], series["equity"] - tax * income, series["consols"] - tax * gilts[:-1], dividends, gilts
    )
