from dataclasses import replace

import numpy as np
import pytest
from pvlib import pvsystem

from pvmon.curves import Limits, Osterwald, Trace, model_campaign
from pvmon.curves.filters import monotonicity
from pvmon.curves.trace import Curve
from pvmon.errors import ConfigError, InputError
from tests.curves.truth import CELLS, MODULE, campaign, elements, sandia, shaded_sweep, sweep

TRACES = campaign()


def model(traces, **options):
    return model_campaign(traces, cells_in_series=CELLS, **options)


def true_power(poa, temp_cell):
    return pvsystem.singlediode(*elements(poa, temp_cell))["p_mp"]


@pytest.fixture(scope="module")
def clean():
    return model(TRACES, nameplate=Osterwald(260.0, -0.004), minutes=5)


def test_held_out_sandia_curves_are_predicted_within_the_target():
    result = model_campaign(sandia()[0], cells_in_series=36, nameplate=Osterwald(125.08, -0.00455))
    scores = result.scores.set_index("model")
    assert scores.loc["joint", "held_out_nrmse_pct"] <= 0.8
    assert (scores["held_out_nrmse_pct"] >= scores["nrmse_pct"]).all()
    known = {"separate": 1.3, "osterwald_fitted": 0.64, "osterwald_nameplate": 7.4}
    assert scores.loc[list(known), "nrmse_pct"].to_dict() == pytest.approx(known, rel=0.07)
    assert sum(result.counts.values()) == 3585
    assert scores["curves"].min() > 3550
    assert "extrapolated" in result.notes[0]


def test_the_datasheet_from_a_campaign_is_the_modules_own(clean):
    module = clean.module()
    rated, hot = (pvsystem.singlediode(*elements(1000, temp)) for temp in (25, 50))
    # The truth's series resistance is constant, where the paper's rises with temperature.
    for name in ("v_mp", "i_mp", "v_oc", "i_sc"):
        assert getattr(module, name) == pytest.approx(rated[name], rel=0.005)
    assert module.alpha_sc == pytest.approx(MODULE["alpha_sc"], rel=0.05)
    assert module.beta_voc == pytest.approx((hot["v_oc"] - rated["v_oc"]) / 25, rel=0.01)


def test_power_is_predicted_in_weather_that_was_not_traced(clean):
    poa, temp_cell = np.array([150.0, 600.0, 1200.0]), np.array([10.0, 45.0, 60.0])
    joint = clean.models["joint"]
    assert joint.power(poa, temp_cell) == pytest.approx(true_power(poa, temp_cell), rel=0.006)
    assert list(joint.power(np.array([0.0, -3.0]), 20.0)) == [0, 0]


def test_energy_is_power_held_for_the_given_minutes(clean):
    poa, temp_cell = np.array([(trace.poa, trace.temp_cell) for trace in TRACES]).T
    scores = clean.scores.set_index("model")
    energy = true_power(poa, temp_cell).sum() * 5 / 60
    assert scores.loc["joint", "energy_wh"] == pytest.approx(energy, rel=0.001)
    nameplate = (260 * poa / 1000 * (1 - 0.004 * (temp_cell - 25))).sum() * 5 / 60
    assert scores.loc["osterwald_nameplate", "energy_wh"] == pytest.approx(nameplate)


def test_separate_regressions_recover_the_papers_equations_with_temperature_in_kelvin():
    traces = []
    for trace in TRACES:
        suns, kelvin = trace.poa / 1000, trace.temp_cell + 273.15
        light, dark, *_ = elements(trace.poa, trace.temp_cell)
        series = 0.3 * kelvin / 298.15 * (1 - 0.2 * np.log(suns))
        thermal = (1.4 + 1e-4 * trace.poa - 1e-3 * kelvin) * CELLS * 8.617333262e-5 * kelvin
        voltage, current = sweep((light, dark, series, 350.0, thermal))
        traces.append(replace(trace, voltage=voltage, current=current))
    expected = {
        "photocurrent": 9.0,
        "alpha": 0.004 / 9,
        "saturation_current": 1.5e-9,
        "diode_factor_0": 1.4,
        "diode_factor_poa": 1e-4,
        "diode_factor_kelvin": -1e-3,
        "resistance_series": 0.3,
        "series_log_slope": 0.2,
        "resistance_shunt": 350.0,
        "shunt_exponent": 0,
    }
    found = model(traces).models["separate"]
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected, rel=1e-4)


