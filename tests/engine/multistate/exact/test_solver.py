import math

import numpy as np
import pytest
from scipy import integrate

from engine.multistate.exact import request
from engine.reference import Reference
from engine.study import Cancel
from tests.helpers import example, numbers, portfolio
from tests.random_books import random_book
from workbench import InputError

WEEK = 1 / 52.18


def values(analysis):
    return {name: figure.value for name, figure in analysis.value().figures.items()}


@pytest.mark.parametrize(
    ("age", "premium", "at_6_5", "experience"),
    [
        (30, 173.58, 189.21, (29.9215, 1.3767, 0.6041, 1.9384)),
        (40, 208.98, 223.85, (21.5332, 1.0662, 0.5135, 1.4829)),
        (50, 276.52, 286.89, (12.9985, 0.7530, 0.3939, 1.0195)),
        (60, 409.02, 410.78, (4.4433, 0.3325, 0.1833, 0.4391)),
    ],
)
def test_income_protection(age, premium, at_6_5, experience):
    found = values(example(settings={"groups.main.entry_age": age}))
    assert found["equivalence_premium"] == pytest.approx(at_6_5, abs=0.005)
    names = ("years_in_state.healthy", "years_in_state.sick", "years_claiming", "claims_started")
    assert [found[name] for name in names] == pytest.approx(experience, abs=5.5e-5)
    found = values(example(settings={"groups.main.entry_age": age, "valuation.interest": 0.107}))
    assert found["equivalence_premium"] == pytest.approx(premium, abs=0.005)


@pytest.mark.parametrize(
    ("lapses", "premium", "changes"),
    [
        (0.0, 30.0898, (4.92, -5.14, 9.03, -9.20, -7.45, 8.75, 3.79, -3.83)),
        (0.05, 28.0353, (6.00, -6.27, 8.92, -9.10, -7.39, 8.68, 3.94, -3.99)),
        (0.2, 26.6998, ()),
    ],
)
def test_six_state_premiums(lapses, premium, changes):
    base = {"model.transitions.mu15.constants.lapse_rate": lapses}
    assert values(example("phi-six-state", base))["equivalence_premium"] == pytest.approx(premium, abs=5e-5)
    moves = [(name, factor) for name in ("mu12", "mu23", "mu32", "mu34") for factor in (1.1, 0.9)]
    for (name, factor), change in zip(moves, changes, strict=False):
        moved = values(example("phi-six-state", base | {f"model.transitions.{name}.multiplier": factor}))
        assert 100 * (moved["equivalence_premium"] / premium - 1) == pytest.approx(change, abs=0.0055)


def test_six_state_occupancy():
    table = example("phi-six-state").value().tables["occupancy"]
    assert [100 * column.values[-1] for column in table.columns[1:]] == pytest.approx(
        (0, 32.40, 1.85, 3.19, 50.61, 11.95), abs=0.005
    )


def test_duration_formulas_give_habermans_at_17_weeks():
    ages = np.array([31.0, 45, 64])
    plain, by_duration = (
        example(name).checked().settings.basis.segments[0].exits
        for name in ("income-protection", "income-protection-duration")
    )
    for a, b in zip(plain, by_duration, strict=True):
        assert b.intensity(ages, 17 * WEEK, 0) == pytest.approx(
            a.intensity(ages, 0, 0), rel=2e-3
        )  # he prints 3 or 4 digits


def test_repeated_eigenvalues_at_fractional_ages():
    found = values(portfolio({"a>b": "0.3", "b>c": "0.3", "c>d": "0.3"}, group={"entry_age": 42.37}))
    mean = 0.3 * 7.63
    assert [found[f"final_probability.{s}"] for s in "abc"] == pytest.approx(
        np.exp(-mean) * np.array([1, mean, mean**2 / 2]), rel=2e-5
    )


def test_a_deferred_period_spans_two_claim_states():
    def in_spell(w):
        return math.exp(-3 * w) + 2 * (math.exp(-0.5 * w) - math.exp(-3 * w)) / 2.5

    moves = {"well>short": "0.2", "short>long": "2", "short>out": "1", "long>out": "0.5"}
    policy = {"claim_states": ["short", "long"], "deferred_weeks": 26, "benefit_weeks": 100}
    found = values(portfolio(moves, policy=policy))
    claiming = integrate.quad(lambda w: in_spell(w) * -math.expm1(-0.2 * (10 - w)), 26 * WEEK, 126 * WEEK)[0]
    assert found["years_claiming"] == pytest.approx(claiming, rel=1e-4)
    assert found["claims_started"] == pytest.approx(
        in_spell(26 * WEEK) * -math.expm1(-0.2 * (10 - 26 * WEEK)), rel=1e-4
    )


