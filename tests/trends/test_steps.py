import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvmon.trends.faults import CURRENT
from pvmon.trends.steps import Series, find_steps, outside_dips

DAYS = np.arange(400)


def noise(seed, scatter=0.005):
    return np.random.default_rng(seed).normal(0, scatter, len(DAYS))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(30, 380), st.floats(0.045, 1), st.sampled_from([-1, 1]), st.integers(0, 999))
def test_a_step_is_found_once_where_it_is(day, size, sign, seed):
    (step,) = find_steps(Series(DAYS, noise(seed) + sign * size * (day <= DAYS)), CURRENT)
    assert step.day == day
    assert step.size == pytest.approx(sign * size, abs=0.012)


@pytest.mark.parametrize("per_day", [0.001, 0.003, 0.01])
def test_a_slope_is_no_step(per_day):
    values = noise(0) - per_day * (DAYS - 150).clip(0, 100)
    assert find_steps(Series(DAYS, values), CURRENT) == []


def test_a_step_lost_in_noise_is_found_on_more_days():
    (step,) = find_steps(Series(DAYS, noise(1, 0.025) - 0.06 * (DAYS >= 300)), CURRENT)
    assert abs(step.day - 300) <= 5


def test_what_the_seasons_do_during_a_long_gap_is_no_step():
    days = np.where(DAYS < 200, DAYS, DAYS + 150)
    assert find_steps(Series(days, noise(0) - 0.05 * (DAYS >= 200)), CURRENT) == []
    assert len(find_steps(Series(days, noise(0) - 0.2 * (DAYS >= 200)), CURRENT)) == 1


def test_only_short_dips_are_passed_over():
    values = np.zeros(60)
    values[10:15] = values[30:45] = -0.5
    values[50] = np.nan
    assert np.flatnonzero(~outside_dips(values, 0.03)).tolist() == [10, 11, 12, 13, 14, 50]
