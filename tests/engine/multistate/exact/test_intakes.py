import numpy as np
import pytest

from engine.multistate.exact.intakes import Intakes
from engine.portfolio.exact import valuing
from engine.study import Cancel
from tests.helpers import small
from tests.random_books import random_book

_ENTRANTS = {"groups.main.new_lives": 200, "groups.main.new_years": 3}
_RICH = {"lives": 90, "entry_age": 58.3, "benefit": 3e4, "new_lives": 7, "new_years": 6}


def results(analysis):
    """The table of reserves also shows statuses that nobody reaches, so the reserves held stand in for it."""
    report = analysis.value()
    held = valuing.solve(analysis.checked().settings, valuing.Detail(reserves=True), Cancel()).held
    found = {name: np.nan if figure.value is None else figure.value for name, figure in report.figures.items()}
    for name, table in report.tables.items():
        found |= {(name, c.name): c.values for c in table.columns if c.unit != "text" and name != "reserves"}
    return found | {"lives": list(held.lives.values()), "reserves": list(held.totals.values())}


def assert_same_as_solving_each_intake(analysis, monkeypatch):
    among, found = Intakes.among, []
    monkeypatch.setattr(Intakes, "among", lambda *given: found.append(among(*given)) or found[-1])
    shared = results(analysis)
    assert any(found)
    monkeypatch.setattr(Intakes, "among", lambda *given: None)
    for name, apart in results(analysis).items():
        np.testing.assert_allclose(
            shared[name], apart, 0, 1e-8 * np.nan_to_num(np.abs(apart)).max(initial=1), err_msg=str(name)
        )


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"groups.rich": _RICH},
        {"groups.rich": _RICH | {"elapsed": 2.4}, "valuation.timing": "continuous"},
        {"groups.rich": _RICH | {"elapsed": -1.3}, "valuation.timing": "periodic"},
        {"groups.main.start_state": "sick", "policy.deferred_weeks": 0, "valuation.timing": "periodic"},
        {"groups.main.start_state": "sick", "groups.main.start_weeks": 13, "policy.benefit_weeks": 104},
        {"policy.benefit_end_age": 68, "policy.cashflows.premium.pattern": "1 + year/term", "groups.rich": _RICH},
        {"valuation.reserves.method": "net", "valuation.reserves.floor": True},
        {"model.transitions.inception.random_multiplier": {"family": "gamma", "sd": 0.2}},
    ],
)
def test_entrants_repeat_the_first_of_their_row(terms, monkeypatch):
    assert_same_as_solving_each_intake(small(_ENTRANTS | terms), monkeypatch)


def test_and_so_do_their_reserves_on_another_basis(monkeypatch):
    analysis = small(_ENTRANTS)
    strong = {"valuation.interest": 0.02, "economy.indices.benefits.rate": 0.05}
    analysis.document["variants"]["strong"] = strong | {"model.transitions.inception.multiplier": 1.2}
    analysis.set("valuation.reserves.basis", "strong")
    assert_same_as_solving_each_intake(analysis, monkeypatch)


@pytest.mark.parametrize("seed", [0, 3, 5, 10])
def test_and_so_they_do_in_random_books(seed, monkeypatch):
    analysis = random_book(seed)
    analysis.set("valuation.curve", None)
    name, row = next(iter(analysis.document["groups"].items()))
    analysis.set("groups", {name: row | {"new_lives": 30, "new_years": 4}})
    assert_same_as_solving_each_intake(analysis, monkeypatch)


def test_on_a_yield_curve_each_intake_is_discounted_from_its_own_year():
    curve = {"valuation.curve": {"terms": [1, 5, 20], "rates": [0.01, 0.06, 0.03]}}
    rows = {f"g{year}": {"lives": 200, "entry_age": 55, "elapsed": -year} for year in range(1, 4)}
    one = small(curve | _ENTRANTS | {"groups.main.entry_age": 55}).value()
    apart = small(curve | {"groups.main.entry_age": 55, "groups": rows}).value()
    assert one.figures["total_pv_benefits"].value == pytest.approx(apart.figures["total_pv_benefits"].value, rel=1e-9)