@pytest.mark.parametrize("weeks", [0, 1, 13])
def test_steep_dependence_on_duration(weeks):
    def staying(z):
        return math.exp(-4 * (1 - (1 + 5 * z**0.5) * math.exp(-5 * z**0.5)))

    found = values(
        portfolio(
            {"well>sick": "0.2", "sick>out": "50*exp(-5*sqrt(z))"},
            policy={"claim_states": ["sick"], "deferred_weeks": weeks},
        )
    )
    claiming = integrate.quad(lambda z: staying(z) * -math.expm1(-0.2 * (10 - z)), weeks * WEEK, 10)[0]
    assert found["years_claiming"] == pytest.approx(claiming, rel=5e-4)
    assert found["claims_started"] == pytest.approx(
        staying(weeks * WEEK) * -math.expm1(-0.2 * (10 - weeks * WEEK)), rel=5e-4
    )


def test_a_claim_in_payment_runs_out_its_benefit_period():
    policy = {"claim_states": ["sick"], "deferred_weeks": 13, "benefit_weeks": 104}
    found = values(portfolio({"sick>out": "0.4"}, group={"start_weeks": 30}, policy=policy))
    assert found["years_claiming"] == pytest.approx(-math.expm1(-0.4 * 87 * WEEK) / 0.4, rel=1e-4)
    assert found["claims_started"] == 0


@pytest.mark.parametrize(
    ("formula", "hazard"),
    [
        ("0.002*exp(0.11*(x - 30))", 0.002 / 0.11 * (math.exp(2.2) - math.exp(1.1))),
        ("0.01 + 5*exp(-t/0.05)", 0.35),
        ("0.01 + 8*exp(-((x - 43.02)/0.01)^2)", 0.1 + 0.08 * math.sqrt(math.pi)),
        ("where(x + t < 46.0104166667, 0.01, 0.3)", 0.01 * (3 + 1 / 192) + 0.3 * (7 - 1 / 192)),
    ],
)
def test_a_formula_that_bends_or_jumps_within_a_month_keeps_its_hazard(formula, hazard):
    found = values(portfolio({"alive>dead": formula}))
    assert found["final_probability.alive"] == pytest.approx(math.exp(-hazard), rel=1e-7)


@pytest.mark.parametrize("days", [0.5, 1, 2])
@pytest.mark.parametrize("age", [43, 43 + 1 / 48, 43.0013, 43.4567])
def test_a_narrow_spike_is_not_stepped_over(days, age):
    width = days / 365.25
    found = values(portfolio({"alive>dead": f"0.01 + 10*exp(-((x - {age})/{width})^2)"}))
    spike = 10 * width * math.sqrt(math.pi)
    assert -math.log(found["final_probability.alive"]) - 0.1 == pytest.approx(spike, rel=1e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"groups.main.start_state": "sick"},
        {"groups.main.start_state": "sick", "groups.main.start_weeks": 30},
        {"groups.main.elapsed": 0.5},
        {"groups.main.elapsed": -2},
        {"policy.linked_weeks": 4, "policy.deferred_weeks": 4},
        {"policy.benefit_end_age": 63},
    ],
)
def test_the_first_rows_transition_probabilities_do_not_depend_on_the_other_rows(terms):
    def table(more):
        recovery = {"groups.main.entry_age": 59.4, "model.transitions.recovery.formula": "1 + 2*exp(-z)"}
        found = example(settings=recovery | {"policy.end_age": 62} | terms | more).value()
        return {column.name: column.values for column in found.tables["transition_probabilities"].columns}

    alone, with_others = table({}), table({"groups.other": {"lives": 10, "entry_age": 61}})
    assert list(alone) == list(with_others)
    np.testing.assert_allclose(list(alone.values()), list(with_others.values()), atol=1e-5)


def test_each_edit_of_a_formula_is_checked_and_valued_afresh():
    analysis = portfolio({"alive>dead": {"formula": "a*(55 - x)", "constants": {"a": 0.001}}})
    for path, value, hazard in (
        ("model.transitions.alive>dead.multiplier", 1.0, 0.1),
        ("model.transitions.alive>dead.multiplier", 2.0, 0.2),
        ("model.transitions.alive>dead.constants.a", 0.003, 0.6),
        ("groups.main.entry_age", 45, 0.225),
    ):
        analysis.set(path, value)
        assert values(analysis)["final_probability.alive"] == pytest.approx(math.exp(-hazard), rel=1e-9)
    analysis.set("policy.end_age", 60)
    with pytest.raises(InputError, match="negative"):
        analysis.value()


