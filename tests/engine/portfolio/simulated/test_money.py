import math
import os

import numpy as np
import pytest
from scipy import stats

from engine import limits
from engine.multistate.model import counted
from engine.multistate.paths import money_tables
from engine.study import Cancel, Sample
from tests.helpers import assert_near, example, numbers, portfolio, python, small
from tests.random_books import random_book
from tests.term_book import term
from workbench.validation.products import PRODUCTS

FIXED = {"economy.returns": "fixed", "economy.fixed_return": 0.065}


@pytest.mark.parametrize(("timing", "count"), [("periodic", 1), ("periodic", 12), ("continuous", 1)])
def test_the_equivalence_premium_breaks_even_whatever_the_timing(timing, count):
    analysis = example(settings=FIXED | {"valuation.timing": timing, "valuation.payments_per_year": count})
    analysis.set("policy.cashflows.premium.amount", analysis.value().figures["equivalence_premium"].value)
    figures = analysis.run(simulations=400).figures
    assert_near(figures["npv_profit_mean"], 0)
    assert_near(figures["ruin_probability"], 0.5)


@pytest.mark.parametrize("seed", [3, 4, 5, 9, 11, 15, 16, 18, 20, 22, 24])
def test_simulated_profits_meet_the_exact_profit_test(seed):
    analysis = random_book(seed)
    analysis.set("valuation.earned", 0.05)
    exact = analysis.value()
    # A simulation takes the profit at issue at the end of the first year, with its return
    npv = exact.figures["expected_npv"].value + exact.tables["profit_test"]["Profit signature"][0] * (1.05 / 1.15 - 1)
    assert_near(analysis.run(simulations=300).figures["npv_profit_mean"], npv, slack=0.02)


@pytest.mark.parametrize(
    "terms",
    [
        {"policy.cashflows.benefit.pattern": "where(claim_year <= 2, 1, 0.6)*(1 + year/10)"},
        {"policy.cashflows.premium.pattern": [1, 1.5, 2], "policy.cashflows.renewal.from_year": 3},
        {"policy.cashflows.benefit.pattern": "1.1^claim_year", "policy.linked_weeks": 26, "policy.benefit_weeks": 150},
        {"policy.benefit_end_age": 68},
        {"policy.benefit_end_age": 68, "policy.end_age": 64.5},
        {"policy.cashflows.benefit.until_year": 4, "groups.rich": {"lives": 90, "entry_age": 58.3, "benefit": 3e4}},
    ],
)
def test_cash_taken_from_counts_is_what_a_tally_of_the_same_lives_gives(terms, monkeypatch):
    def cash():
        checked = small(terms).checked()
        simulator = checked.study.simulator(checked.settings, Cancel())
        return len(simulator.from_counts), simulator(0, 20, Cancel())["cash"]

    flows, from_counts = cash()
    monkeypatch.setattr(counted, "split", lambda basis, terms, weights: ([], terms))
    assert flows >= 3
    assert from_counts == pytest.approx(cash()[1], rel=1e-4, abs=0.5)


_ON_DEATH = {"role": "benefit", "when": "transition", "transitions": ["healthy_death", "sick_death"], "amount": 5e4}
_MONTHLY = {"valuation.timing": "periodic", "valuation.payments_per_year": 12}
_ENTRANTS = {"groups.main.new_lives": 200, "groups.main.new_years": 3}
_SICK = {"groups.main.start_state": "sick"}
_FALLS_SICK_YEARLY = {
    "model.transitions.inception": {"from": "healthy", "to": "sick", "formula": "0.3", "at_anniversary": True}
}


def _dated_cash(terms):
    checked = small(terms).checked()
    simulator = checked.study.simulator(checked.settings, Cancel())
    return len(simulator.parts[0].tables.paydays.flows), simulator(0, 20, Cancel())["cash"]


