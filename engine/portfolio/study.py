"""The portfolio study in the shape that the runner, the store and the window know."""

from typing import Any

import numpy as np

from engine.economy import scenarios
from engine.multistate.model import experience
from engine.multistate.model.payments import first_flow
from engine.multistate.model.policy import ROLES
from engine.multistate.model.valuation import Reserves
from engine.portfolio.checks import check
from engine.portfolio.settings import PortfolioSettings
from engine.portfolio.simulated import recording
from engine.problems import Place, Problem, undotted
from engine.report import Report, Table
from engine.study import Arrays, Cancel, Lever, Page, Purpose, Sample, Simulator, Study

# Modules with compiled code are imported where they are used: numba takes longer to load than the window does.


class PortfolioStudy(Study[PortfolioSettings]):
    kind = "portfolio"
    title = "Portfolio"
    settings_type = PortfolioSettings
    pages = (
        Page("Model", ("model",), "model"),
        Page("Policy", ("policy",), "policy"),
        Page("Portfolio", ("groups",), "book"),
        Page("Classes", ("classes",), "book"),
        Page("Basis", ("valuation",), "price"),
        Page("Capital", ("reinsurance", "capital"), "capital"),
        Page("Economy", ("economy",), "economy"),
        Page("Wilkie", ("economy.wilkie",), "economy"),
        Page("Run", ("run",), "running"),
    )
    blank = {"model": {"states": ["healthy", "dead"]}, "groups": {"main": {"lives": 1000, "entry_age": 40}}}
    arrays = experience.ARRAYS | {
        "ceded_cash": (experience.MONEY["cash"][0], "ceded cash flow, projection year, time in the year"),
        "ceded_reserves": (experience.MONEY["reserves"][0], "part of the ceded reserve, projection year"),
    }
    headline = {
        "break_even_premium": "Break-even premium",
        "ruin_probability": "Probability of ruin at the end",
        "insolvency_probability": "Probability of insolvency",
        "mean_shortfall": "Mean shortfall",
        "final_assets_mean": "Mean of final assets",
        "final_assets_sd": "SD of final assets",
        **{f"capital_{risk}": f"Capital for {risk}% ruin, in premiums" for risk in (25, 10, 5, 1)},
        **{f"loading_{risk}": f"Loading for {risk}% ruin" for risk in (10, 5, 1)},
        "one_year_capital": "One-year capital",
        "lifetime_capital": "Lifetime capital",
    }
    exact_headline = {
        "equivalence_premium": "Equivalence premium",
        "pv_profit": "Premiums less outgo",
        "total_reserve": "Reserve",
        "expected_margin": "Profit margin",
    }
    kernels = (("alone", "paths", "money"), ("values", "reserves", "variances", "stresses"))

    def kernels_for(self, settings: PortfolioSettings, purpose: Purpose) -> list[str]:
        if purpose == "capital":
            return ["alone", "values", "stresses"]
        if purpose == "run" and settings.reinsurance:
            return [name for chain in self.kernels for name in chain]
        if purpose == "run":
            counted = recording.counted_cash(settings) is not None and recording.counted_reserves(settings)
            return ["paths", *([] if counted else ["money"]), "values", "reserves", "variances"]
        if purpose != "figures" or settings.valuation.reserves != Reserves():
            return ["alone", "values", "reserves"]
        return ["alone"] if settings.basis.size == 1 and not settings.basis.random else ["alone", "values"]

    def warm_up(self, kernel: str, blank: PortfolioSettings) -> None:
        pair = blank.changed(groups={str(age): {"entry_age": age} for age in (40, 50)})  # so that none is alone
        if kernel in ("alone", "values"):
            self.value(blank if kernel == "alone" else pair, Cancel(), brief=True)
        elif kernel == "reserves":
            from engine.portfolio.exact import valuing

            valuing.solve(pair, valuing.Detail(reserves=True), Cancel())
        elif kernel in ("variances", "stresses"):
            from engine.portfolio.capital import hattendorff, stresses

            (hattendorff.variances if kernel == "variances" else stresses.carry_out)(_with_a_risk(pair), Cancel())
        else:
            from engine.multistate.paths import simulator

            simulator.warm_up(blank.basis, with_money=kernel == "money")

    def check(self, settings: PortfolioSettings) -> list[Problem]:
        return check(settings)

    def reuse(self, earlier: PortfolioSettings, settings: PortfolioSettings) -> None:
        settings.learn_from(earlier)

    def simulator(self, settings: PortfolioSettings, cancel: Cancel) -> Simulator:
        from engine.portfolio.reinsurance import recording as treaties

        return treaties.simulator(settings, cancel)

    def experience_key(self, settings: PortfolioSettings) -> object:
        return recording.experience_key(settings)

    def arrays_key(self, settings: PortfolioSettings) -> object:
        if not settings.reinsurance:
            return recording.arrays_key(settings), None
        from engine.portfolio.reinsurance import recording as treaties

        return recording.arrays_key(settings), treaties.key(settings)

    def lacks_arrays(self, settings: PortfolioSettings, arrays: Arrays) -> bool:
        cash, reserves = recording.counted_cash(settings) is None, not recording.counted_reserves(settings)
        ways = arrays["lives"].shape[1] != settings.weights[0].shape[1]
        return ways or (cash and "cash" not in arrays) or (reserves and "reserves" not in arrays)

    def labels(self, settings: PortfolioSettings) -> dict[str, list[str]]:
        from engine.portfolio.reinsurance import recording as treaties
        from engine.portfolio.simulated import simulating

        states = settings.model.states
        return {
            "weight": list(experience.WEIGHTS[: settings.weights[0].shape[1]]),
            "state": states,
            "claim state": [state for state, claim in zip(states, settings.basis.claim, strict=True) if claim],
            "transition": list(settings.model.transitions),
            "cash flow": [line.name for line in settings.payments.lines],
            "time in the year": ["start", "middle", "end"],
            "part of the reserve": simulating.reserve_parts(settings),
            **treaties.labels(settings),
        }

    def report(self, settings: PortfolioSettings, sample: Sample, brief: bool = False) -> Report:
        from engine.portfolio.simulated import reporting

        return reporting.report(settings, sample, brief)

    def outcomes(self, settings: PortfolioSettings, sample: Sample) -> Table:
        from engine.portfolio.simulated import reporting

        return reporting.outcomes(settings, sample)

    def inspect(self, settings: PortfolioSettings, sample: Sample, simulation: int) -> Report:
        from engine.portfolio.simulated import drill_down, reporting

        return drill_down.report(reporting.ledger_of(settings, sample), sample, simulation)

    def value(self, settings: PortfolioSettings, cancel: Cancel, brief: bool = False) -> Report:
        from engine.portfolio.exact import pricing

        return pricing.report(settings, cancel, brief)

    def values_quickly(self, settings: PortfolioSettings) -> bool:
        """Within a few seconds. Each segment costs about what a few hundred policies do."""
        basis = settings.basis
        work = sum((len(s.cohorts) + 300) * (20 if s.semi_markov.any() else 1) for s in basis.segments)
        return work * 8 ** len(basis.random) * (1 + len(settings.estimates)) <= 120_000

    def levers(self, settings: PortfolioSettings) -> list[Lever]:
        policy, economy, levers = settings.policy, settings.economy, []
        for role in ROLES[:2]:
            if (quoted := settings.quoted(role)) and (now := quoted * settings.level(role)):

                def scaled(amount: float, role: str = role, quoted: float = quoted) -> dict[str, Any]:
                    return {f"policy.{role}_scale": round(amount / quoted, 10)}

                levers.append(Lever(role.capitalize(), now / 2, 3 * now / 2, now, "money", scaled))
        most = max(2 * policy.initial_capital, 5 * settings.quoted("premium"), 1.0)
        levers.append(
            Lever("Initial capital", 0, most, policy.initial_capital, "money", lambda c: {"policy.initial_capital": c})
        )
        others = {asset: share for asset, share in economy.mix.items() if asset != "equity" and share} or {
            "consols": 1.0
        }
        if {"equity", *others} <= set(scenarios.investable(economy)) and "portfolio" not in scenarios.invested_in(
            economy
        ):

            def mixed(equity: float) -> dict[str, Any]:
                rest = {
                    asset: round((1 - equity) * share / sum(others.values()), 10) for asset, share in others.items()
                }
                return {"economy.mix": {"equity": equity, **rest}}

            levers.append(Lever("Equities in the mix", 0, 1, economy.mix.get("equity", 0.0), "percent", mixed))
        return levers

    def assumptions(self, settings: PortfolioSettings) -> list[Place]:
        economy = settings.economy
        returns: dict[str, list[Place]] = {
            "fixed": [("fixed_return",)],
            "wilkie": [("wilkie", name) for name in ("QMU", "QSD", "DMU", "YSD")],
        }
        return [
            *(("model", "transitions", name, "multiplier") for name in settings.model.transitions),
            *_class_numbers(settings),
            ("policy", "deferred_weeks"),
            *_amounts(settings),
            *(("economy", "indices", name, "rate") for name in economy.indices),
            *(("economy", *place) for place in returns.get(economy.returns, [])),
            *([] if settings.valuation.curve else [("valuation", "interest")]),
        ]


def _with_a_risk(blank: PortfolioSettings) -> PortfolioSettings:
    states = blank.model.states
    death = {"from": states[0], "to": states[1], "formula": "0.01", "risk": "mortality"}
    benefit = {"role": "benefit", "when": "transition", "transitions": ["death"], "amount": 1}
    model = {"states": states, "transitions": {"death": death}}
    return blank.changed(model=model, policy={"term": 1, "cashflows": {"benefit": benefit}})


def _class_numbers(settings: PortfolioSettings) -> list[Place]:
    changes = ((name, path) for name, own in settings.classes.items() for path in own.set)
    return [("classes", name, "set", path) for name, path in changes if undotted(path)[-1] in ("multiplier", "amount")]


def _amounts(settings: PortfolioSettings) -> list[Place]:
    """Where rows have their own premium or benefit, the policy's amount does not move theirs, and the level does."""
    flows, levels = settings.policy.cashflows, {}
    for role in ROLES[:2]:
        if not np.isnan(settings.groups.numbers((role,))).all():
            levels[first_flow(flows, role)] = ("policy", f"{role}_scale")
    return [levels.get(name, ("policy", "cashflows", name, "amount")) for name in flows]
