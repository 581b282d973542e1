import json
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pvlib import pvsystem
from typer.testing import CliRunner

from pvmon.cli.app import app
from pvmon.cli.curves.options import Method, Model
from pvmon.config import load_config
from pvmon.curves.methods import METHODS
from pvmon.curves.problem import MODELS
from tests.curves.truth import campaign, elements, shaded_sweep, sweep
from tests.support import ROOT, public_data

V, I = sweep(points=40)  # noqa: E741
FIT = ["--cells", 60, "--temperature", 25]
TRUTH = {
    "photocurrent": 9.0,
    "saturation_current": 1.5e-9,
    "diode_factor": 1.1,
    "resistance_series": 0.3,
    "resistance_shunt": 400.0,
}
PLANT = """
store.url = "sqlite:///results.db"
sources.logger = { path = "logs/*.csv", time = "time", timezone = "UTC" }
stations.roof = { source = "logger", latitude = 45, longitude = 7, poa = "g" }

[arrays.one]
source = "logger"
station = "roof"
module = 'roof "7".b'
modules_per_string = 10
voltage = "v"
current = "i"
"""


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words):
    return CliRunner().invoke(app, ["curve", *map(str, words)], catch_exceptions=False)


def rows(*words, status=0):
    result = run(*words, "--format", "json")
    assert result.exit_code == status, result.stderr
    return json.loads(result.stdout)


def save(columns, name="iv.csv", **options):
    pd.DataFrame(columns).to_csv(name, index=False, **options)
    return name


def save_campaign():
    traces = campaign(12)
    points = [pd.DataFrame({"curve": t.name, "V": t.voltage, "I": t.current}) for t in traces]
    weather = [{"curve": t.name, "poa": t.poa, "tc": t.temp_cell} for t in traces]
    conditions = save(weather[::-1], "weather.csv")
    return [save(pd.concat(points)), "--conditions", conditions, "--cells", 60]


def assert_true(row):
    assert {name: row[name] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-3)


def texts_in(svg):
    """Return the texts of a plot, which matplotlib keeps as comments beside their outlines."""
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    nodes = ElementTree.parse(svg, parser).iter(ElementTree.Comment)
    return {node.text.strip() for node in nodes}


