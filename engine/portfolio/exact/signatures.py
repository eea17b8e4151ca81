"""The mathematics of a profit test. A *signature* is a row of profits at time 0 and at each year end."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.multistate.exact.layout import PRESENT_VALUE
from engine.multistate.model.experience import SHARES_OF_MOMENTS, TIMES_IN_YEAR
from engine.multistate.model.valuation import Valuation
from engine.portfolio.settings import PortfolioSettings

LOWEST_RATE, HIGHEST_RATE = -0.9, 100.0  # between which an internal rate of return is sought
NEGLIGIBLE = 2e-5  # of the cash and reserves behind a profit: less is the solver's own error


@dataclass(frozen=True, eq=False)
class Returns:
    """Weights on a year's sums of cash, as the solver gives them."""

    growth: np.ndarray  # over each year
    to_year_end: np.ndarray  # (years, sums)
    at_risk_discount: np.ndarray  # likewise, to time 0
    discount: np.ndarray  # at the risk discount rate, from time 0 and each year end

    @classmethod
    def of(cls, settings: PortfolioSettings) -> "Returns":
        return settings.known("returns", lambda: cls._over(settings.basis.years, settings.valuation))

    @classmethod
    def _over(cls, years: int, valuation: Valuation) -> "Returns":
        times, within = np.arange(years + 1.0), np.array(TIMES_IN_YEAR)
        to_year_end, at_risk_discount = np.zeros((2, years, PRESENT_VALUE + 1))
        if valuation.earned is None:
            discount = valuation.discount(times)
            growth, to_year_end[:, PRESENT_VALUE] = discount[:-1] / discount[1:], 1 / discount[1:]
        else:
            growth = 1 + np.array((valuation.earned + valuation.earned[-1:] * years)[:years])
            to_year_end[:, :PRESENT_VALUE] = growth[:, None] ** (1 - within) @ SHARES_OF_MOMENTS.T
        v = 1 / (1 + valuation.risk_discount_rate)
        at_risk_discount[:, :PRESENT_VALUE] = v ** (times[:-1, None] + within) @ SHARES_OF_MOMENTS.T
        return cls(growth, to_year_end, at_risk_discount, v**times)

    def signature(self, at_start: np.ndarray, cash: np.ndarray, reserves: np.ndarray) -> np.ndarray:
        """From the profit at time 0, each year's net cash with its return, and the reserves as each year opens."""
        closing = np.concatenate([reserves[..., 1:], np.zeros((*reserves.shape[:-1], 1))], axis=-1)
        profits = np.concatenate([at_start[..., None], cash + reserves * self.growth - closing], axis=-1)
        size = np.maximum(np.abs(cash), np.abs(reserves)).max(axis=-1, keepdims=True)
        return np.where(np.abs(profits) > NEGLIGIBLE * size, profits, 0.0)


@lru_cache(maxsize=4)
def _grid(years: int, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Forces of interest, closest around nil, and the discount factors at each: (years, points)."""
    lowest, highest = np.arcsinh(20 * np.log1p([LOWEST_RATE, HIGHEST_RATE]))
    forces = np.sinh(np.linspace(lowest, highest, points)) / 20
    return forces, np.exp(-np.arange(years)[:, None] * forces)


def _by_halving(signatures: np.ndarray, low: np.ndarray, width: np.ndarray, below: np.ndarray) -> np.ndarray:
    """The force in each bracket at which a signature's value leaves the sign `below`."""
    columns = np.ascontiguousarray(signatures.T[::-1])
    for _ in range(30):
        width = width / 2
        v, value = np.exp(-low - width), np.zeros(len(signatures))
        for column in columns:
            value = value * v + column
        low = low + width * (np.sign(value) == below)
    return low + width / 2


def _by_secants(signature: list[float], low: float, high: float) -> float:
    """The same for one signature, by the Illinois method. SciPy's takes longer to import than most books to value."""

    def value(force: float) -> float:
        v, total = math.exp(-force), 0.0
        for profit in reversed(signature):
            total = total * v + profit
        return total

    at_low, at_high = value(low), value(high)
    while abs(high - low) > 1e-12 and min(at_low, at_high) < 0 < max(at_low, at_high):
        force = high - (high - low) * (at_high / (at_high - at_low))
        if ((found := value(force)) < 0) != (at_high < 0):
            low, at_low = high, at_high
        else:
            at_low /= 2
        high, at_high = force, found
    return high if abs(at_high) <= abs(at_low) else low


def rates_of_return(signatures: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Every rate that gives a signature a present value of nil, with that signature's row. A grid brackets them."""
    forces, discount = _grid(signatures.shape[1], points)
    signs = np.sign(signatures @ discount)
    rows, brackets = np.nonzero((signs[:, :-1] != signs[:, 1:]) & (signs[:, :-1] != 0))
    low, high = forces[brackets], forces[brackets + 1]
    if len(rows) < 32:
        return rows, np.expm1(list(map(_by_secants, signatures[rows].tolist(), low.tolist(), high.tolist())))
    return rows, np.expm1(_by_halving(signatures[rows], low, high - low, signs[rows, brackets]))


def unique_rates(signatures: np.ndarray) -> np.ndarray:
    """NaN where there is none, or more than one."""
    rows, rates = rates_of_return(signatures, 96)
    alone = np.bincount(rows, minlength=len(signatures))[rows] == 1
    found = np.full(len(signatures), np.nan)
    found[rows[alone]] = rates[alone]
    return found


def payback_years(signatures: np.ndarray, returns: Returns) -> np.ndarray:
    """When discounted profits first make good the first loss: 0 if there is none, and NaN if they never do."""
    behind = np.cumsum(signatures * returns.discount, axis=-1) < 0
    repaid = np.logical_or.accumulate(behind, axis=-1) & ~behind
    return np.where(repaid.any(axis=-1), repaid.argmax(axis=-1), np.where(behind.any(axis=-1), np.nan, 0.0))


def strain(signatures: np.ndarray) -> np.ndarray:
    """The greatest loss so far, at time 0 or at the end of the first year."""
    return np.asarray(np.maximum(-np.cumsum(signatures[..., :2], axis=-1).min(axis=-1), 0))
