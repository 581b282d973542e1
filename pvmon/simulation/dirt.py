"""The troubles of a real plant's record, all at once."""

import numpy as np
import pandas as pd

from pvmon.plant import Site
from pvmon.simulation.array import Operation

GAP_DAYS = 45


def troubled_operation(
    weather: pd.DataFrame, site: Site, rated_power: float, seed: int = 0
) -> Operation:
    """Return clipping at 78% of `rated_power` [W], days at open circuit, winter shade and snow."""
    rng = np.random.default_rng(seed)
    solar = weather.index.tz_convert(None) + pd.Timedelta(hours=site.longitude / 15)
    day = (solar.normalize() - solar[0].normalize()).days.to_numpy()
    years = max(1, round(day[-1] / 365))
    winter = solar.month.isin((11, 12, 1, 2) if site.latitude > 0 else (5, 6, 7, 8))
    light = np.where(winter & (solar.hour < 10), 0.6, 1.0)
    for first in rng.choice(day[winter], 3 * years):
        snowy = (day >= first) & (day < first + rng.integers(2, 6))
        light[snowy] = rng.uniform(0.05, 0.5)
    limit = np.full(len(weather), 0.78 * rated_power)
    for first in rng.choice(day, 3 * years):
        limit[(day >= first) & (day < first + rng.integers(1, 5))] = 0.0
    return Operation(light=light, power_limit=limit)


def troubled_log(readings: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Return the readings with a stuck thermometer, sentinels, a 45-day gap and repeated rows."""
    rng = np.random.default_rng(seed)
    log = readings.copy()
    day = (log.index - log.index[0]).days.to_numpy()
    for first in rng.choice(day, 2):
        stuck = (day >= first) & (day < first + 10)
        log.loc[stuck, "module_temperature"] = rng.uniform(15, 45)
    for name in log.columns:
        log.loc[rng.random(len(log)) < 0.002, name] = rng.choice([3276.7, -9999.0, np.nan])
    first = rng.integers(day[-1] - GAP_DAYS)
    log = log[(day < first) | (day >= first + GAP_DAYS)]
    return pd.concat([log, log.sample(frac=0.01, random_state=rng)])


def on_local_clock(frame: pd.DataFrame, zone: str) -> pd.DataFrame:
    """Return the rows as a logger stamps them that follows `zone`'s daylight saving in secret.

    The times are still marked UTC, and are right whenever standard time is in force.
    """
    ahead = frame.index.tz_convert(zone).tz_localize(None) - frame.index.tz_convert(None)
    return frame.set_axis(frame.index + (ahead - ahead.min()))
