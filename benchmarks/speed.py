"""Print the figures of docs/performance.md. Run it on an idle machine.

    python -m benchmarks.speed [peer|backfill|history|fleet|memory]...

`peer` installs pvpro into an environment of its own, unless PVPRO_PYTHON names the Python of one.
`fleet` needs the PostgreSQL server of the tests.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import pandas as pd
import psutil
import psycopg

from pvmon.config import load_config
from pvmon.service.run import run_plant
from pvmon.simulation import BERKELEY, PAPER, Ageing, Sensors, generate_weather, simulate
from pvmon.sources.sample import write_sample
from tests.servers import fresh_database

START = date(2005, 1, 1)
PVPRO = ["pvpro==0.2.1", "pandas<3", "numpy<2.3", "scipy<1.16", "pvlib<0.14"]
PVPRO += ["pvanalytics", "rdtools", "solar-data-tools", "pyarrow"]
ONE_THREAD = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

SETTINGS = """
[store]
url = "{store}"

[sources.inverters]
url = "{source}"
table = "inverters"
time = "measured_at"
timezone = "UTC"
device = "inverter_id"

[sources.weather]
url = "{source}"
table = "weather"
time = "measured_at"
timezone = "UTC"

[stations.field]
source = "weather"
latitude = {site.latitude}
longitude = {site.longitude}
tilt = {site.tilt}
azimuth = {site.azimuth}
poa = "poa_irradiance"
module_temperature = "module_temp"

[defaults]
source = "inverters"
station = "field"
module = "paper"
modules_per_string = 10
strings = 5
voltage = "dc_voltage"
current = "dc_current"

[modules.paper]
"""


def logs(
    days: int,
    devices: int,
    interval: str = "15min",
    ageing: Ageing | None = None,
    first_seed: int = 0,
) -> dict:
    """Return each device's noisy log of the paper's array, under one generated sky."""
    weather = generate_weather(BERKELEY, str(START), days, interval)
    true = simulate(weather, ageing=ageing).readings
    return {f"d{n}": Sensors().measure(true, first_seed + n) for n in range(devices)}


def historian(folder: Path, devices: dict) -> str:
    path = Path(tempfile.mkdtemp(dir=folder)) / "historian.db"
    write_sample(path, devices, devices["d0"])
    return f"sqlite:///{path}"


def plant(folder: Path, source: str, arrays: int, devices: int, store: str | None = None) -> Path:
    """Write the settings of a plant whose store is still empty."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    text = SETTINGS.format(store=store or "sqlite:///results.db", source=source, site=BERKELEY)
    text += "".join(f"{key} = {value!r}\n" for key, value in asdict(PAPER.datasheet()).items())
    text += "".join(f'[arrays.a{n}]\ndevice = "d{n % devices}"\n' for n in range(arrays))
    (folder / "pvmon.toml").write_text(text)
    return folder / "pvmon.toml"


def in_process(settings: Path, day: int) -> float:
    started = time.perf_counter()
    report = run_plant(load_config(settings), until=START + timedelta(day), workers=1)
    assert not report.problems, report.problems
    return time.perf_counter() - started


def as_command(settings: Path, day: int, workers: int) -> tuple[float, float]:
    """Return the seconds of `pvmon run`, and the peak memory [MB] of its largest process."""
    command = [Path(sys.executable).with_name("pvmon"), "run", "-c", settings]
    command += ["--until", str(START + timedelta(day)), "--workers", str(workers)]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        if workers == 1:
            run.cpu_affinity(run.cpu_affinity()[:1])
        family, turns = [run], itertools.count(1)
        while run.poll() is None:
            with suppress(psutil.Error, OSError, IndexError):
                if next(turns) % 40 == 0:  # finding the workers takes time from them
                    family = [run, *run.children(recursive=True)]
                for process in family:
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    peak = max(peak, int(status.split("VmHWM:")[1].split()[0]))
            time.sleep(0.05)
    assert run.returncode == 0, f"pvmon run -c {settings} failed"
    return time.perf_counter() - started, peak / 1024


def gain(slow: Sequence[float], quick: Sequence[float]) -> str:
    """Compare times taken in turns, as a shared machine's speed wanders."""
    ratios = sorted(before / after for before, after in zip(slow, quick, strict=True))
    return f"{median(ratios):.3g} times faster ({ratios[0]:.3g} to {ratios[-1]:.3g})"