@pytest.mark.parametrize(
    "columns",
    [
        {"voltage": V, "current": I},
        {"Current (mA)": -1000 * I[::-1], "Voltage [mV]": 1000 * V[::-1]},
        {"voltage_mV": 1000 * V, "current_mA": 1000 * I, "power_mW": V * I},
        {"U/V": V, "I/mA": 1000 * I},
        {"mV": 1000 * V, "mA": 1000 * I},
        {"channel 1 [V]": V, "channel 2 [mA]": 1000 * I},
        {"V": ["mV", *1000 * V], "I": ["mA", *1000 * I]},
        {"id": range(40), "time": np.arange(40) // 10, "v": V, "i": I},
        {"v": np.tile(V, 2), "i": np.tile(I, 2)},
        {"v": np.roll(V, 13), "i": np.roll(I, 13)},
        {"v": [*V[::2], *V[1::2][::-1]], "i": [*I[::2], *I[1::2][::-1]]},
        pd.DataFrame({"v": V, "i": I}).sample(frac=1, random_state=0),
    ],
    ids=lambda columns: ",".join(columns),
)
def test_one_curve_reads_the_same_however_it_is_laid_out(columns):
    (row,) = rows("fit", save(columns), *FIT)
    assert_true(row)
    assert row["rmse"] < 1e-5
    assert 0 < row["seconds"] < 60


def test_columns_can_be_named_and_a_file_needs_no_header():
    named = save({"a": V, "b": I, "c": V}), "--voltage-column", "a", "--current-column", "b"
    assert_true(rows("fit", *named, *FIT)[0])
    assert_true(rows("fit", save({"a": V, "b": I}, header=False), *FIT)[0])


@pytest.mark.parametrize(
    "columns",
    [
        {"curve": np.repeat(["b", "a"], 40), "v": [*V, *V], "i": [*I, *I / 2]},
        {"trace": ["b", *[None] * 39, "a", *[None] * 39], "v": [*V, *V], "i": [*I, *I / 2]},
        {"time": np.repeat(["10:00", "10:05"], 40), "v": [*V, *V], "i": [*I, *I / 2]},
        {"v": [*V, *V], "i": [*I, *I / 2]},
        {"curve": "one name", "v": [*V, *V], "i": [*I, *I / 2]},
        {"curve": None, "v": [*V, *V], "i": [*I, *I / 2]},
        {"curve": ["e\u0301", *["\u00e9"] * 39, *["b"] * 40], "v": [*V, *V], "i": [*I, *I / 2]},
        {"V1": V, "I1": I, "V2": V[::-1], "I2": I[::-1] / 2},
        {"voltage": V, "current 1": I, "current 2": I / 2},
        {
            "voltage": [json.dumps(list(V))] * 2,
            "current": [json.dumps(list(i)) for i in (I, I / 2)],
        },
    ],
    ids=lambda columns: ",".join(columns),
)
def test_a_file_may_hold_many_curves(columns):
    found = rows("fit", save(columns), *FIT)
    assert [row["photocurrent"] for row in found] == pytest.approx([9, 4.5], rel=1e-4)


def test_parquet_may_hold_a_list_for_each_curve():
    pd.DataFrame({"voltage": [V], "current": [I]}).to_parquet("iv.parquet")
    assert_true(rows("fit", "iv.parquet", *FIT)[0])


@pytest.mark.parametrize(
    "conditions",
    [{"temp_cell": 25}, {"Temperature [°F]": 77}, {"tc_K": 298.15}, {"t_module": 22, "poa": 1000}],
    ids=str,
)
def test_the_temperature_may_come_from_the_file(conditions):
    assert_true(rows("fit", save({"v": V, "i": I, **conditions}), "--cells", 60)[0])


def test_a_bad_curve_or_file_does_not_stop_the_others():
    files = save({"v": V, "i": 0 * I}, "night.csv"), "absent.csv", save({"v": V, "i": I})
    result = run("fit", *files, *FIT)
    assert "absent.csv" in result.stderr
    assert "night: the trace is dark" in result.stderr
    night, day = rows("fit", *files, *FIT, status=1)
    assert (night["status"], night["rmse"]) == ("unusable", None)
    assert_true(day)


def test_the_real_day_names_its_shaded_curves():
    day = public_data("curves/shaded/2024-11-04.csv")
    found = rows("fit", day, "--cells", 96, "--temperature", 45, status=1)
    assert len(found) == 141
    assert [row["status"] for row in found[68:75]] == ["steps", "ok"] * 3 + ["steps"]
    pair = "--clear", 71, "--shaded", found[72]["curve"]
    (cell,) = rows("shaded-cell", day, *pair, "--cells", 96, "--temperature", 45)
    assert cell["light"] == pytest.approx(2.48 / 5.75, abs=0.005)  # the tread over i_sc


def test_the_comparison_marks_one_circuit_and_draws_all():
    name = save({"curve": r"$\bad{ [red]", "v": V, "i": I})
    found = rows("fit", name, *FIT, "--compare", "--plot", "fit.svg")
    assert [row["model"] for row in found if row["supported"]] == ["5p"]
    assert {"measured", "Residual [mA]", r"$\bad{ [red]"} <= texts_in("fit.svg")
    assert sum("RMSE" in text for text in texts_in("fit.svg")) == 4
    table = run("fit", name, *FIT, "--compare").stdout
    assert "supported" in table
    assert "1.100 ± " in table


def test_the_options_offer_every_circuit_and_method():
    assert (list(Model), list(Method)) == (list(MODELS), list(METHODS))


@pytest.mark.parametrize(
    ("columns", "words", "status", "message"),
    [
        ({"x": V, "y": I}, FIT, 1, "--voltage-column"),
        ({"v": V, "i": I, "current": I}, FIT, 1, "several columns could be the current"),
        ({"v": V, "I [mA/cm2]": I}, FIT, 1, "not a unit of current"),
        ({"v": V[:4], "i": I[:4]}, FIT, 1, "too few points"),
        ({"v": 1000 * V, "i": I}, FIT, 1, "contradicts the voltage"),
        ({"v": V, "i": I}, FIT[:2], 2, "--temperature"),
        ({"v": V, "i": I}, [*FIT[:3], "nan"], 2, "--temperature"),
        ({"v": V, "i": I}, [*FIT, "--curve", 3], 2, 'no curve "3"'),
        ({"v": V, "i": I}, [*FIT, "--plot", "fit.doc"], 2, ".png"),
        ({"v": V, "i": I}, [*FIT, "--plot", "absent/fit.png"], 2, "no folder"),
    ],
)
def test_a_mistake_gets_a_message(columns, words, status, message):
    result = run("fit", save(columns), *words)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def test_a_campaign_prints_models_filters_and_curves():
    given = save_campaign()
    models = rows("model", *given, "--rated-power", 260, "--gamma", -0.4, "--plot", "all.svg")
    by_name = {row["model"]: row for row in models}
    assert list(by_name) == ["separate", "joint", "osterwald_fitted", "osterwald_nameplate"]
    assert by_name["joint"]["held_out_nrmse_pct"] < 0.3
    assert by_name["osterwald_nameplate"]["gamma"] == -0.004
    assert set(by_name) <= texts_in("all.svg")
    strict = *given, "--accept", "photocurrent=0:8"
    counts = {row["fate"]: row["curves"] for row in rows("model", *strict, "--show", "filters")}
    bright = sum(elements(t.poa, t.temp_cell)[0] > 8 for t in campaign(12))
    assert (counts["out_of_range"], counts["used"]) == (bright, 12 - bright)
    assert len(rows("model", *given, "--show", "curves")) == 12


def test_the_written_block_loads_as_a_module_and_the_file_keeps_what_it_had(tmp_path):
    before = PLANT.strip()  # with no newline at its end
    (tmp_path / "pvmon.toml").write_text(before)
    words = "model", *save_campaign(), "--toml", "pvmon.toml", "--module-name", 'roof "7".b'
    assert run(*words).exit_code == 0
    text = (tmp_path / "pvmon.toml").read_text("utf-8")
    assert text.startswith(before)
    module = load_config(tmp_path / "pvmon.toml").modules['roof "7".b'].datasheet()
    rated = pvsystem.singlediode(*elements())
    assert (module.v_mp, module.i_sc) == pytest.approx((rated["v_mp"], rated["i_sc"]), rel=0.005)
    assert "already" in run(*words).stderr
    assert (tmp_path / "pvmon.toml").read_text("utf-8") == text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--rated-power", 260], "both"),
        (["--rated-power", 260, "--gamma", -0.004], "%/K"),
        (["--accept", "photocurrent"], "NAME=LOW:HIGH"),
        (["--technology", "mono"], "mono-Si"),
        (["--toml", "iv.csv"], "also an input"),
    ],
)
def test_a_campaigns_wrong_option_is_refused(words, message):
    result = run("model", *save_campaign(), *words)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_campaign_without_weather_says_where_to_give_it():
    assert "--conditions" in run("model", save_campaign()[0], "--cells", 60).stderr


