import pytest

from engine.portfolio.capital import hattendorff
from engine.study import Cancel
from tests.helpers import small


@pytest.mark.parametrize("terms", [{}, {"policy.end_age": 64.4}, {"groups.main.start_state": "sick"}])
def test_the_variance_of_monthly_cash_is_close_to_that_on_far_finer_steps(terms, monkeypatch):
    settings = small({"valuation.timing": "periodic"} | terms).checked().settings
    found = hattendorff.variances(settings, Cancel())
    monkeypatch.setattr(hattendorff, "_TOLERANCE", 1e-4)
    assert found.sum() == pytest.approx(hattendorff.variances(settings, Cancel()).sum(), rel=2e-4)
