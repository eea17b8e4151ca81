"""Solve one banded intensity, band by band, so that the model's overall mortality meets a target."""

import numpy as np

from engine.multistate.model.cohorts import unknown_names
from engine.multistate.model.settings import AgeTable
from engine.portfolio.settings import PortfolioSettings
from engine.problems import InputError
from engine.study import Cancel

_HIGHEST_RATE = 50.0  # a year: a state is emptied in weeks


def mortality(
    settings: PortfolioSettings, dead: list[str], excluded: list[str], cancel: Cancel
) -> tuple[np.ndarray, np.ndarray]:
    """The deaths, and the years lived, in each policy year of the first group."""
    # It loads numba, which the window does without until it must
    from engine.portfolio.exact.projections import counted

    basis, states = settings.basis, settings.model.states
    if problems := [*unknown_names(dead + excluded, states, "state", ("dead_states",))]:
        raise InputError(problems)
    [(moves, years)] = counted(basis.first, settings, ("transitions", "years_in_state"), cancel)
    living = ~np.isin(states, dead + excluded)
    deaths = living[basis.moves[:, 0]] & np.isin(states, dead)[basis.moves[:, 1]]
    return moves[:, deaths].sum(axis=1), years[:, living].sum(axis=1)


def target_rates(settings: PortfolioSettings, target: AgeTable) -> np.ndarray:
    """The target's mean intensity over each policy year of the first group."""
    cohorts = settings.basis.first.cohorts
    ages = cohorts.start_age[0] + np.arange(np.ceil(cohorts.claims_left[0]) + 1)
    if target.ages[0] > ages[0]:
        raise InputError(
            f"the target starts at age {target.ages[0]:g}, but is needed from {ages[0]:g}", ("target_table",)
        )
    knots = np.r_[target.ages, max(ages[-1], target.ages[-1]) + 1]
    return np.diff(np.interp(ages, knots, np.r_[0, np.cumsum(np.diff(knots) * target.rates)]))


def recalibrate(
    settings: PortfolioSettings,
    name: str,
    target: np.ndarray,
    dead: list[str],
    excluded: list[str],
    last_age: float,
    cancel: Cancel,
) -> list[float]:
    """New rates for the table of transition `name`, such that deaths in each band equal those at the `target` rates."""
    from scipy.optimize import brentq

    if problems := [*unknown_names([name], settings.model.transitions, "transition", ("transition",))]:
        raise InputError(problems)
    transition, cohorts = settings.model.transitions[name], settings.basis.first.cohorts
    table = transition.table
    if settings.basis.first.model.transitions[name] != transition or cohorts.start[0]:
        raise InputError(f"the first group must be in force, and in no class that changes '{name}'", ("transition",))
    if table is None or table.durations or not transition.multiplier:
        raise InputError(f"'{name}' must be a table by age alone, with a multiplier above 0", ("transition",))
    starts = np.clip(np.r_[table.ages, np.inf] - cohorts.start_age[0], 0, np.ceil(cohorts.claims_left[0]))
    if np.abs(starts - np.rint(starts)).max() > 1e-9:
        raise InputError(
            "the bands must start a whole number of years after the first group's entry age", ("transition",)
        )
    rates = list(table.rates)

    def gap(rate: float, band: int) -> float:
        rates[band] = rate
        transitions = settings.model.transitions | {name: transition.changed(table=table.changed(rates=list(rates)))}
        trial = settings.changed(model=settings.model.changed(transitions=transitions))
        years = slice(round(starts[band]), round(starts[band + 1]))
        deaths, exposure = mortality(trial, dead, excluded, cancel)
        if not (wanted := exposure[years] @ target[years]):
            raise InputError(
                f"the target allows no deaths in the band from age {table.ages[band]:g}", ("target_table",)
            )
        return float(deaths[years].sum() / wanted - 1)

    for band, age in enumerate(table.ages):
        if starts[band] == starts[band + 1] or age >= last_age or abs(gap(rates[band], band)) < 1e-9:
            continue
        highest = _HIGHEST_RATE / transition.multiplier
        low, high = sorted((gap(0.0, band), gap(highest, band)))
        if not low <= 0 <= high:
            message = f"the target cannot be reached in the band from age {age:g}: whatever the rate of '{name}', "
            raise InputError(f"{message}mortality there is {1 + low:.1%} to {1 + high:.1%} of it", ("target_table",))
        rates[band] = float(f"{brentq(gap, 0.0, highest, args=(band,), xtol=1e-10):.7g}")
    return rates
