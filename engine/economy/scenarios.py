"""Yearly series from whichever source the settings choose. Arrays have the shape (years, scenarios)."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from engine.economy import wilkie
from engine.economy.draws import Draws
from engine.economy.settings import ASSETS, SERIES, Economy, Investment, Markets
from engine.problems import InputError, Problem

_BLOCK = 8192  # scenarios drawn at once, to bound the memory


def available(markets: Markets) -> list[str]:
    if markets.returns == "scenarios":
        return list(markets.scenarios.series) if markets.scenarios else []
    if markets.returns == "path":
        return list(markets.path)
    return [name for name in SERIES if name != "portfolio" and not markets.wilkie.lacks(name)]


def invested_in(economy: Investment) -> list[str]:
    """The series that the portfolio's return is made of. One that is given for the whole portfolio replaces the mix."""
    if economy.returns == "fixed":
        return []
    return ["portfolio"] if "portfolio" in available(economy) else [a for a, share in economy.mix.items() if share]


def problems(markets: Markets, needed: Iterable[str], simulations: int, years: int) -> Iterator[Problem]:
    """What stops these settings giving the `needed` series. Places are within the economy."""
    yield from (problem.within("wilkie") for problem in markets.wilkie.problems())
    if markets.returns == "scenarios":
        if markets.scenarios is None:
            yield Problem(("scenarios",), "no scenarios have been imported")
            return
        count, length = markets.scenarios.shape
        if count < simulations:
            yield Problem(
                ("scenarios",), f"{simulations:,} scenarios are needed, one a simulation, but there are {count:,}"
            )
        if length < years:
            yield Problem(("scenarios",), f"{years} years are needed, but the scenarios have {length}")
    known = available(markets)
    for name in needed:
        if name in known:
            continue
        if markets.returns in ("scenarios", "path"):
            yield Problem(
                (markets.returns,),
                f"rates for {SERIES[name].lower()} are needed (the series '{name}'), but there are none",
            )
        else:
            lacking = ", ".join(markets.wilkie.lacks(name))
            message = (
                f"the {markets.wilkie.basis} basis has no parameters for {name}: choose "
                f"the 1995 basis, or give {lacking}"
            )
            yield Problem(("mix", name), message)


def series(
    markets: Markets, names: Iterable[str], seed: int, start: int, stop: int, years: int
) -> dict[str, np.ndarray]:
    out = {name: np.empty((years, stop - start)) for name in names}
    for first in range(start, stop, _BLOCK):
        last = min(first + _BLOCK, stop)
        for name, values in series_from(markets, list(out), Draws(seed, first, last, years)).items():
            out[name][:, first - start : last - start] = values
    return out


def series_from(markets: Markets, names: list[str], draws: Draws) -> dict[str, np.ndarray]:
    years = draws.years
    if markets.returns == "scenarios" and markets.scenarios:
        given = {str(name): rows for name, rows in markets.scenarios.series.items()}
        return {name: np.array([row[:years] for row in draws.rows(given[name])]).T for name in names}
    if markets.returns == "path":
        typed = {str(name): rates + rates[-1:] * years for name, rates in markets.path.items()}
        return {name: np.repeat(np.array(typed[name][:years])[:, None], draws.count, axis=1) for name in names}
    if not names:
        return {}
    with np.errstate(all="ignore"):
        simulated = wilkie.simulate(markets.wilkie, draws, names)
    return {name: _finite(simulated[name]) for name in names}


def _finite(values: np.ndarray) -> np.ndarray:
    if not -1 < values.min() <= values.max() < 1e6:
        raise InputError("the model explodes: its rates leave all bounds; check its persistence", ("economy", "wilkie"))
    return values


def portfolio_return(economy: Investment, drawn: Mapping[str, np.ndarray], years: int) -> np.ndarray:
    """A fixed return has a single column, which broadcasts."""
    if economy.returns == "fixed":
        return np.full((years, 1), economy.fixed_return)
    if "portfolio" in invested_in(economy):
        return drawn["portfolio"]
    return np.asarray(sum(share * drawn[asset] for asset, share in economy.mix.items() if share))


def investable(economy: Investment) -> list[str]:
    return [] if economy.returns == "fixed" else [n for n in available(economy) if n in ASSETS or n == "portfolio"]


def indices(economy: Economy, seed: int, start: int, stop: int, years: int) -> dict[str, np.ndarray]:
    """Each index in each policy year. A fixed one has a single column."""
    return indices_from(economy, Draws(seed, start, stop, years))


def is_random(economy: Economy) -> bool:
    sources = {index.source for index in economy.indices.values()}
    return (
        economy.returns in ("wilkie", "scenarios")
        or "independent" in sources
        or (economy.returns == "fixed" and "prices" in sources)
    )


def indices_from(economy: Economy, draws: Draws) -> dict[str, np.ndarray]:
    levels = {}
    for number, (name, index) in enumerate(economy.indices.items()):
        if index.source == "fixed":
            force = np.full((draws.years, 1), economy.wilkie.parameters["QMU"])
        elif index.source == "prices" and economy.returns in ("scenarios", "path"):
            force = np.log1p(series_from(economy, ["inflation"], draws)["inflation"])
        else:
            stream = "Q" if index.source == "prices" else f"index {number}"
            force = wilkie.force_of_inflation(economy.wilkie, draws, stream)
        steps = np.log1p(index.rate) + force - economy.wilkie.parameters["QMU"]
        with np.errstate(over="ignore"):
            _finite(np.expm1(steps))
        levels[name] = np.exp(np.cumsum(steps, axis=0) - steps)
    return levels
