"""How far an inverter's clock is ahead of its weather station's, day by day.

Current follows irradiance, so the lag is the shift under which the two agree. The comparison is
made on a logarithmic scale, where dawn and dusk weigh most: shade, clipping and a sensor that
faces another way hardly move those.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvmon.cleaning.align import sample_at
from pvmon.cleaning.stream import DAY
from pvmon.physics.diode import Floats

_STEP = 1800.0  # s: time zones and daylight saving move clocks by multiples of this
_SLOTS = round(DAY / _STEP)
_REACH = _SLOTS // 2
_LAGS: Floats = np.linspace(DAY / 2, -DAY / 2, _SLOTS + 1)
_DARK = 0.05  # share of a day's mean below which differences stop counting
_FEWEST_SLOTS = 10
_WORST_MATCH = 0.25  # a day that no lag explains better was idle, or its sensor was
# A lag must explain a day clearly better than none, and half an hour more clearly than a whole.
_HANDICAP = np.where(_LAGS == 0, 1.0, np.where(_LAGS % 3600 == 0, 1.3, 1.7))
_SWITCH_COST = 0.12  # about half of what one day an hour adrift costs


def daily_lags(
    current_times: Floats, current: Floats, poa_times: Floats, poa: Floats, start: float, days: int
) -> Floats:
    """Return the lag [s] on each day from the midnight `start`; NaN if no day can tell.

    The irradiance should reach half a day beyond both ends.
    """
    grid = start + _STEP * np.arange(-_REACH, days * _SLOTS + _REACH)
    drawn = _daily_shape(sample_at(current_times, current, grid[_REACH:-_REACH]).reshape(days, -1))
    seen = sample_at(poa_times, poa, grid)
    shifted = sliding_window_view(seen, days * _SLOTS).reshape(len(_LAGS), days, _SLOTS)
    # Nearly always the clocks agree, which the nearest lags show for a tenth of the work.
    near = _mismatch(drawn, shifted[_REACH - 1 : _REACH + 2])
    known = np.isfinite(near).all(axis=0) & (drawn == drawn).any(axis=1)
    if known.any() and (near[1, known] < near[::2, known].min(axis=0)).all():
        return np.zeros(days)
    costs = _mismatch(drawn, shifted)
    costs[:, ~np.isfinite(costs[_REACH])] = 1.0
    costs = np.where(np.isfinite(costs), costs, costs[_REACH])
    telling = costs.min(axis=0) < np.minimum(0.3 * costs.max(axis=0), _WORST_MATCH)
    if not telling.any():
        return np.full(days, np.nan)
    return _LAGS[_cheapest_path(costs.T * _HANDICAP * telling[:, None])]


def _daily_shape(values: Floats) -> Floats:
    """Return the logarithm of each value over its day's mean. The last axis is the day."""
    valid = np.isfinite(values)
    lit = np.where(valid, values.clip(min=0), 0.0)
    mean = lit.mean(axis=-1, keepdims=True)
    # An idle sensor's constant offset has no shape to match.
    lowest = np.where(valid, lit, np.inf).min(axis=-1, keepdims=True)
    return np.where(
        valid & (lowest < 0.5 * mean), np.log(lit / np.maximum(mean, 1e-9) + _DARK), np.nan
    )


def _mismatch(drawn: Floats, seen: Floats) -> Floats:
    difference = np.abs(_daily_shape(seen) - drawn)
    both = ~np.isnan(difference)
    slots = both.sum(axis=-1)
    mean = np.where(both, difference, 0.0).sum(axis=-1) / np.maximum(slots, 1)
    return np.where(slots >= _FEWEST_SLOTS, mean, np.inf)


def _cheapest_path(costs: Floats) -> list[int]:
    """Choose a lag a day, paying for each change (Viterbi)."""
    totals = costs.copy()
    for day in range(1, len(costs)):
        totals[day] += np.minimum(totals[day - 1], totals[day - 1].min() + _SWITCH_COST)
    path = [int(totals[-1].argmin())]
    for total in totals[-2::-1]:
        stays = total[path[-1]] <= total.min() + _SWITCH_COST
        path.append(path[-1] if stays else int(total.argmin()))
    return path[::-1]
