"""Print the tables of docs/findings.md.

python -m benchmarks.findings [--trials N] [PART ...]
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd

from benchmarks import findings_cases as cases
from benchmarks.field_records import pvdaq_1403
from pvmon.simulation import BERKELEY, Operation, Sensors, plane_weather, simulate
from pvmon.simulation.dirt import on_local_clock
from tests.support import DATA

Lines = Iterator[tuple[str, str]]
_FIRST_YEAR, _YEARS = 1998, 20


@cache
def weather(seed: int, years: int = 4, tracker: str | None = None) -> pd.DataFrame:
    """Return some of Berkeley's twenty years; the seed decides which."""
    first = _FIRST_YEAR + 4 * seed % (_YEARS - years + 1)
    sky = pd.read_parquet(DATA / "weather" / "nsrdb-berkeley.parquet")
    return plane_weather(
        sky.loc[str(first) : str(first + years - 1)], replace(BERKELEY, tracker=tracker)
    )


def faults(trials: int) -> Lines:
    for kind in cases.FAULTS:
        judged = []
        for seed in range(trials):
            plant, start = cases.fault_case(weather(seed % 5), kind, seed)
            judged.append(cases.judge(plant, kind, start))
        table = pd.DataFrame(judged)
        logged = table[table["logged_days"] >= 20]
        low, high = table["size_pct"].quantile([0.05, 0.95])
        yield (
            kind,
            (
                f"{table['in_time'].sum()} of {trials}; {logged['in_time'].sum()} of {len(logged)} "
                f"logged; dated within {table['days_off'].abs().max():.0f} days, moving by "
                f"{table['start_moved'].abs().max():.0f}; size {low:.1f} to {high:.1f}%"
            ),
        )


