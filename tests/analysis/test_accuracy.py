"""One run of each row of the accuracy table, on other years and seeds than the benchmark's."""

from functools import partial

import numpy as np
import pytest

from benchmarks import accuracy_cases as cases
from pvmon.simulation import CDTE, MODERN, PAPER
from pvmon.vocabulary import IV_PARAMETERS
from tests.climates import berkeley, generated

SEED = 101


@pytest.mark.parametrize("module", [PAPER, CDTE])
def test_without_noise_all_ten_parameters_and_their_rates_come_back(module):
    outcome = cases.measured(generated(1461), module, SEED, cases.NO_NOISE)
    errors, shares = outcome.errors(), outcome.rate_error_shares()
    assert errors.mean() < 0.25
    assert errors[list(IV_PARAMETERS)].max() < 0.06
    assert shares[list(IV_PARAMETERS)].mean() < 1.5
    assert shares["saturation_current"] < 5
    assert shares["resistance_series"] < 2
    assert set(outcome.rates["status"]) == {"ok"}


@pytest.mark.parametrize("module", [PAPER, MODERN, CDTE])
def test_with_noise_power_holds_and_the_unseen_is_not_given_a_rate(module):
    outcome = cases.measured(berkeley(2003), module, SEED)
    assert outcome.errors()["p_mp"] < 0.25
    assert outcome.errors()["resistance_series"] < 5
    assert outcome.rate_errors()["p_mp"] < 0.05
    unseen = outcome.rates.query("status == 'not_identifiable'").index
    assert set(unseen) == {"resistance_shunt", "diode_factor"}


@pytest.mark.parametrize(
    ("case", "module", "power", "rate"),
    [
        (cases.wrong_datasheet, MODERN, 0.5, 0.08),
        (cases.no_datasheet, CDTE, 1.0, 0.08),
        (cases.dirty, PAPER, 0.4, 0.1),
        (cases.dirty, CDTE, 0.4, 0.1),
        (partial(cases.secret_daylight_saving, joined=False), MODERN, 0.5, 0.08),
        (partial(cases.secret_daylight_saving, joined=True), PAPER, 0.5, 0.08),
        (cases.voltage_floor, CDTE, 0.4, 0.1),
        (cases.curtailed, MODERN, 0.4, 0.1),
    ],
)
def test_power_and_its_rate_survive(case, module, power, rate):
    outcome = case(generated(1461), module, SEED)
    assert outcome.errors()["p_mp"] < power
    assert outcome.rate_errors()["p_mp"] < rate
    assert outcome.kept() >= 90


@pytest.mark.parametrize(("name", "least"), [("photocurrent", 0.98), ("resistance_series", 0.9)])
def test_a_short_small_fault_is_followed(name, least):
    assert cases.paper_fault(berkeley(2003), PAPER, SEED, name, windows=1, size=0.05) > least


def test_standard_errors_match_the_scatter_over_seeds():
    scores = [cases.measured(generated(366), PAPER, seed).z_scores() for seed in range(10)]
    spread = np.sqrt((np.concatenate(scores) ** 2).mean(axis=0))
    spread = dict(zip(scores[0].columns, spread, strict=True))
    assert max(spread.values()) < 1.35
    # The others also carry doubt about the datasheet, which here is exact.
    assert min(spread[name] for name in ("p_mp", "v_mp", "i_mp", "resistance_series")) > 0.7
