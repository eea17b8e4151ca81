import numpy as np
import pytest

from engine.portfolio.exact import signatures
from tests.helpers import example
from tests.random_books import random_book
from tests.term_book import PREMIUM, term

INITIAL = {"initial": {"role": "expense", "when": "issue", "amount": 150}}


def signature(report):
    return np.asarray(report.tables["profit_test"]["Profit signature"], float)


@pytest.mark.parametrize("name", ["income-protection", "income-protection-duration", "phi-six-state", "long-term-care"])
def test_profits_on_the_pricing_basis_are_nil_in_every_year(name):
    analysis = example(name)
    figures = analysis.value(tables=False).figures
    analysis.set("policy.premium_scale", figures["equivalence_premium"].value / figures["premium_entered"].value)
    assert signature(analysis.value()) == pytest.approx(0, abs=1e-5 * figures["pv_benefits"].value)


@pytest.mark.parametrize("seed", [3, 4, 5, 9, 10, 11, 15, 16, 18, 20, 22])
def test_a_book_in_force_releases_no_profit_on_its_own_basis(seed):
    """Reserves on a variant that changes nothing come from the backward pass, and the cash from the forward one."""
    analysis = random_book(seed)
    analysis.set("valuation.reserves", None)
    analysis.add_variant("same", {})
    analysis.set("valuation.reserves.basis", "same")
    for name, row in analysis.document["groups"].items():
        analysis.set(f"groups.{name}.elapsed", abs(row["elapsed"]) or 0.5)
    report = analysis.value()
    assert signature(report) == pytest.approx(0, abs=2e-5 * report.figures["pv_benefits"].value)


def test_a_floor_spreads_a_profitable_policys_profit():
    analysis = term({"premium": PREMIUM | {"amount": 200}})
    bare = analysis.value()
    analysis.set("valuation.reserves.floor", True)
    floored = analysis.value()
    assert signature(bare)[0] == pytest.approx(bare.figures["pv_profit"].value)
    assert signature(floored)[0] == 0
    assert (signature(floored)[1:] > 0).all()
    assert signature(floored) @ 1.05 ** -np.arange(11) == pytest.approx(bare.figures["pv_profit"].value)


def test_the_irr_and_payback_follow_from_the_signature():
    report = term(INITIAL, valuation={"reserves": {"method": "net"}, "risk_discount_rate": 0.1}).value()
    profits, figures = signature(report), report.figures
    assert profits @ (1 + figures["irr"].value) ** -np.arange(11) == pytest.approx(0, abs=1e-6)
    assert figures["payback_year"].value == np.argmax(np.cumsum(profits * 1.1 ** -np.arange(11)) >= 0)
    assert figures["new_business_strain"].value == pytest.approx(150)
    assert report.tables["by_policy"]["irr"][0] == pytest.approx(figures["irr"].value)


def test_a_missing_or_double_irr_is_said():
    gain = term(valuation={"reserves": {"floor": True}}).value()
    flows = {
        "premium": PREMIUM | {"timing": "arrears", "amount": 230, "until_year": 1},
        "claim": PREMIUM | {"role": "benefit", "timing": "arrears", "amount": 125, "from_year": 2},
        "initial": {"role": "expense", "when": "issue", "amount": 100},
    }
    given = {"reserves": {"method": "given", "given": {"alive": [0]}}}
    double = term(flows, group={"term": 2}, valuation=given).value()
    for report, words in ((gain, "no internal rate"), (double, "not unique")):
        assert report.figures["irr"].value is None
        assert any(words in note.text for note in report.notes), report.notes


@pytest.mark.parametrize("reserves", [{}, {"floor": True}, {"method": "net"}])
def test_the_premium_for_a_target_margin_has_that_margin(reserves):
    analysis = term(INITIAL, valuation={"reserves": reserves, "target_margin": 0.08})
    analysis.set("policy.cashflows.premium.amount", analysis.value().figures["premium_for_margin"].value)
    assert analysis.value().figures["expected_margin"].value == pytest.approx(0.08, abs=1e-6)


@pytest.mark.parametrize("others", [2, 4, 9])
def test_reserves_are_the_same_whether_or_not_spare_lanes_share_out_the_payments(others):
    def reserves(groups):
        analysis = example(settings={"groups": {"main": {"lives": 1, "entry_age": 50}, **groups}})
        return np.array([column.values for column in analysis.value().tables["reserves"].columns[1:]])

    idle = {f"idle{i}": {"lives": 0, "entry_age": 51 + i} for i in range(others)}
    assert reserves(idle) == pytest.approx(reserves({}), rel=1e-5, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("copies", [1, 40])
@pytest.mark.parametrize("rate", [-0.85, -0.01, 0.0, 0.07, 3.0, 90.0])
def test_a_bonds_rate_of_return_is_its_coupon_alone_and_among_many(rate, copies):
    signature = np.r_[-1, [rate] * 9, 1 + rate]
    assert signatures.unique_rates(np.tile(signature, (copies, 1))) == pytest.approx(rate, rel=1e-6, abs=1e-9)
