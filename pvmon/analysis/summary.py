"""The little that trends need to know of a window's readings, so that no night reads them again."""

from math import isfinite
from typing import Any

import numpy as np

from pvmon.analysis.chunks import WindowRows, seconds
from pvmon.analysis.daily import days_without, implausible_days, peak_irradiance, performance
from pvmon.analysis.labelling import Labels
from pvmon.analysis.observed import Observed
from pvmon.cleaning.clock import noon_errors
from pvmon.cleaning.ranges import Mask
from pvmon.cleaning.state import LOW_LIGHT, Rating
from pvmon.cleaning.stream import HOUR
from pvmon.fitting.calibration import Calibration
from pvmon.fitting.fit import Fit
from pvmon.physics.diode import Floats
from pvmon.plant import Array
from pvmon.trends.days import ENERGIES, UNITS

_OPEN_HOURS = 2.0


def summarise(
    observed: Observed,
    labels: Labels,
    array: Array,
    rating: Rating,
    calibration: Calibration | None,
    fit: Fit | None,
) -> dict[str, Any]:
    """Return JSON, which `pvmon.trends.days.Days` reads and explains.

    Lists have one entry a day, with null where the day cannot tell. Those of flags hold the
    numbers of the flagged days. What would be empty or all zero is left out.
    """
    summary: dict[str, Any] = {
        "noon": noon_minutes(observed.rows, array),
        "lag": _whole(observed.lags / 60),  # minutes that the inverter is ahead of the station
        "peak": _whole(peak_irradiance(observed.rows)),
    }
    silent, blind = days_without(observed, labels)
    flags = {
        "silent": silent,
        "blind": blind,
        "implausible": implausible_days(observed, labels, rating),
        "frosty": observed.frosty_days,
        "open_circuit": _is_open(observed, labels),
    }
    summary |= {name: np.flatnonzero(days).tolist() for name, days in flags.items() if days.any()}
    found = calibration and performance(observed, labels, array, calibration)
    if found:
        # Energies are stored in hours at full power, which keeps them short at any size.
        kilowatts = round(rating.v_mp * rating.i_mp / 1000, 6)
        summary |= {"kw": kilowatts, "poa": round(found.poa), "temp_cell": round(found.temp_cell)}
        for name, unit in UNITS.items():
            values = getattr(found, name) / (unit * kilowatts if name in ENERGIES else unit)
            if values.any() if name in ENERGIES else not np.isnan(values).all():
                summary[name] = _whole(values)
    return summary


def noon_minutes(rows: WindowRows, array: Array) -> list[int | None]:
    return _whole(60 * daily_noon_errors(rows, array))


def daily_noon_errors(rows: WindowRows, array: Array) -> Floats:
    """Return how late [h] solar noon comes on the station's clock, on each day of the window."""
    window, weather = rows.window, rows.weather
    if array.site is None:
        return np.full(window.days, np.nan)
    solar_time_ahead = array.site.longitude / 15 - array.hours_from_utc
    return noon_errors(
        weather.centres(),
        weather.values["poa"],
        seconds(window.start),
        window.days,
        solar_time_ahead,
    )


def _is_open(observed: Observed, labels: Labels) -> Mask:
    rows = labels.has("open_circuit") & (observed.poa > LOW_LIGHT)
    return np.bincount(observed.day, rows) * observed.interval >= _OPEN_HOURS * HOUR


def _whole(values: Floats) -> list[int | None]:
    return [round(value) if isfinite(value) else None for value in values.tolist()]
