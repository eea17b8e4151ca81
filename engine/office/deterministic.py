"""The paper's deterministic tests, which show no insolvency where the stochastic runs do."""

import numpy as np

from engine.office import book
from engine.office.book import Economy, Stress
from engine.office.settings import OfficeSettings


def run(settings: OfficeSettings, economy: Economy, stress: Stress | None = None) -> dict[str, np.ndarray]:
    """Project one path, with every sum assured at its mean."""
    from engine.office.projection import project

    terms = book.build(settings, len(economy.inflation), random=False, stress=stress)
    columns = Economy(*(series[:, None] for series in economy))
    return {
        name: path[:, 0] for name, path in project(terms, book.rules(settings), columns, np.zeros(1, np.uint64)).items()
    }


def _steady(settings: OfficeSettings, level: np.ndarray) -> Economy:
    """Best-estimate returns and yields, times `level` at each year end."""
    tests, opening = settings.tests, settings.economy.wilkie.opening
    equity, gilt = (rate * level[1:] for rate in (tests.equity_return, tests.gilt_return))
    return Economy(np.full(len(level) - 1, tests.inflation), equity, gilt, opening["Y"] * level, opening["C"] * level)


def _crash(settings: OfficeSettings, steady: Economy) -> Economy:
    """Prices follow the crash, and then grow as usual; dividends are untouched."""
    years, kept, opening = len(steady.inflation), 1 - settings.business.tax, steady.dividend_yield[0]
    trend = ((1 + settings.tests.equity_return) / (1 + kept * opening)) ** np.arange(years + 1)
    crash = np.r_[1, np.maximum(settings.tests.crash_prices[:years], 1e-6)]
    prices = np.r_[crash, crash[-1] * trend[1 : years + 2 - len(crash)]]
    returns = (prices[1:] + kept * opening * trend[1:]) / prices[:-1] - 1
    return steady._replace(equity_return=returns, dividend_yield=opening * trend / prices)


def tests(settings: OfficeSettings) -> dict[str, dict[str, np.ndarray]]:
    t, years = settings.tests, min(settings.tests.years, settings.business.years)
    steady, equity = _steady(settings, np.ones(years + 1)), settings.business.past_equity
    overall = equity * t.equity_return + (1 - equity) * t.gilt_return
    return {
        "Best estimate": run(settings, steady),
        "Mortality worsens": run(settings, steady, Stress(mortality_trend=t.mortality_trend)),
        "Fewer lapses": run(settings, steady, Stress(lapse_level=t.lapse_level)),
        "Faster growth": run(settings, steady, Stress(growth_multiple=t.growth_multiple)),
        "No growth": run(settings, steady, Stress(growth_multiple=0.0)),
        "Large claims": run(settings, steady, Stress(claim_multiple=t.claim_multiple)),
        "Expenses rise": run(settings, steady, Stress(expense_inflation=t.expense_inflation)),
        "Yields fall": run(settings, _steady(settings, np.linspace(1, t.low_return / overall, years + 1))),
        "Equity crash": run(settings, _crash(settings, steady)),
    }


def median_economy(scenarios: Economy, tax: float) -> Economy:
    """One path from the medians of inflation, the equity price index and the yields of some scenarios."""
    dividends, gilts = np.median(scenarios.dividend_yield, axis=1), np.median(scenarios.gilt_yield, axis=1)
    growth = (1 + scenarios.equity_return) / (1 + (1 - tax) * scenarios.dividend_yield[1:])
    prices = np.r_[1, np.median(np.cumprod(growth, axis=0), axis=1)]
    equity = prices[1:] / prices[:-1] * (1 + (1 - tax) * dividends[1:]) - 1
    gilt = gilts[:-1] * (1 - tax + 1 / gilts[1:]) - 1
    return Economy(np.median(scenarios.inflation, axis=1), equity, gilt, dividends, gilts)
