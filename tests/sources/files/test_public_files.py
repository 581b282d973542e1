"""Real exports, against the values that come with them."""

import pandas as pd
import pytest

from pvmon.sources.files import read_table, table_times
from tests.support import public_data

EVER = pd.Timestamp("2000", tz="UTC"), pd.Timestamp("2100", tz="UTC")


def test_a_logger_file_reads_alike_as_utf16_and_through_a_spreadsheet():
    resaved = read_table(public_data("exports/campbell-toa5.dat"))
    original = read_table(public_data("exports/campbell-toa5-utf16.dat"))
    assert resaved["Sys1Vdc_Avg"].max() == pytest.approx(454.6, abs=0.05)
    assert table_times(resaved).equals(table_times(original))
    pd.testing.assert_frame_equal(resaved.iloc[:, 1:], original.iloc[:, 1:], atol=1e-6, rtol=5e-3)


def test_two_inputs_that_share_a_name_stay_apart():
    frame = read_table(public_data("exports/sma-webui.csv"))
    peaks = frame[["DcMs.Vol (Avg)", "DcMs.Vol (Avg) #2"]].max().tolist()
    assert peaks == pytest.approx([363.4, 544.5], abs=0.05)
    assert frame.attrs["units"]["DcMs.Amp (Avg) #2"] == "A"
    assert table_times(frame).equals(pd.date_range("2025-06-30", "2025-07-13 23:55", freq="5min"))


def test_stacked_inverters_in_a_workbook(source):
    path = public_data("exports/huawei-fusionsolar.xlsx")
    table = source(path, time="Start Time", device="ManageObject", timezone="Europe/Copenhagen")
    frames = [table.read(each, ["PV1 input voltage(V)"], *EVER) for each in table.devices()]
    assert [len(frame) for frame in frames] == [549, 532]
    assert frames[0].iloc[:1, 0].to_dict() == {pd.Timestamp("2023-04-28 08:25Z"): 995.4}


def test_thirteen_devices_in_latin_1(source):
    table = source(public_data("exports/danfoss-weblogger.txt"), device="Numero dispositivo")
    rows = [len(table.read(each, ["Temperatura [°C]"], *EVER)) for each in table.devices()]
    assert rows == [729] * 13


@pytest.mark.parametrize(("folder", "name"), [("inverter", "V_DC"), ("weather", "irr")])
def test_daily_files_with_digits_for_date_and_time(source, folder, name):
    path = public_data(f"field/ufms/{folder}")
    plain = pd.concat(pd.read_csv(each, dtype=str) for each in sorted(path.glob("*.csv")))
    expected = pd.Series(
        plain[name].to_numpy(float),
        pd.to_datetime(plain["dia_mes_ano"] + plain["hora_minuto"] + "-04:00"),
    ).sort_index(kind="stable")
    table = source(path, time=["dia_mes_ano", "hora_minuto"], timezone="UTC-4")
    found = table.read(None, [name], *EVER)[name]
    pd.testing.assert_series_equal(found, expected.tz_convert("UTC"), check_names=False)


@pytest.mark.parametrize(
    "name",
    [
        *("pvdaq-1403.parquet", "pvdaq-1300.parquet", "short/snow_data.csv"),
        *("short/serf_west_15min.csv", "short/onemin-Ground-2017-01-01.csv"),
    ],
)
def test_clean_files_read_as_pandas_reads_them(name):
    path = public_data(f"field/{name}")
    is_csv = path.suffix == ".csv"
    plain = pd.read_csv(path, index_col=0, parse_dates=True) if is_csv else pd.read_parquet(path)
    frame = read_table(path)
    assert (table_times(frame) == plain.index).all()
    pd.testing.assert_frame_equal(frame[list(plain)], plain.reset_index(drop=True).astype(float))
