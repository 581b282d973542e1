"""The little that trends need to know of a window's readings, so that no night reads them again."""

from typing import Any

import numpy as np

from pvmon.analysis.chunks import WindowRows, seconds
from pvmon.analysis.labelling import Labels
from pvmon.analysis.observed import Observed
from pvmon.cleaning.clock import noon_errors
from pvmon.cleaning.state import Rating
from pvmon.fitting.calibration import Calibration
from pvmon.fitting.fit import Fit
from pvmon.physics.diode import Floats
from pvmon.plant import Array


def summarise(
    observed: Observed,
    labels: Labels,
    array: Array,
    rating: Rating,
    calibration: Calibration | None,
    fit: Fit | None,
) -> dict[str, Any]:
    """Return JSON. Lists have one entry a day, with null where the day cannot tell."""
    return {
        "noon": noon_minutes(observed.rows, array),
        "lag": _whole(observed.lags / 60),  # minutes that the inverter is ahead of the station
    }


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


def _whole(values: Floats) -> list[int | None]:
    return [round(value) if value == value else None for value in values.tolist()]
