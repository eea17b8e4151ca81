"""The compiled projection of the office, sixteen scenarios at a time. benchmarks/office_numpy.py is its plain twin."""

from typing import Any

import numpy as np
from numba import float64 as f64
from numba import int32 as i32
from numba import njit
from numba import uint64 as u64

from engine.lanes import LANES, cast, gather, load, maximum, minimum, store, where
from engine.office.book import NORMAL_BITS, Book, Economy, Rules
from engine.streams import GOLDEN, MIX_1, MIX_2

RESULTS = ("asset_ratio", "statutory_ratio", "bonus_rate", "terminal_bonus", "equity_share")
LOWEST_YIELD = 0.005  # under the mismatching test
# Rows of the state of each cohort
ENDOWMENTS, TERM_SUMS, SHARE, BONUS, INDEX = range(5)
# Rows of the valuation factors by duration
ENDOWMENT, TERM, ANNUITY = range(3)

inlined = njit(
    nogil=True, error_model="numpy", _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


@inlined
def _word(keys: Any, counter: int) -> Any:
    z = keys + u64(counter) * GOLDEN
    z = (z ^ (z >> 30)) * MIX_1
    z = (z ^ (z >> 27)) * MIX_2
    return z ^ (z >> 31)


@inlined
def _relative_size(book: Book, word: Any, part: int, spread: float) -> Any:
    """A mean sum assured against its expected value: Wilson and Hilferty's gamma, from one part of a random word."""
    normal = gather(book.normals, cast(word >> (part * NORMAL_BITS), i32) & ((1 << NORMAL_BITS) - 1))
    root = maximum(normal * (spread / 3) + (1 - spread * spread / 9), 0.0)
    return root * root * root


@inlined
def _factors(book: Book, r: Rules, equity: Any, dividend_yield: Any, gilt_yield: Any, factors: np.ndarray) -> Any:
    """Fill in assurance and annuity values at the statutory rate, and return the two net premiums."""
    v = 1 / (
        1 + minimum((equity * dividend_yield + (1 - equity) * gilt_yield) * r.yield_share, r.highest_rate) * r.after_tax
    )
    endowment, term, annuity = v * 0 + 1, v * 0, v * 0
    for k in range(len(book.valuation_deaths) - 1, -1, -1):
        dies, lives = v * book.valuation_deaths[k], v * (1 - book.valuation_deaths[k])
        endowment, term, annuity = dies + lives * endowment, dies + lives * term, 1 + lives * annuity
        store(factors[k, ENDOWMENT], 0, endowment)
        store(factors[k, TERM], 0, term)
        store(factors[k, ANNUITY], 0, annuity)
    return minimum((endowment + r.zillmer) / annuity, book.premiums[0]), minimum(term / annuity, book.premiums[1])


@inlined
def _reserves(cohorts: np.ndarray, factors: np.ndarray, premiums: Any, time: int, k: int) -> Any:
    """For 1 of sum assured of each product, at duration k."""
    cohort, annuity = cohorts[time + len(factors) - 1 - k], load(factors[k, ANNUITY], 0)
    endowment = (1 + load(cohort[BONUS], 0)) * load(factors[k, ENDOWMENT], 0) - premiums[0] * annuity
    return cohort, maximum(endowment, 0.0), maximum(load(factors[k, TERM], 0) - premiums[1] * annuity, 0.0)


@inlined
def _liabilities(book: Book, cohorts: np.ndarray, factors: np.ndarray, premiums: Any, time: int) -> Any:
    """The reserves, and the solvency margin on the sums at risk."""
    total = margin = premiums[0] * 0
    for k in range(1, len(factors)):
        cohort, endowment, term = _reserves(cohorts, factors, premiums, time, k)
        reserve = load(cohort[ENDOWMENTS], 0) * endowment + load(cohort[TERM_SUMS], 0) * term
        benefits = load(cohort[ENDOWMENTS], 0) * (1 + load(cohort[BONUS], 0)) + load(cohort[TERM_SUMS], 0)
        total, margin = total + reserve, margin + (benefits - reserve) * book.risk_margins[k]
    return maximum(total, 1e-9), margin


@inlined
def _declare_bonus(
    r: Rules, cohorts: np.ndarray, factors: np.ndarray, premiums: Any, time: int, recent: np.ndarray
) -> Any:
    excess = cost = rate = premiums[0] * 0
    for k in range(1, len(factors)):
        cohort, reserve, _ = _reserves(cohorts, factors, premiums, time, k)
        sums = load(cohort[ENDOWMENTS], 0)
        excess = excess + sums * (load(cohort[SHARE], 0) - reserve)
        cost = cost + sums * (1 + load(cohort[BONUS], 0) * r.on_bonus) * load(factors[k, ENDOWMENT], 0)
    store(recent[time % len(recent)], 0, maximum(excess, 0.0) * r.bonus_share / maximum(cost, 1e-9))
    for year in range(len(recent)):
        rate = rate + load(recent[year], 0) / len(recent)
    if r.rounding > 0:
        rate = cast(cast(minimum(rate / r.rounding + 0.5, 1e9), i32), f64) * r.rounding
    for k in range(1, len(factors)):
        bonus = cohorts[time + len(factors) - 1 - k, BONUS]
        store(bonus, 0, load(bonus, 0) + rate * (1 + load(bonus, 0) * r.on_bonus))
    return rate


@inlined
def _trade(
    book: Book, r: Rules, cohorts: np.ndarray, year: int, keys: Any, growth: Any, inflation: Any, rate: Any
) -> Any:
    """A year's premiums, claims and asset shares. Returns the cash flow at the year end, and the terminal bonus."""
    term = book.deaths.shape[1]
    cash = terminal = growth * 0
    for k in range(term):
        cohort, q = cohorts[year + term - 1 - k], book.deaths[year, k]
        word, index = _word(keys, (year + 1) * 64 + k), load(cohort[INDEX], 0)
        store(cohort[INDEX], 0, index * (1 + book.expense_inflation + inflation))
        guaranteed = 1 + load(cohort[BONUS], 0) + rate * (1 + load(cohort[BONUS], 0) * r.on_bonus)
        fund = (load(cohort[SHARE], 0) + book.net_premiums[0, k] - index * book.indexed_expenses[0, k]) * growth
        on_death = maximum(guaranteed, fund * r.payout)
        share = (fund - on_death * q) * (1 / (1 - q))
        store(cohort[SHARE], 0, share)
        for product in range(2):
            sums, exits, spreads = (
                load(cohort[product], 0),
                book.exits[product, year, k],
                book.exit_spreads[product, year, k],
            )
            dead = minimum(_relative_size(book, word, 2 * product, spreads[0]) * exits[0], 1.0)
            lapsed = minimum(_relative_size(book, word, 2 * product + 1, spreads[1]) * exits[1], 1 - dead)
            net = (book.net_premiums[product, k] - index * book.indexed_expenses[product, k]) * growth
            paid = dead if product else dead * on_death + lapsed * maximum(share * r.surrender, 0.0)
            if product == 0 and k == term - 1:
                at_maturity = maximum(guaranteed, share * r.payout)
                paid, terminal = paid + (1 - dead - lapsed) * at_maturity, at_maturity / guaranteed - 1
            cash = cash + sums * (net - paid)
            store(cohort[product], 0, sums * (1 - dead - lapsed))
    return cash, terminal


@njit(nogil=True, cache=True, error_model="numpy", _nrt=False)
def _project(
    book: Book,
    r: Rules,
    e: Economy,
    streams: np.ndarray,
    cohorts: np.ndarray,
    factors: np.ndarray,
    recent: np.ndarray,
    out: np.ndarray,
) -> None:
    years, term = book.deaths.shape
    for i in range(0, len(streams), LANES):
        keys, zero = load(streams, i), load(e.inflation[0], i) * 0
        for c in range(len(cohorts)):
            for row, value in enumerate(
                (book.sums[0, c], book.sums[1, c], book.shares[c], book.bonuses[c], book.expense_index[c])
            ):
                store(cohorts[c, row], 0, value)
        recent[:] = r.past_bonus
        assets, equity, rate, prices, terminal = (
            zero + book.assets,
            zero + r.past_equity,
            zero + r.past_bonus,
            zero + 1,
            zero,
        )
        for time in range(years + 1):
            dividends, gilts = load(e.dividend_yield[time], i), load(e.gilt_yield[time], i)
            premiums = _factors(book, r, equity, dividends, gilts, factors)
            if time:
                rate = _declare_bonus(r, cohorts, factors, premiums, time, recent)
            liabilities, margin = _liabilities(book, cohorts, factors, premiums, time)
            needed = liabilities
            for direction in (-1.0, 1.0):
                moved = maximum(gilts + direction * r.yield_move, minimum(gilts, LOWEST_YIELD))
                in_equities = equity * (1 - r.equity_fall)
                kept = in_equities + (1 - equity) * gilts / moved
                premiums = _factors(book, r, in_equities / kept, dividends / (1 - r.equity_fall), moved, factors)
                needed = maximum(needed, _liabilities(book, cohorts, factors, premiums, time)[0] / kept)
            ratio = assets / liabilities
            if r.matched:
                equity = where(ratio < 1, zero, 1 - 1 / maximum(ratio, 1.0))
            else:
                equity = (
                    minimum(maximum((ratio - r.lower_ratio) / (r.upper_ratio - r.lower_ratio), 0.0), 1.0) * r.equity
                )
            for row, result in enumerate(
                (ratio, assets / (needed + liabilities * r.reserve_margin + margin), rate, terminal, equity)
            ):
                store(out[row, time], i, result)
            if time == years:
                break
            new, word = time + term - 1, _word(keys, (time + 1) * 64 + 63)
            for product in range(2):
                size = _relative_size(book, word, product, book.sum_spreads[product, new])
                store(cohorts[new, product], 0, size * prices * book.sums[product, new])
            growth = 1 + equity * load(e.equity_return[time], i) + (1 - equity) * load(e.gilt_return[time], i)
            cash, terminal = _trade(book, r, cohorts, time, keys, growth, load(e.inflation[time], i), rate)
            assets, prices = assets * growth + cash, prices * (1 + load(e.inflation[time], i))


def project(book: Book, rules: Rules, economy: Economy, keys: np.ndarray) -> dict[str, np.ndarray]:
    """Each of RESULTS at time 0 and each year end, of shape (years + 1, scenarios)."""
    (years, term), spare = book.deaths.shape, -len(keys) % LANES
    padded = Economy(
        *(np.ascontiguousarray(np.pad(series, ((0, 0), (0, spare)), mode="edge"), float) for series in economy)
    )
    parts: list[Any] = [np.require(a, requirements=["C", "W"]) if isinstance(a, np.ndarray) else a for a in book]
    book = Book(*parts)
    out = np.zeros((len(RESULTS), years + 1, len(keys) + spare))
    scratch = (
        np.zeros((years + term - 1, 5, LANES)),
        np.zeros((term, 3, LANES)),
        np.zeros((rules.smoothing_years, LANES)),
    )
    _project(book, rules, padded, np.pad(keys, (0, spare)), *scratch, out)
    out[RESULTS.index("terminal_bonus"), 0] = np.nan  # nothing has matured yet
    return dict(zip(RESULTS, out[:, :, : len(keys)], strict=True))