def healthy(trials: int) -> Lines:
    for name, sensors, dirt in (
        ("healthy", Sensors(), 0.0),
        ("healthy, soiling, sensor wandering 0.5%", Sensors(poa_wander=0.005), 0.001),
    ):
        false, misses, count = [], [], max(trials // 4, 1)
        for seed in range(count):
            sky = weather(seed % 5)
            soiled = cases.soiling(sky, seed, dirt)
            plant = cases.dirty_plant(
                sky, cases.MODULES[seed % 3], 1000 + seed, sensors=sensors, light=1 - soiled
            )
            history = plant.run()
            false += cases.faults_in(history)["kind"].tolist()
            misses.append((history.losses["soiling_pct"].mean(), 100 * soiled.mean()))
        found, true = np.mean(misses, axis=0)
        yield (
            name,
            (
                f"{len(false)} false in {4 * count} array-years {false or ''}; "
                f"soiling {found:.1f}% (true {true:.1f}%)"
            ),
        )


def sensor(trials: int) -> Lines:
    count = max(trials // 8, 1)
    unoriented = replace(BERKELEY, tilt=None, azimuth=None)
    for name, tracker, told in (
        ("orientation given", None, BERKELEY),
        ("orientation inferred", None, unoriented),
        ("undeclared tracker", "single-axis", unoriented),
    ):
        months = []
        for seed in range(count):
            sky, drifting = weather(seed % 5, 4, tracker), Sensors(poa_drift=-0.015)
            plant = cases.dirty_plant(sky, cases.MODULES[seed % 3], seed, sensors=drifting)
            plant = plant._replace(array=replace(plant.array, site=told))
            months.append(_months_to_find(plant, sky.index[0].date(), range(18, 49, 3)))
        yield f"sensor loses 1.5% a year, {name}", _summary(months)
    for factor in (1.05, 0.95):
        months = []
        for seed in range(count):
            sky = weather(seed % 5)
            day = sky.index[0].date() + timedelta(days=400 + 97 * seed % 500)
            plant = cases.dirty_plant(sky, cases.MODULES[seed % 3], seed)
            months.append(_months_to_find(plant.scaled("poa", factor, str(day)), day, range(1, 13)))
        yield f"sensor swapped for one {factor - 1:+.0%}", _summary(months)

    plant, history, nights = cases.dirty_plant(weather(0, _YEARS)), None, []
    for until in pd.date_range("1999-01-01", "2018-01-01", freq="QS").date:
        history = plant.run(until, history)
        nights.append(len(cases.faults_in(history)))
    yield (
        "sound sensor, 20 years",
        f"a false event in {np.count_nonzero(nights)} of {len(nights)} quarterly runs",
    )


def _months_to_find(plant: cases.Plant, start: date, months: range) -> float:
    history = None
    for month in months:
        history = plant.run(start + timedelta(days=30.44 * month), history)
        if cases.faults_in(history)["kind"].tolist() == ["sensor_drift"]:
            return month
    return np.inf


def _summary(months: list[float]) -> str:
    found = [month for month in months if np.isfinite(month)] or [np.nan]
    return (
        f"{np.isfinite(months).sum()} of {len(months)}, after {min(found)} to {max(found)} months"
    )


def spells(_: int) -> Lines:
    sky = weather(0)
    free = simulate(sky)
    plant = cases.Plant(Sensors().measure(free.readings), free.array)
    curtailed = (plant.days >= "1999-05-10") & (plant.days < "1999-07-20")
    held = simulate(sky, operation=Operation(power_limit=np.where(curtailed, 5000.0, np.inf)))
    true = (free.readings.eval("voltage * current") - held.readings.eval("voltage * current")).sum()
    events = plant._replace(readings=Sensors().measure(held.readings)).run().events
    yield (
        "71 days curtailed",
        (f"{_listed(events)}; {events['energy_lost_kwh'].sum():.0f} kWh (true {true / 4000:.0f})"),
    )
    electrical = ["voltage", "current"]
    inverter = on_local_clock(plant.readings[electrical], "America/Los_Angeles")
    joined = inverter.join(plant.readings.drop(columns=electrical), how="inner")
    yield "inverter on daylight saving", _listed(plant._replace(readings=joined).run().events)
    gap = (plant.days >= "1999-05-10") & (plant.days < "1999-06-24")
    yield "45 days not logged", _listed(plant._replace(readings=plant.readings[~gap]).run().events)


def field(_: int) -> Lines:
    plant = cases.Plant(**pvdaq_1403(DATA))
    history = plant.run()
    rate = history.rates.query("parameter == 'p_mp' and period == 'lifetime'").iloc[0]
    yield "PVDAQ 1403", f"{_listed(history.events)}; power {rate['rate_pct_per_year']:+.2f} %/yr"
    days = pd.date_range("2015-05-01", "2017-11-01", freq="75D").date
    for kind in ("current_drop", "resistance_rise"):
        found = 0
        for day in days:
            faulty = plant.scaled("current", 0.95 if kind == "current_drop" else 1.0, str(day))
            if kind == "resistance_rise":  # a quarter of 0.35 Ω in each of 12 modules
                drop = 1.05 * faulty.readings["current"].clip(upper=20) * (faulty.days >= str(day))
                faulty.readings["voltage"] -= drop
            events = cases.faults_in(faulty.run(day + timedelta(days=cases.FOUND_WITHIN)))
            near = (events["start"] - pd.Timestamp(day)).dt.days.abs() <= cases.DATED_WITHIN
            found += events.loc[near, "kind"].tolist() == [kind]
        yield f"... with a {kind} added", f"{found} of {len(days)}"


def prediction(_: int) -> Lines:
    for name, module in zip(("paper", "modern", "CdTe"), cases.MODULES, strict=True):
        plant = cases.dirty_plant(weather(0), module)
        errors = cases.forecast_errors(plant, simulate(weather(0), module).readings, plant.run())
        yield f"week ahead, {name} module", "NRMSE {:.2f}% (nameplate {:.1f}%)".format(*errors)
    plant = cases.Plant(**pvdaq_1403(DATA))
    plant = plant._replace(readings=plant.readings.loc["2015-03-03":])  # 12 modules from here on
    errors = cases.forecast_errors(plant, cases.working_hours(plant), plant.run())
    yield "week ahead, PVDAQ 1403", "NRMSE {:.1f}% (nameplate {:.1f}%)".format(*errors)


def _listed(events: pd.DataFrame) -> str:
    return ", ".join(f"{event.kind} {event.start:%Y-%m-%d}" for event in events.itertuples())


def main() -> None:
    parts = {part.__name__: part for part in (faults, healthy, sensor, spells, field, prediction)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--trials", type=int, default=40, help="for each kind of fault")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in arguments.parts or parts:
        for case, result in parts[name](arguments.trials):
            print(f"{case:48} {result}", flush=True)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