@pytest.mark.parametrize("seed", [3, 4, 9, 11, 15, 16])
def test_a_policy_alone_has_the_same_values_in_one_lane_as_in_sixteen(seed, monkeypatch):
    analysis = random_book(seed)
    analysis.set("groups", {"only": analysis.get("groups.row 0")})
    lanes = []

    def results(most):
        def reference(fields, alone=False):
            lanes.append(1 if alone else 16)
            return Reference(fields, alone=most == 1 and alone)

        monkeypatch.setattr(request, "Reference", reference)
        checked = analysis.checked()
        reports = [checked.study.value(checked.settings, Cancel(), brief) for brief in (True, False)]
        return [(numbers(own), [c.values for table in own.tables.values() for c in table.columns]) for own in reports]

    np.testing.assert_equal(results(1), results(16))
    assert 1 in lanes


def test_a_high_power_of_the_policy_year_does_not_overflow():
    found = values(portfolio({"alive>dead": {"formula": "((t^4)^4)^2/9^32/2", "at_anniversary": True}}))
    staying = np.prod(1 - (np.arange(10) / 9) ** 32 / 2)
    assert found["final_probability.alive"] == pytest.approx(staying, rel=1e-9)


def test_select_table_by_age_at_entry():
    table = {
        "ages": [39, 40, 41],
        "durations": [0, 1],
        "rates": [[9, 9], [0.01, 0.02], [9, 9]],
        "duration_since": "issue",
    }
    table |= {"age_at": "start", "select_period": 2, "ultimate": {"ages": [42, 45], "rates": [0.03, 0.05]}}
    found = values(portfolio({"alive>dead": {"table": table}}, group={"entry_age": 40.5}))
    assert found["final_probability.alive"] == pytest.approx(math.exp(-0.01 - 0.02 - 2.5 * 0.03 - 5 * 0.05), rel=1e-6)


@pytest.mark.parametrize("timing", ["mid_year", "continuous", "periodic"])
def test_each_timing_against_closed_forms(timing):
    flows = {
        "premium": {"role": "premium", "when": "in_state", "states": ["alive"], "amount": 1},
        "annuity": {"role": "benefit", "when": "in_state", "states": ["alive"], "amount": 1},
        "death": {"role": "benefit", "when": "transition", "transitions": ["alive>dead"], "amount": 1},
        "maturity": {"role": "benefit", "when": "maturity", "states": ["alive"], "amount": 1},
    }
    found = values(
        portfolio({"alive>dead": "0.1"}, flows, valuation={"interest": 0.04, "timing": timing, "payments_per_year": 4})
    )
    force, quarters = 0.1 + math.log(1.04), np.arange(40) / 4
    mid_year = (-np.diff(np.exp(-0.1 * np.arange(11))) / 0.1) @ 1.04 ** -np.arange(0.5, 10)
    due = {
        "mid_year": mid_year,
        "continuous": -math.expm1(-10 * force) / force,
        "periodic": np.exp(-force * quarters).sum() / 4,
    }[timing]
    arrears, death = (
        (due * math.exp(-force / 4), due * 4 * -math.expm1(-0.025) / 1.04**0.25)
        if timing == "periodic"
        else (due, 0.1 * due)
    )
    assert [found[f"present_value.{name}"] for name in flows] == pytest.approx(
        [due, arrears, death, math.exp(-10 * force)], rel=1e-6
    )


def test_frailty_is_averaged_over():
    frail = {"formula": "0.1", "random_multiplier": {"family": "gamma", "sd": 0.5, "drawn": "life"}}
    assert values(portfolio({"alive>dead": frail}))["final_probability.alive"] == pytest.approx(1.25**-4, rel=1e-5)


def test_a_claims_reserve_depends_on_its_duration():
    reserves = example("income-protection-duration", {"groups.main.entry_age": 50}).value().tables["reserves"]
    assert reserves["sick, claiming, 0.25 to 0.5 years"][4] < 0.6 * reserves["sick, claiming, 2 to 3 years"][4]


def test_no_premium_to_solve_is_said_and_not_guessed():
    report = example(settings={"policy.cashflows.premium": None}).value()
    assert report.figures["equivalence_premium"].value is None
    assert "no premium to solve" in report.notes[0].text


def test_a_premium_of_nought_can_be_solved():
    assert values(example(settings={"policy.cashflows.premium.amount": 0}))["equivalence_premium"] == pytest.approx(
        189.21, abs=0.005
    )


def test_an_intensity_too_large_is_refused():
    with pytest.raises(InputError, match="too large for the grid"):
        portfolio({"a>b": "1e6"}).value()