@pytest.mark.parametrize(
    ("terms", "dated"),
    [
        (_MONTHLY, 5),
        ({"valuation.timing": "periodic", "valuation.payments_per_year": 1, "policy.cashflows.death": _ON_DEATH}, 6),
        ({"valuation.timing": "continuous", "policy.end_age": 64.3, "policy.cashflows.death": _ON_DEATH}, 6),
        (_MONTHLY | {"groups.rich": {"lives": 90, "entry_age": 58, "benefit": 3e4, "deferred_weeks": 0}}, 5),
        (_MONTHLY | {"policy.linked_weeks": 26, "policy.benefit_weeks": 60, "policy.cashflows.renewal.per_year": 4}, 4),
        (_MONTHLY | {"policy.cashflows.benefit.pattern": "1.1^claim_year*year"}, 5),
        (_MONTHLY | _FALLS_SICK_YEARLY, 5),
        (_MONTHLY | _FALLS_SICK_YEARLY | {"policy.deferred_weeks": 0, "policy.benefit_weeks": 52.18}, 5),
        (_MONTHLY | _FALLS_SICK_YEARLY | {"policy.deferred_weeks": 52.18 / 4}, 5),
        (_MONTHLY | _FALLS_SICK_YEARLY | {"policy.deferred_weeks": 0, "policy.benefit_weeks": 52.18 / 2}, 5),
        (_MONTHLY | _ENTRANTS, 5),
        (_MONTHLY | _ENTRANTS | {"groups.rich": {"lives": 90, "entry_age": 58, "premium": 900, "elapsed": -2}}, 5),
        (_MONTHLY | _ENTRANTS | {"policy.cashflows.premium.pattern": [1, 2], "policy.cashflows.death": _ON_DEATH}, 5),
        (_MONTHLY | _ENTRANTS | {"policy.cashflows.benefit.pattern": "1.1^claim_year"}, 5),
        (_MONTHLY | {"groups.late": {"lives": 90, "entry_age": 58, "elapsed": -0.5}}, 0),
        ({"valuation.timing": "continuous", "policy.end_age": 64.3, "policy.cashflows.renewal.states": ["dead"]}, 5),
        (_MONTHLY | {"policy.end_age": 64.3, "policy.cashflows.death": _ON_DEATH}, 6),
        (_MONTHLY | {"policy.end_age": 64.25, "policy.cashflows.death": _ON_DEATH}, 6),
        (
            _MONTHLY | {"policy.end_age": 64.99, "valuation.payments_per_year": 1, "policy.cashflows.death": _ON_DEATH},
            6,
        ),
        (_MONTHLY | {"policy.end_age": 64.01, "valuation.payments_per_year": 365}, 5),
        (_MONTHLY | {"groups.old": {"lives": 900, "entry_age": 58.3}}, 5),
        (_MONTHLY | {"groups.rich": {"lives": 900, "entry_age": 58 + 1 / 6, "benefit": 3e4, "premium": 900}}, 5),
        (_MONTHLY | _ENTRANTS | {"policy.end_age": 64.3, "policy.benefit_weeks": 30}, 5),
        (_MONTHLY | _FALLS_SICK_YEARLY | {"policy.end_age": 64.25, "policy.deferred_weeks": 52.18 / 4}, 5),
        (_MONTHLY | _SICK, 5),
        (_MONTHLY | _SICK | {"groups.main.start_weeks": 30, "policy.benefit_weeks": 60}, 5),
        (_MONTHLY | _SICK | {"policy.deferred_weeks": 52.18 / 4, "policy.benefit_weeks": 52.18 / 4}, 5),
        (_MONTHLY | _SICK | {"policy.deferred_weeks": 0, "policy.benefit_weeks": 52.18}, 5),
        (_MONTHLY | _SICK | _ENTRANTS | {"policy.deferred_weeks": 0, "policy.end_age": 64.3}, 5),
        (_SICK | {"valuation.timing": "continuous", "groups.main.start_weeks": 30}, 5),
        (_MONTHLY | {"policy.benefit_end_age": 68}, 0),
    ],
)
def test_cash_taken_from_the_dates_of_events_is_what_a_tally_of_the_same_lives_gives(terms, dated, monkeypatch):
    flows, from_dates = _dated_cash(terms)
    monkeypatch.setattr(counted, "split", lambda basis, terms, weights: ([], terms))
    assert from_dates == pytest.approx(_dated_cash(terms)[1], rel=1e-4, abs=0.5)
    assert flows == dated


@pytest.mark.parametrize("seed", range(12))
def test_dates_give_the_tallied_cash_where_cover_and_claims_end_on_paydays_or_between_them(seed, monkeypatch):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def group():
        sick = {"start_state": "sick", "start_weeks": pick(0, 52.18 / 12, 52.18 / 4, 30, 52.18)}
        own = {"lives": 300, "entry_age": 55 + pick(0, 0.25, 1 / 12, 0.4, 9.9), "benefit": pick(8000, 3e4)}
        return own | {"deferred_weeks": pick(0, 13, 52.18 / 4, 52.18)} | pick({}, sick)

    terms = _MONTHLY | {"valuation.payments_per_year": pick(1, 2, 4, 12, 52), "policy.cashflows.death": _ON_DEATH}
    terms |= {"groups": {f"g{i}": group() for i in range(pick(1, 2, 5))}}
    terms |= pick({}, {"policy.benefit_weeks": pick(52.18 / 2, 52.18, 60)}) | pick({}, _FALLS_SICK_YEARLY)
    terms |= {"policy.cashflows.renewal.states": pick(["healthy"], ["sick"], ["dead"], ["healthy", "dead"])}
    flows, from_dates = _dated_cash(terms)
    monkeypatch.setattr(counted, "split", lambda basis, terms, weights: ([], terms))
    assert flows >= 5
    assert from_dates == pytest.approx(_dated_cash(terms)[1], rel=1e-4, abs=0.5)


