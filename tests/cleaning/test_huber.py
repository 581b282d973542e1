import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import HuberRegressor

from pvmon.cleaning.huber import EPSILON, deviations, huber_regression


def line_with_outliers(seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, (2, 200))
    wild = rng.random(200) < 0.1
    return x, 3 + 2 * x[0] - x[1] + rng.normal(0, 0.1, 200) + wild * rng.uniform(1, 5, 200), wild


@given(st.integers(0, 10**6))
def test_the_regression_is_scikit_learns(seed):
    x, y, _ = line_with_outliers(seed)
    expected = HuberRegressor(epsilon=EPSILON, alpha=0, tol=1e-9, max_iter=1000).fit(x.T, y)
    coefficients, scale = huber_regression(np.vstack([np.ones(200), x]), y, tolerance=1e-9)
    np.testing.assert_allclose(coefficients, [expected.intercept_, *expected.coef_], atol=2e-3)
    assert scale == pytest.approx(expected.scale_, rel=0.01)


@given(st.integers(0, 10**6))
def test_outliers_are_found_and_honest_readings_kept(seed):
    x, y, wild = line_with_outliers(seed)
    outlier = np.abs(deviations(list(x), y, np.ones(200, dtype=bool))) > 1
    assert outlier[wild].all()
    assert outlier[~wild].mean() < 0.03