def test_a_shaded_cell_from_two_files():
    files = [
        save(dict(zip("vi", shaded_sweep(light, poa), strict=True)), f"{light}.csv")
        for light, poa in ((1, 1000), (0.4, 950))
    ]
    weather = "--irradiance", 1000, "--shaded-irradiance", 950
    outputs = "--points", "cell.csv", "--plot", "cell.svg"
    (row,) = rows("shaded-cell", *files, *FIT, *weather, *outputs)
    assert row["photocurrent"] == pytest.approx(9 * 0.4 * 0.95, rel=0.002)
    assert pd.read_csv("cell.csv")["voltage"].min() == pytest.approx(row["lowest_voltage"])
    assert "The shaded cell, at 40% of the light" in texts_in("cell.svg")
    assert "40.0%" in run("shaded-cell", *files, *FIT).stdout
    assert run("shaded-cell", files[0], *FIT).exit_code == 2


def test_a_strings_curve_has_the_steps_that_fit_then_finds():
    words = "--light", "4x1,0.6,0.25", "--points", "string.csv", "--plot", "string.svg"
    maxima = rows("string", save({"v": V, "i": I}), *words)
    assert [row["maximum"] for row in maxima] == ["global", "local", "local"]
    assert "global maximum" in texts_in("string.svg")
    (row,) = rows("fit", "string.csv", "--cells", 120, "--temperature", 25)
    assert (row["status"], row["steps"]) == ("steps", 2)
    assert row["p_mp"] == pytest.approx(maxima[0]["p_mp"], rel=0.002)
    assert "has 2 steps" in run("string", "string.csv", "--light", "3x1").stderr