def test_counting_the_holders_of_each_reserve_gives_what_adding_each_lifes_does(monkeypatch):
    def reserves(per_life):
        monkeypatch.setattr(money_tables, "_RESERVES_PER_LIFE", per_life)
        return small({"groups.rich": {"lives": 90, "entry_age": 58.3, "benefit": 3e4}}).run(simulations=20).arrays

    assert reserves(10**6)["reserves"] == pytest.approx(reserves(0)["reserves"], rel=1e-6)


def test_the_spread_of_a_huge_books_monthly_cash_is_not_rounding():
    def spread(lives):
        changes = _MONTHLY | {"groups.main.lives": lives, "run.method": "large_portfolio"}
        premiums = small(changes).run(simulations=400).arrays["cash"][:, 0].sum(axis=2, dtype=float)
        return premiums.std(axis=0) / math.sqrt(lives)

    assert spread(10**9) == pytest.approx(spread(10**6), rel=0.02)


@pytest.mark.parametrize("timing", ["mid_year", "continuous", "advance", "arrears"])
def test_years_that_are_entered_at_once_add_up_as_they_do_one_by_one(timing, monkeypatch):
    staying = {"when": "in_state", "states": ["a"], "amount": 100, "timing": timing}
    flows = {
        "rising": staying | {"role": "premium", "pattern": "1.05^year", "waived": True, "states": ["a", "b"]},
        "early": staying | {"role": "expense", "from_year": 3, "until_year": 9},
        "own": staying | {"role": "benefit", "states": ["c"], "pattern": "min(year, 12)/term"},
        "income": {"role": "benefit", "when": "claiming", "amount": 9, "pattern": "year + min(claim_year, 3)"},
    }
    rows = {
        str(number): {"lives": 50, "entry_age": 35, "elapsed": elapsed, "term": 20 + number / 3}
        for number, elapsed in enumerate([0, 0.4, 3, 7.75, 15.2, -2.6, -4])
    }
    policy = {"claim_states": ["b"], "deferred_weeks": 13}
    analysis = portfolio({"a>b": "0.1", "b>a": "0.1", "a>c": "0.05"}, flows, policy=policy, groups=rows)

    def cash():
        checked = analysis.checked()
        return checked.study.simulator(checked.settings, Cancel())(0, 5, Cancel())["cash"]

    at_once = cash()
    monkeypatch.setattr(money_tables._Entries, "_years_alike", lambda *_: (limits.YEARS, 0))
    assert at_once == pytest.approx(cash(), rel=1e-5, abs=1e-3)


def test_the_fund_for_a_pure_endowment_is_the_binomial_quantile():
    analysis = PRODUCTS["pure endowment"]()
    exact = analysis.value().figures
    alive, interest = exact["final_probability.alive"].value, analysis.get("valuation.interest")
    assert stats.binom.ppf(0.86, 400, alive) * exact["pv_benefits"].value / alive == pytest.approx(
        389_799.659, abs=0.01
    )
    for path, value in {"groups.life.lives": 400, "valuation.solvency_level": 0.86}.items():
        analysis.set(path, value)
    analysis.set("economy", {"returns": "fixed", "fixed_return": interest})
    analysis.set("policy.initial_capital", 389_799.66 / 400)
    survivors = stats.binom.ppf(0.86, 400, alive)
    assert_near(analysis.run(simulations=4000).figures["ruin_probability"], stats.binom.sf(survivors, 400, alive))


def test_a_large_claim_brings_its_own_reserve():
    """Two lives that differ only in their benefit: the reserve held says which of them fell ill."""
    flows = {"income": {"role": "benefit", "when": "in_state", "states": ["ill"], "amount": 1}}
    groups = {"small": {"entry_age": 40, "benefit": 1}, "large": {"entry_age": 40.5, "benefit": 1000}}
    analysis = portfolio({"well>ill": "0.3"}, flows, groups=groups, valuation={"interest": 0})
    held = analysis.run(simulations=400).arrays["reserves"].sum(axis=1)[:, 1]

    def reserves(years):
        return years - -math.expm1(-0.3 * years) / 0.3, years

    possible = sorted(own + 1000 * other for own in reserves(9) for other in reserves(8.5))
    assert np.unique(held.round(1)) == pytest.approx(possible, abs=0.06)


def test_the_capital_for_solvency_holds_insolvency_to_its_level():
    run = small({"run.simulations": 2000, "valuation.solvency_level": 0.95}).run()
    funded = run.what_if({"policy.initial_capital": run.figures["insolvency_capital"].value})
    assert run.figures["insolvency_probability"].value > 0.2
    assert funded.figures["insolvency_probability"].value == pytest.approx(0.05, abs=1.01 / 2000)


