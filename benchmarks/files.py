"""Time and memory to read files of one-minute rows, up to ten years, beside pandas.read_csv.

Run it as: python benchmarks/files.py [--years 1 10]
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from pvmon.config import SourceConfig
from pvmon.sources.files import FileTable

SIGNALS = ["voltage", "current", "poa", "t_module"]
START = pd.Timestamp("2015-01-01")
ISO, GERMAN = "%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M"
FORMS = ("CSV", "German CSV", "daily CSV", "Parquet", "xlsx")
SHEET_YEARS = 1  # a sheet holds just under two


def write(form, days, folder):
    """Write the same day of noisy readings under each date."""
    noise = np.random.default_rng(0).uniform(0, (900, 20, 1200, 70), (1440, 4)).round(2)
    if form in ("Parquet", "xlsx"):
        times = pd.date_range(START, periods=1440 * days, freq="min", name="time")
        rows = pd.DataFrame(np.tile(noise, (days, 1)), times, SIGNALS)
        (rows.to_parquet if form == "Parquet" else rows.to_excel)(folder / f"a.{form.lower()}")
        return
    german = form == "German CSV"
    stamp = GERMAN if german else ISO
    rows = pd.DataFrame(noise, pd.date_range(START, periods=1440, freq="min", name="time"), SIGNALS)
    marks = {"sep": ";", "decimal": ","} if german else {}
    header, body = rows.to_csv(date_format=stamp, **marks).split("\n", 1)
    for day in pd.date_range(START, periods=days):
        path = folder / (f"{day:%Y%m%d}.csv" if form == "daily CSV" else "a.csv")
        text = body.replace(START.strftime(stamp)[:10], day.strftime(stamp)[:10])
        with path.open("a") as file:
            file.write(text if file.tell() else f"{header}\n{text}")


def with_pvmon(form, folder):
    """Read it all, a quarter at a time, as the analysis does."""
    table = FileTable(SourceConfig(path=str(folder), time="time", timezone="UTC+1"))
    first, last = table.span(None, SIGNALS, None, None)
    step = pd.Timedelta(days=91)
    starts = pd.date_range(first, last, freq=step)
    return sum(len(table.read(None, SIGNALS, start, start + step)) for start in starts)


def with_pandas(form, folder):
    """Read it knowing its dialect."""
    dialect = {"index_col": 0, "parse_dates": True, "date_format": ISO}
    if form == "German CSV":
        dialect |= {"sep": ";", "decimal": ",", "date_format": GERMAN}
    readers = {"Parquet": pd.read_parquet, "xlsx": pd.read_excel}
    read = readers.get(form, lambda path: pd.read_csv(path, **dialect))
    return len(pd.concat(read(path) for path in sorted(folder.iterdir())))


def measure(reader, form, folder):
    start = time.process_time()
    rows = reader(form, folder)
    return rows, time.process_time() - start, resource.getrusage(0).ru_maxrss / 1e3


def in_a_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    arguments = parser.parse_args()
    print(
        "| Form | Years | Files, MB | CPU, s | Peak, MB | CPU over pandas' |\n" + "|---" * 6 + "|"
    )
    for form in arguments.forms:
        for years in [SHEET_YEARS] if form == "xlsx" else arguments.years:
            days = round(365.25 * years)
            with tempfile.TemporaryDirectory() as name:
                folder = Path(name)
                in_a_new_process(write, form, days, folder)
                size = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
                rows, seconds, peak = in_a_new_process(measure, with_pvmon, form, folder)
                plain_rows, plain_seconds, _ = in_a_new_process(measure, with_pandas, form, folder)
            assert rows == plain_rows == 1440 * days
            cells = f"{size:.0f} | {seconds:.1f} | {peak:.0f} | {seconds / plain_seconds:.1f}"
            print(f"| {form} | {years} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
