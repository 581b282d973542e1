import numpy as np
import pandas as pd
import pytest

from pvmon.config import Signal
from pvmon.sources.signals import to_signals


def convert(name, *columns, sentinels=(), **settings):
    rows = pd.DataFrame({f"c{n}": column for n, column in enumerate(columns)}, dtype=float)
    signal = Signal(columns=list(rows), **settings)
    return to_signals(rows, {name: signal}, sentinels)[name].to_numpy()


@pytest.mark.parametrize(
    "name, unit, logged, expected",
    [
        ("module_temperature", "degF", [32, 212, -40], [0, 100, -40]),
        ("temp_air", "K", [298.15], [25]),
        ("current", "mA", [8700], [8.7]),
        ("voltage", "kV", [1.2], [1200]),
        ("poa", "kW/m2", [0.85], [850]),
        ("poa", "mW/cm2", [100], [1000]),
        ("wind_speed", "km/h", [36], [10]),
        ("wind_speed", "mph", [3600], [1609.344]),
        ("wind_speed", "knots", [3600], [1852]),
    ],
)
def test_units_are_converted(name, unit, logged, expected):
    np.testing.assert_allclose(convert(name, logged, unit=unit), expected, atol=1e-12)


def test_a_scale_applies_before_the_unit():
    assert convert("temp_air", [2120], unit="degF", scale=0.1) == pytest.approx([100])


def test_sentinels_are_caught_before_a_unit_makes_them_plausible():
    logged = [3276.7, np.float32(3276.7), -9999, 65535, 1e58, 1234, 3276.6, np.nan]
    found = convert("current", logged, unit="mA", scale=-1, sentinels=[1234])
    np.testing.assert_allclose(found, [np.inf] * 6 + [-3.2766, np.nan])


def test_a_temperatures_sentinel_is_an_ordinary_voltage():
    assert convert("voltage", [327.67, 999], unit="V").tolist() == [327.67, 999]
    assert np.isinf(convert("temp_air", [327.67, -327.67, -127], unit="degC")).all()


def test_a_sum_or_mean_needs_all_its_parts():
    parts = [1, 1, 1, np.nan], [3, np.nan, -9999, np.inf]
    for combine, whole in (("sum", 4), ("mean", 2)):
        found = convert("current", *parts, unit="A", combine=combine)
        np.testing.assert_array_equal(found, [whole, np.nan, np.inf, np.inf])
