"""The cases of the accuracy table, shared by `accuracy.py` and the tests."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

import pvmon
from pvmon.fitting.windows import windows_over
from pvmon.simulation import (
    BERKELEY,
    Fault,
    Operation,
    Sensors,
    Simulation,
    TrueModule,
    simulate,
)
from pvmon.simulation.dirt import on_local_clock, troubled_log, troubled_operation
from pvmon.sources.times import localize
from pvmon.vocabulary import PARAMETERS

ZONE = "America/Los_Angeles"
NOISE = Sensors()
NO_NOISE = Sensors(poa_noise=0, temperature_noise=0, voltage_noise=0, current_noise=0)
# Li et al. (2023), section 3.3. Their 1% of the temperature is 0.4 °C on a module at work.
PAPER_ERRORS = replace(
    NO_NOISE, poa_noise=0.02, poa_offset=3.0, temperature_noise=0.4, temperature_offset=0.5
)
ELECTRICAL = ["voltage", "current"]


class Outcome(NamedTuple):
    """An analysis beside the truth."""

    results: pvmon.Results
    simulation: Simulation

    @property
    def fitted(self) -> pd.DataFrame:
        return self.results.windows.query("status == 'ok'")

    @property
    def truth(self) -> pd.DataFrame:
        return self.simulation.truth_over(self.fitted)

    @property
    def rates(self) -> pd.DataFrame:
        return self.results.rates.query("period == 'lifetime'").set_index("parameter")

    def errors(self) -> pd.Series:
        """Relative RMSE over windows, in percent."""
        return 100 * ((self.fitted[list(PARAMETERS)] / self.truth - 1) ** 2).mean() ** 0.5

    def z_scores(self) -> pd.DataFrame:
        errors = self.fitted[[f"{name}_se" for name in PARAMETERS]].to_numpy()
        return (self.fitted[list(PARAMETERS)] - self.truth) / errors

    def rate_errors(self) -> pd.Series:
        """In %/yr; NaN where no rate is given."""
        return (self.rates["rate_pct_per_year"] - self.simulation.true_rates()).abs()

    def rate_error_shares(self) -> pd.Series:
        """In percent of the true rate."""
        return 100 * self.rate_errors() / self.simulation.true_rates().abs()

    def kept(self) -> float:
        """The share of windows that were fitted, in percent."""
        return 100 * len(self.fitted) / len(self.results.windows)

    def r_squared(self, name: str) -> float:
        return float(self.fitted[name].corr(self.truth[name]) ** 2)


def _simulate(weather: pd.DataFrame, module: TrueModule, **options: object) -> Simulation:
    in_series = 6 if module.technology == "CdTe" else 10  # 1,500 V is the limit
    return simulate(weather, module, modules_per_string=in_series, **options)


def measured(
    weather: pd.DataFrame,
    module: TrueModule,
    seed: int,
    sensors: Sensors = NOISE,
    **options: object,
) -> Outcome:
    plant = _simulate(weather, module, **options)
    return Outcome(pvmon.analyze(sensors.measure(plant.readings, seed), plant.array), plant)


def wrong_datasheet(weather: pd.DataFrame, module: TrueModule, seed: int) -> Outcome:
    """Each point is 1 to 3% off and `beta_voc` 6%, in directions that leave a possible module."""
    plant, rng = _simulate(weather, module), np.random.default_rng(seed)
    true = plant.array.module
    while True:
        shares = dict(
            zip(("v_mp", "i_mp", "v_oc", "i_sc"), rng.uniform(0.01, 0.03, 4), strict=True)
        )
        wrong = {
            name: getattr(true, name) * (1 + rng.choice([-1, 1]) * share)
            for name, share in (shares | {"beta_voc": 0.06}).items()
        }
        try:
            array = replace(plant.array, module=replace(true, **wrong))
        except pvmon.PvmonError:
            continue
        return Outcome(pvmon.analyze(NOISE.measure(plant.readings, seed), array), plant)


def no_datasheet(weather: pd.DataFrame, module: TrueModule, seed: int) -> Outcome:
    plant = _simulate(weather, module)
    array = replace(plant.array, module=None)
    return Outcome(pvmon.analyze(NOISE.measure(plant.readings, seed), array), plant)


def dirty(weather: pd.DataFrame, module: TrueModule, seed: int) -> Outcome:
    healthy = _simulate(weather[:100], module).array
    rated = healthy.module.v_mp * healthy.module.i_mp * healthy.modules_per_string * healthy.strings
    plant = _simulate(weather, module, operation=troubled_operation(weather, BERKELEY, rated, seed))
    log = troubled_log(NOISE.measure(plant.readings, seed), seed)
    on_the_wall = log.tz_convert(ZONE).tz_localize(None)
    return Outcome(pvmon.analyze(localize(on_the_wall, ZONE)[0], plant.array), plant)


def secret_daylight_saving(
    weather: pd.DataFrame, module: TrueModule, seed: int, joined: bool
) -> Outcome:
    plant = _simulate(weather, module)
    log = NOISE.measure(plant.readings, seed)
    inverter, station = on_local_clock(log[ELECTRICAL], ZONE), log.drop(columns=ELECTRICAL)
    if joined:
        return Outcome(pvmon.analyze(inverter.join(station, how="inner"), plant.array), plant)
    return Outcome(pvmon.analyze(inverter, plant.array, weather=station), plant)


def voltage_floor(weather: pd.DataFrame, module: TrueModule, seed: int) -> Outcome:
    """The inverter cannot go as low as the hottest quarter of the bright readings ask."""
    free = _simulate(weather, module).readings
    floor = free.loc[free["poa"] > 200, "voltage"].quantile(0.25)
    return measured(weather, module, seed, operation=Operation(voltage_floor=floor))


def curtailed(weather: pd.DataFrame, module: TrueModule, seed: int) -> Outcome:
    """On a third of the days the grid takes 20 to 80% of the peak power, from 10:00 to 16:00."""
    free, rng = _simulate(weather, module).readings, np.random.default_rng(seed)
    local = weather.index.tz_convert(ZONE)
    day = (local - local[0]).days
    shares = np.where(rng.random(day[-1] + 1) < 1 / 3, rng.uniform(0.2, 0.8, day[-1] + 1), np.inf)
    limit = shares[day] * (free["voltage"] * free["current"]).max()
    limit[(local.hour < 10) | (local.hour >= 16)] = np.inf
    return measured(weather, module, seed, operation=Operation(power_limit=limit))


def paper_fault(
    weather: pd.DataFrame, module: TrueModule, seed: int, name: str, windows: int, size: float
) -> float:
    """Return r² for one of Li et al.'s eight faults, which begin and end with a window."""
    year = weather.index[0].year + 2
    calendar = windows_over(date(year, 5, 21), date(year, 12, 31), 14)
    factor = 1 - size if name == "photocurrent" else 1 + size
    fault = Fault(start=str(calendar[0].start), end=str(calendar[windows].start), **{name: factor})
    return measured(weather, module, seed, PAPER_ERRORS, faults=[fault]).r_squared(name)


def wandering_sensor(weather: pd.DataFrame, module: TrueModule, seed: int) -> tuple[bool, float]:
    """Return whether the power rate's interval holds the truth, and its width in %/yr."""
    outcome = measured(weather, module, seed, replace(NOISE, poa_wander=0.005))
    low, high = outcome.rates.loc["p_mp", ["ci_low", "ci_high"]]
    return bool(low <= outcome.simulation.true_rates()["p_mp"] <= high), high - low