def test_a_what_if_on_a_real_book_equals_a_fresh_run():
    changes, analysis = {"policy.premium_scale": 1.1, "policy.benefit_scale": 0.8}, random_book(3)
    stored = analysis.run().what_if(changes)
    for path, value in changes.items():
        analysis.set(path, value)
    assert numbers(stored) == numbers(analysis.run().report)


def test_intervals_cover_when_scenarios_share_an_experience():
    settings = {"groups.main.lives": 1000, "run.simulations": 200, "run.scenarios_each": 25}
    names = ("capital_1", "capital_10", "break_even_premium", "final_assets_mean")
    analysis, found = small(settings), []
    for seed in range(200):
        checked = analysis.checked(overrides={"run.seed": seed})
        arrays = checked.study.simulator(checked.settings, Cancel())(0, 200, Cancel())
        figures = numbers(checked.study.report(checked.settings, Sample(arrays), brief=True))
        found.append([figures[name] for name in names])
    truth = small(settings | {"run.simulations": 20_000, "run.seed": 999}).run().figures
    for name, (values, errors) in zip(names, np.array(found).transpose(1, 2, 0), strict=True):
        assert 0.92 <= np.mean(np.abs(values - truth[name].value) <= 1.96 * errors) <= 0.98, name


def test_drawn_constants_add_their_own_variance():
    estimate = {"constants": ["level"], "covariance": [[0.001**2]]}
    moves = {"a>b": {"formula": "level", "constants": {"level": 0.02}, "estimate": estimate}}
    analysis = portfolio(moves, group={"lives": 20_000}, run={"simulations": 2000, "draw_constants": True})
    run = analysis.run()
    alive, p = run.arrays["lives"][:, 0, -1, 0].astype(float), math.exp(-0.2)
    assert alive.var() == pytest.approx(20_000 * p * (1 - p) + (20_000 * p * 0.01) ** 2, rel=4 * math.sqrt(2 / 2000))
    assert [note.level for note in run.report.notes if "exact values" in note.text] == ["good"]


def test_a_class_with_its_own_multiplier_shares_the_error_of_the_models_in_proportion():
    estimate = {"constants": ["multiplier"], "covariance": [[0.08**2]]}
    heavy = {"where": {"entry_age": 40}, "set": {"model.transitions.a>b.multiplier": 1.2}}
    analysis = portfolio(
        {"a>b": {"formula": "0.02", "multiplier": 0.8, "estimate": estimate}}, classes={"heavy": heavy}
    )
    settings = analysis.checked().settings
    [moved] = settings.estimates.moved(settings.basis, np.ones(1)).segments
    assert moved.model.transitions["a>b"].multiplier == pytest.approx(1.2 * 1.1)


def single_policies(count, largest=1.0):
    rng = np.random.default_rng(4)
    sums = rng.uniform(5_000, 15_000, count) * np.r_[largest, np.ones(count - 1)]
    rows = {
        str(n): {"entry_age": rng.uniform(42, 48), "elapsed": rng.uniform(0, 1), "benefit": sums[n]}
        for n in range(count)
    }
    return term(groups=rows, policy={"end_age": 55}, run={"method": "large_portfolio", "simulations": 4000})


def test_the_large_portfolio_method_serves_single_policies():
    analysis = single_policies(20_000)
    assert analysis.problems() == []
    normal = analysis.run().figures
    analysis.set("run.method", "paths")
    paths = analysis.run(simulations=1000).figures
    for name in ("final_assets_mean", "final_assets_sd", "npv_profit_mean"):
        assert abs(normal[name].value - paths[name].value) < 4 * math.hypot(normal[name].se, paths[name].se)


def test_the_large_portfolio_method_says_when_one_policy_makes_it_unsafe():
    assert "'0' alone" in single_policies(20_000, largest=300).problems()[0].message


def test_the_large_portfolio_method_does_not_depend_on_the_processors_linear_algebra():
    code = (
        "from tests.helpers import example; settings = {'run.method': 'large_portfolio', 'run.simulations': 500};"
        "print(example(settings=settings).run().figures['capital_5'].value)"
    )
    own, other = (python(code, env=os.environ | extra).stdout for extra in ({}, {"OPENBLAS_CORETYPE": "Haswell"}))
    assert float(own) == pytest.approx(float(other), rel=1e-6)


def test_the_tornado_moves_the_sum_assured_when_every_row_has_its_own():
    analysis = term(group={"benefit": 50_000})
    checked = analysis.checked()
    assert ("policy", "benefit_scale") in checked.study.assumptions(checked.settings)
