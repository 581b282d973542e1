import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import pvsystem
from scipy.optimize import brentq

from pvmon.curves import compare_circuits, fit_curve
from pvmon.errors import ConfigError
from tests.curves.truth import CELLS, CLASSIC, classic, elements, sandia, sweep

THERMAL = CELLS * 0.025692579  # V, at 25 °C
MARGINS = {"auto": 0.0005, "de": 0.01, "sa-nm": 0.01, "pso": 0.05, "cuckoo": 0.05}


def fit(voltage, current, **options):
    return fit_curve(voltage, current, **{"cells_in_series": CELLS, "temp_cell": 25, **options})


def two_diode_sweep(noise):
    """A circuit with diode factors of exactly 1 and 2, solved point by point."""

    def excess(i, v):
        x = (v + 0.3 * i) / THERMAL
        return 9 - 1e-10 * np.expm1(x) - 1e-5 * np.expm1(x / 2) - x * THERMAL / 400 - i

    voltage = np.linspace(0, 38.4, 120)
    current = np.array([brentq(excess, -5, 10, args=(v,), xtol=1e-14) for v in voltage])
    return voltage, current + np.random.default_rng(0).normal(0, noise, voltage.size)


@pytest.mark.parametrize("name", CLASSIC)
@pytest.mark.parametrize("method", MARGINS)
def test_each_method_comes_within_its_margin_of_the_record(name, method):
    cells, temp_cell, record = CLASSIC[name]
    voltage, current = classic(name)
    result = fit(voltage, current, cells_in_series=cells, temp_cell=temp_cell, method=method)
    p = result.parameters
    thermal = p["diode_factor"] * cells * 8.617333262e-5 * (temp_cell + 273.15)
    solved = pvsystem.i_from_v(
        voltage,
        *(p["photocurrent"], p["saturation_current"]),
        *(p["resistance_series"], p["resistance_shunt"], thermal),
    )
    assert result.rmse == pytest.approx(np.sqrt(np.mean((solved - current) ** 2)), rel=1e-6)
    assert result.rmse == pytest.approx(record, rel=MARGINS[method])


@pytest.mark.parametrize("method", ["auto", "de"])
def test_two_diodes_reach_the_record_on_rtc_france(method):
    result = fit(*classic("rtc-france"), cells_in_series=1, temp_cell=33, model="7p", method=method)
    assert result.rmse <= 7.45e-4
    assert 1 <= result.parameters["diode_factor"] <= result.parameters["diode_factor_2"] <= 2 + 1e-9


def test_a_noiseless_curve_gives_back_its_circuit():
    assert list(fit(*sweep()).parameters.values()) == pytest.approx(
        [9.0, 1.5e-9, 1.1, 0.3, 400], rel=1e-5
    )


def test_a_noiseless_two_diode_curve_gives_back_both_diodes():
    assert list(fit(*two_diode_sweep(0), model="7p").parameters.values()) == pytest.approx(
        [9.0, 1e-10, 1.0, 0.3, 400, 1e-5, 2.0], rel=1e-3
    )


def test_cec_modules_are_fitted_at_least_as_closely_as_by_their_true_parameters():
    rng = np.random.default_rng(0)
    modules = pvsystem.retrieve_sam("CECMod").T.sample(300, random_state=0)
    for seed, (name, m) in enumerate(modules.iterrows()):
        temp_cell = rng.uniform(0, 70)
        truth = pvsystem.calcparams_desoto(
            *(rng.uniform(100, 1100), temp_cell, m.alpha_sc),
            *(m.a_ref, m.I_L_ref, m.I_o_ref, m.R_sh_ref, m.R_s),
        )
        voltage, current = sweep(truth, rng.choice([20, 60, 250]), rng.choice([1e-3, 1e-2]), seed)
        result = fit(voltage, current, cells_in_series=round(m.V_oc_ref / 0.6), temp_cell=temp_cell)
        assert result.rmse <= np.sqrt(np.mean((pvsystem.i_from_v(voltage, *truth) - current) ** 2))
        assert not result.steps, name


@pytest.mark.parametrize(
    ("model", "series", "shunt"), [("3p", 0.0, np.inf), ("4p", 0.3, np.inf), ("5p", 0.3, 150.0)]
)
def test_the_comparison_finds_the_circuit_that_made_the_curve(model, series, shunt):
    points = sweep((9.0, 1.5e-9, series, shunt, 1.1 * THERMAL), noise=0.001)
    best, fits = compare_circuits(*points, cells_in_series=CELLS, temp_cell=25)
    assert best.model == model
    errors = [each.rmse for each in fits]
    assert all(np.diff(errors) <= 1e-6), "a larger circuit contains the smaller one"


def test_the_comparison_finds_a_second_diode_only_where_noise_lets_it_show():
    for noise, model in ((0.001, "7p"), (0.05, "5p")):
        best, _ = compare_circuits(*two_diode_sweep(noise), cells_in_series=CELLS, temp_cell=25)
        assert best.model == model


def test_standard_errors_match_the_scatter_of_repeated_sweeps():
    fits = [fit(*sweep(points=150, noise=0.001, seed=seed)) for seed in range(200)]
    for name in fits[0].parameters:
        scatter = np.std([each.parameters[name] for each in fits])
        stated = np.median([each.standard_errors[name] for each in fits])
        assert stated == pytest.approx(scatter, rel=0.25), name


def test_a_shunt_too_high_to_see_is_said_to_be_so():
    light, dark, series, _, thermal = elements()
    result = fit(*sweep((light, dark, series, 1e7, thermal), noise=0.002))
    assert "does not fix resistance_shunt" in result.row()["message"]


def test_a_very_noisy_curve_is_not_called_ok():
    assert fit(*sweep(noise=0.05)).status == "poor_fit"


@pytest.mark.parametrize("method", ["de", "sa-nm", "pso", "cuckoo"])
def test_a_seed_repeats_its_search_and_another_seed_does_not(method):
    points = sweep(points=25, noise=0.002)
    first, again, other = (fit(*points, model="4p", method=method, seed=s) for s in (1, 1, 2))
    assert first.parameters == again.parameters
    assert method == "sa-nm" or first.parameters != other.parameters


def test_a_search_on_a_dense_sweep_lands_where_least_squares_does():
    points = sweep(points=20_000, noise=0.002)
    assert fit(*points, method="de").rmse == pytest.approx(fit(*points).rmse, rel=1e-3)


@given(modules=st.integers(1, 30), strings=st.floats(0.01, 50))
def test_a_string_has_its_modules_parameters_in_proportion(modules, strings):
    voltage, current = sweep(noise=0.001)
    one = fit(voltage, current).parameters
    many = fit(voltage * modules, current * strings, cells_in_series=CELLS * modules).parameters
    factors = [strings, strings, 1, modules / strings, modules / strings]
    assert list(many.values()) == pytest.approx(np.multiply(list(one.values()), factors), rel=1e-4)


def test_measured_key_points_agree_with_sandias_own():
    traces, known = sandia()
    for trace in traces[::60]:
        row = fit(trace.voltage, trace.current, cells_in_series=36, temp_cell=trace.temp_cell).row()
        theirs = known.loc[int(trace.name)]
        assert row["p_mp"] == pytest.approx(theirs["imp"] * theirs["vmp"], rel=0.001)
        assert [row["i_sc"], row["v_oc"]] == pytest.approx(list(theirs[["isc", "voc"]]), rel=0.005)


def test_an_unknown_method_is_named():
    with pytest.raises(ConfigError, match='Did you mean "cuckoo"'):
        fit(*sweep(), method="cuckooo")
