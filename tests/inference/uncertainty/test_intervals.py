import pytest
from scipy import stats

from mlplql.inference.uncertainty.intervals import critical_value


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.999999])
def test_critical_values(level):
    assert critical_value(level) == pytest.approx(stats.norm.isf((1 - level) / 2), rel=1e-14)
    assert critical_value(level, 7) == pytest.approx(stats.t.isf((1 - level) / 2, 7), rel=1e-10)