def peer(folder: Path) -> None:
    python = os.environ.get("PVPRO_PYTHON")
    if not python:
        python = folder / "pvpro" / "bin" / "python"
        subprocess.run([sys.executable, "-m", "venv", folder / "pvpro"], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PVPRO], check=True)
    devices = logs(1461, 1)
    devices["d0"].tz_convert("Etc/GMT+8").tz_localize(None).to_parquet(folder / "array.parquet")
    command = [python, Path(__file__).with_name("pvpro_peer.py"), folder / "array.parquet"]
    theirs, ours = [], {1: [], 10: []}
    for turn in range(5):
        printed = subprocess.check_output(command, env=ONE_THREAD, stderr=subprocess.DEVNULL)
        theirs.append(float(printed))
        for arrays, seconds in ours.items():
            # Other readings each time, so that no work on the weather is remembered.
            source = historian(folder, logs(1461, arrays, first_seed=100 * arrays + 10 * turn))
            settings = plant(folder, source, arrays, arrays)
            in_process(settings, 2)  # start-up: imports, and an empty store
            seconds.append(in_process(settings, 1462) / arrays)
    print(f"pvpro: {median(theirs):.1f} s an array")
    for arrays, seconds in ours.items():
        print(f"pvmon, {arrays} at a station: {median(seconds):.2f} s, {gain(theirs, seconds)}")


def backfill(folder: Path) -> None:
    source = historian(folder, logs(1461, 100))
    runs = [as_command(plant(folder, source, 100, 100), 1462, cores) for cores in (1, 2) * 3]
    seconds, peaks = zip(*runs, strict=True)
    one, two = seconds[::2], seconds[1::2]
    print(f"100 arrays: {median(one):.0f} s on one core, {median(two):.0f} s on two")
    print(f"  {gain(one, two)}; peak of a process {max(peaks[1::2]):.0f} MB")


def history(folder: Path) -> None:
    slow = Ageing(photocurrent=-0.4, saturation_current=3, resistance_series=2)
    source = historian(folder, logs(16 * 366, 5, ageing=slow))
    plants = {years: plant(folder, source, 20, 5) for years in (3, 16)}
    commands, inside = dict.fromkeys(plants, 0.0), dict.fromkeys(plants, 0.0)
    for years, settings in plants.items():
        as_command(settings, round(365.25 * years), 2)
    for night in range(1, 15, 2):  # once round a window
        for years, settings in plants.items():
            commands[years] += as_command(settings, round(365.25 * years) + night, 1)[0] / 7
            inside[years] += in_process(settings, round(365.25 * years) + night + 1) / 7 / 20
    for title, seconds in (("A night of 20 arrays", commands), ("  each array", inside)):
        young, old = seconds.values()
        print(f"{title}: {young:.3f} s with 3 years, {old:.3f} s with 16, {old / young:.2f} times")


def fleet(folder: Path) -> None:
    days, devices, seconds = 3 * 365, logs(3 * 365, 50), {}
    with fresh_database("postgres") as source:
        _copy_to_postgres(source, devices)
        for arrays in (10, 100, 1000):
            with fresh_database("postgres") as store:
                settings = plant(folder, source, arrays, len(devices), store)
                first, first_peak = as_command(settings, days - 2, 2)
                seconds[arrays], peak = as_command(settings, days - 1, 2)
            print(
                f"{arrays} arrays on PostgreSQL: backfill {first:.0f} s, a night "
                f"{seconds[arrays]:.1f} s, peak of a process {max(peak, first_peak):.0f} MB"
            )
    print(f"  a night of 1,000 takes {seconds[1000] / seconds[100]:.1f} times that of 100")


def memory(folder: Path) -> None:
    for title, days, interval in (
        ("4 years at 15 minutes", 1461, "15min"),
        ("10 years at 1 minute", 3652, "1min"),
    ):
        source = historian(folder, logs(days, 1, interval))
        seconds, peak = as_command(plant(folder, source, 1, 1), days + 1, 1)
        print(f"{title}: {seconds:.0f} s, peak {peak:.0f} MB")


def _copy_to_postgres(url: str, devices: dict) -> None:
    with psycopg.connect(url.replace("+psycopg", "")) as server, server.cursor() as cursor:
        cursor.execute(
            "CREATE TABLE inverters (measured_at timestamptz, inverter_id text, dc_voltage real,"
            " dc_current real); CREATE TABLE weather (measured_at timestamptz PRIMARY KEY,"
            " poa_irradiance real, module_temp real)"
        )
        rows = [log.assign(id=name)[["id", "voltage", "current"]] for name, log in devices.items()]
        tables = {
            "inverters": pd.concat(rows).sort_index(kind="stable"),  # in the order they were logged
            "weather": devices["d0"][["poa", "module_temperature"]],
        }
        for name, table in tables.items():
            with cursor.copy(f"COPY {name} FROM STDIN (FORMAT csv)") as copy:
                copy.write(table.round(2).to_csv(header=False))
        cursor.execute("ALTER TABLE inverters ADD PRIMARY KEY (inverter_id, measured_at); ANALYZE")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peer, backfill, history, fleet, memory)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
        sys.stdout.flush()