def test_each_filter_takes_its_own_bad_curve_and_the_model_is_unharmed(clean):
    voltage, current = sweep()
    good = Trace(voltage, current, poa=1000, temp_cell=25)
    light, dark, _, shunt, thermal = elements()
    bad = {
        "unusable": replace(good, current=0 * current),
        "no_conditions": replace(good, temp_cell=np.nan),
        "irradiance_changed": replace(good, poa_end=1031),
        "windy": replace(good, wind_speed=5.1),
        "not_monotonic": replace(good, current=current * (1 + 0.003 * voltage)),
        "steps": Trace(*shaded_sweep(0.4), poa=1000, temp_cell=25),
        "sensor_disagrees": replace(good, poa=600),
        "out_of_range": Trace(*sweep((light, dark, 1.2, shunt, thermal)), poa=1000, temp_cell=25),
    }
    result = model([*bad.values(), *TRACES])
    assert list(result.curves["fate"][: len(bad)]) == list(bad)
    assert result.counts == dict.fromkeys(bad, 1) | {"power_check": 0, "used": len(TRACES)}
    assert result.models["joint"] == clean.models["joint"]


def test_a_fit_that_misses_the_maximum_power_is_dropped():
    result = model(campaign(20), limits=Limits(max_power_error_pct=0.02))
    for row in result.curves.itertuples():
        thermal = row.diode_factor * CELLS * 8.617333262e-5 * (row.temp_cell + 273.15)
        circuit = row.photocurrent, row.saturation_current, row.resistance_series
        power = pvsystem.singlediode(*circuit, row.resistance_shunt, thermal)["p_mp"]
        assert (row.fate == "power_check") == (abs(power / row.p_mp - 1) > 0.0002)
    assert result.counts["power_check"] > 0


def test_the_monotonicity_index_follows_the_papers_equation():
    current = np.array([9.0, 8, 7, 6, 5, 4, 3, 4, 3, 2, 1])  # nine falls and one rise
    assert monotonicity(Curve(np.arange(11.0), current)) == pytest.approx(0.8)
    assert monotonicity(Curve(*sweep(points=200, noise=0.005))) > 0.95


def test_ringing_at_negative_voltage_is_cut_off(clean):
    ringing = [
        replace(
            t,
            voltage=[-3, -2, -1, *t.voltage],
            current=[*t.current[0] * np.array([1.2, 0.9, 1.1]), *t.current],
        )
        for t in TRACES
    ]
    assert model(ringing).models["joint"] == clean.models["joint"]


def test_a_campaign_at_one_temperature_says_that_its_coefficients_are_assumed():
    result = model(campaign(12, temperatures=(44, 45)))
    assert "temperature coefficients are assumed" in " ".join(result.notes)
    assert result.models["joint"].diode_factor_kelvin == 0
    assert result.module().v_oc == pytest.approx(pvsystem.v_from_i(0, *elements()), rel=0.005)


def test_too_few_curves_names_the_filter_that_took_them():
    with pytest.raises(InputError, match=r"40 out_of_range.*photocurrent is .* can be widened"):
        model(TRACES, limits=Limits(ranges={"photocurrent": (0, 1)}))
    with pytest.raises(InputError, match="0 of 0 curves"):
        model([])


def test_five_curves_give_a_model_but_no_held_out_score():
    assert model(TRACES[:5]).scores["held_out_nrmse_pct"].isna().all()


def test_a_range_needs_a_parameters_name():
    with pytest.raises(ConfigError, match='Did you mean "resistance_series"'):
        Limits(ranges={"resistance_serie": (0, 1)})