def test_help_needs_no_numerical_library():
    code = "import sys, pvmon.cli.commands.curve; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_manuals_example_runs(capsys):
    manual = (ROOT / "docs" / "curves.md").read_text("utf-8")
    exec(manual.split("```python")[1].split("```")[0], {})
    assert capsys.readouterr().out.startswith("ok {'photocurrent': ")


@pytest.mark.parametrize(
    "sensors",
    [
        {"Temp": 10, "Module Temp": 22, "Irradiance": 1000},
        {"Temperature (ambient)": 10, "Temperature (cell)": 25},
        {"temp_cell": np.where(np.arange(V.size) == 5, -999, 25)},
        {"Temp1": np.nan, "Temp2": 25},
    ],
)
def test_the_cells_temperature_is_found_among_other_sensors(sensors):
    (row,) = rows("fit", save({"V_meas": V, "I_meas": I, **sensors}), "--cells", 60)
    assert row["temp_cell"] == 25
    assert row["diode_factor"] == pytest.approx(TRUTH["diode_factor"], rel=1e-3)


def test_a_choice_between_two_sensors_is_told():
    result = run("fit", save({"V": V, "I": I, "Temp1": 10, "Temp2": 25}), "--cells", 60)
    assert '"Temp1" is taken as the cell temperature, and not "Temp2"' in result.stderr


def test_curves_side_by_side_keep_their_own_conditions():
    file = save({"V1": V, "I1": I, "Tc1": 25, "V2": V, "I2": I, "Tc2": 50})
    assert [row["temp_cell"] for row in rows("fit", file, "--cells", 60)] == [25, 50]


@pytest.mark.parametrize(("share", "currents"), [(0.5, [9, 4.5]), (0.999, [9])])
def test_a_sweep_up_and_down_is_two_curves_only_if_the_light_changed(share, currents):
    found = rows("fit", save({"V": [*V, *V[::-1]], "I": [*I, *share * I[::-1]]}), *FIT)
    assert [row["photocurrent"] for row in found] == pytest.approx(currents, rel=2e-3)


def test_milliamperes_and_fahrenheit_without_a_unit_are_doubted():
    (row,) = rows("fit", save({"V": V, "I": 1000 * I, "temperature": 113}), "--cells", 60)
    assert "mA" in row["message"]
    assert "°F" in row["message"]


@pytest.mark.parametrize("files", ["traces", "traces/iv*.csv"])
def test_a_folder_of_traces_takes_its_conditions_from_a_log(tmp_path, files):
    (tmp_path / "traces").mkdir()
    names = [save({"V": V, "I": I}, f"traces/iv{n}.csv") for n in (1, 2)]
    log = save({"Filename": names, "Date": "2024-06-15", "tc": [25, 50]}, "traces/log.csv")
    found = rows("fit", files, "--cells", 60, "--conditions", log)
    assert {row["curve"]: row["temp_cell"] for row in found} == {"iv1": 25, "iv2": 50}


def test_a_campaign_logged_in_fahrenheit_is_doubted():
    frames = [
        pd.DataFrame({"curve": n, "V": t.voltage, "I": t.current, "poa": t.poa, "tc": t.temp_cell})
        for n, t in enumerate(campaign())
    ]
    points = pd.concat(frames).eval("tc = 1.8 * tc + 32")
    assert "If that is °F" in run("model", save(points), "--cells", 60).stderr
