"""The model office in NumPy, vectorised over scenarios: the speed baseline, and a cross-check of the kernel."""

import numpy as np

from engine import streams
from engine.office.book import NORMAL_BITS, Book, Economy, Rules


def _sizes(book: Book, words: np.ndarray, part: int, spread: np.ndarray) -> np.ndarray:
    normal = book.normals[(words >> np.uint64(part * NORMAL_BITS)).astype(np.int64) & (2**NORMAL_BITS - 1)]
    root = np.maximum(1 - spread**2 / 9 + normal * (spread / 3), 0)
    return root * root * root


def _basis(
    book: Book, r: Rules, equity: np.ndarray, dividends: np.ndarray, gilts: np.ndarray
) -> tuple[np.ndarray, ...]:
    """By duration: the endowment factor, the value of its net premiums, and the term assurance reserve."""
    v = 1 / (1 + r.after_tax * np.minimum(r.yield_share * (equity * dividends + (1 - equity) * gilts), r.highest_rate))
    term = len(book.valuation_deaths)
    endowment, assurance, annuity = np.zeros((3, term + 1, len(v)))
    endowment[term] = 1
    for k, q in reversed(list(enumerate(book.valuation_deaths))):
        endowment[k] = v * (q + (1 - q) * endowment[k + 1])
        assurance[k] = v * (q + (1 - q) * assurance[k + 1])
        annuity[k] = 1 + v * (1 - q) * annuity[k + 1]
    with_profits = np.minimum((endowment[0] + r.zillmer) / annuity[0], book.premiums[0])
    without = np.minimum(assurance[0] / annuity[0], book.premiums[1])
    return endowment[1:-1], with_profits * annuity[1:-1], np.maximum(assurance - without * annuity, 0)[1:-1]


def _reserves(basis: tuple[np.ndarray, ...], sums: np.ndarray, bonus: np.ndarray) -> np.ndarray:
    return sums[0, 1:] * np.maximum((1 + bonus[1:]) * basis[0] - basis[1], 0) + sums[1, 1:] * basis[2]


def project(book: Book, r: Rules, e: Economy, keys: np.ndarray) -> dict[str, np.ndarray]:
    """Arrays of the in-force book run by duration, and move down a row each year."""
    (years, term), n = book.deaths.shape, len(keys)
    sums = np.repeat(book.sums[:, term - 1 :: -1, None], n, axis=2)
    share, bonus, index = (
        np.repeat(a[term - 1 :: -1, None], n, axis=1) for a in (book.shares, book.bonuses, book.expense_index)
    )
    assets, equity, rate, prices = (np.full(n, value) for value in (book.assets, r.past_equity, r.past_bonus, 1.0))
    terminal, recent, rows = np.full(n, np.nan), [rate] * r.smoothing_years, []
    for time in range(years + 1):
        dividends, gilts = e.dividend_yield[time], e.gilt_yield[time]
        basis = _basis(book, r, equity, dividends, gilts)
        if time:
            excess = (sums[0, 1:] * (share[1:] - np.maximum((1 + bonus[1:]) * basis[0] - basis[1], 0))).sum(axis=0)
            cost = (sums[0, 1:] * (1 + r.on_bonus * bonus[1:]) * basis[0]).sum(axis=0)
            recent = [*recent[1:], r.bonus_share * np.maximum(excess, 0) / cost]
            rate = np.mean(recent, axis=0)
            rate = np.floor(rate / r.rounding + 0.5) * r.rounding if r.rounding else rate
            bonus[1:] += rate * (1 + r.on_bonus * bonus[1:])
        reserves = _reserves(basis, sums, bonus)
        needed = liabilities = reserves.sum(axis=0)
        margin = r.reserve_margin * liabilities + book.risk_margins[1:] @ (
            sums[0, 1:] * (1 + bonus[1:]) + sums[1, 1:] - reserves
        )
        for move in (-r.yield_move, r.yield_move):
            moved = np.maximum(gilts + move, np.minimum(gilts, 0.005))
            kept = equity * (1 - r.equity_fall) + (1 - equity) * gilts / moved
            stressed = _basis(book, r, equity * (1 - r.equity_fall) / kept, dividends / (1 - r.equity_fall), moved)
            needed = np.maximum(needed, _reserves(stressed, sums, bonus).sum(axis=0) / kept)
        ratio = assets / liabilities
        gradual = r.equity * np.clip((ratio - r.lower_ratio) / (r.upper_ratio - r.lower_ratio), 0, 1)
        equity = 1 - 1 / np.maximum(ratio, 1) if r.matched else gradual
        rows.append((ratio, assets / (needed + margin), rate, terminal, equity))
        if time == years:
            break

        counters = (time + 1) * 64 + np.r_[np.arange(term), 63].astype(np.uint64)
        words, new = streams.mix(keys + counters[:, None] * streams.GOLDEN), time + term - 1
        sums[:, 0] = [book.sums[p, new] * prices * _sizes(book, words[-1], p, book.sum_spreads[p, new]) for p in (0, 1)]
        growth, q = 1 + equity * e.equity_return[time] + (1 - equity) * e.gilt_return[time], book.deaths[time, :, None]
        net = book.net_premiums[..., None] - book.indexed_expenses[..., None] * index
        guaranteed, fund = 1 + bonus + rate * (1 + r.on_bonus * bonus), (share + net[0]) * growth
        on_death = np.maximum(guaranteed, r.payout * fund)
        share = (fund - q * on_death) / (1 - q)
        assets = (assets + (sums * net).sum(axis=(0, 1))) * growth
        for p, (death_benefit, surrender_value) in enumerate(
            ((on_death, np.maximum(r.surrender * share, 0)), (1.0, 0.0))
        ):
            exits, spreads = book.exits[p, time, :, :, None], book.exit_spreads[p, time, :, :, None]
            dead = np.minimum(exits[:, 0] * _sizes(book, words[:-1], 2 * p, spreads[:, 0]), 1)
            lapsed = np.minimum(exits[:, 1] * _sizes(book, words[:-1], 2 * p + 1, spreads[:, 1]), 1 - dead)
            assets -= (sums[p] * (dead * death_benefit + lapsed * surrender_value)).sum(axis=0)
            sums[p] *= 1 - dead - lapsed
        at_maturity = np.maximum(guaranteed[-1], r.payout * share[-1])
        assets, terminal = assets - sums[0, -1] * at_maturity, at_maturity / guaranteed[-1] - 1
        index, prices = index * (1 + e.inflation[time] + book.expense_inflation), prices * (1 + e.inflation[time])
        sums, share, bonus, index = (np.roll(a, 1, axis=-2) for a in (sums, share, bonus, index))
        share[0], bonus[0], index[0] = 0, 0, 1
    names = ("asset_ratio", "statutory_ratio", "bonus_rate", "terminal_bonus", "equity_share")
    return dict(zip(names, np.swapaxes(rows, 0, 1), strict=True))
