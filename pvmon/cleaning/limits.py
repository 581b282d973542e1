"""An inverter at one of its limits: the top of its power, or either end of its voltage range."""

import numpy as np

from pvmon.cleaning.ranges import Mask
from pvmon.cleaning.stream import quantile
from pvmon.physics.diode import Floats

_FEWEST_ROWS = 6


def is_capped(measured: Floats, expected: Floats, width: float) -> Mask:
    """Mark readings on a plateau: the measured value stops rising while the expected goes on.

    Both are logarithms, and `expected` may be off by a constant. A plateau scatters by less than
    `width`. For a floor, negate both.
    """
    level = quantile(measured, 0.97)
    on_top = measured > level - width
    if on_top.sum() >= _FEWEST_ROWS:
        level = quantile(measured[on_top], 0.5)
        on_top = measured > level - width
    if on_top.sum() < _FEWEST_ROWS:
        return np.zeros(len(measured), dtype=bool)
    # Just below a limit, readings still follow the expected value, and give the constant.
    just_below = ~on_top & (measured > level - 12 * width)
    if just_below.sum() >= _FEWEST_ROWS:
        offsets = (measured - expected)[just_below]
        offset = quantile(offsets, 0.5)
        noise = 1.48 * quantile(np.abs(offsets - offset), 0.5)
        due = expected + offset - level
        should_exceed = due > 1.5 * width + 2 * noise
    else:
        should_exceed = on_top & (expected > quantile(expected[on_top], 0.1) + 4 * width)
    held = should_exceed & (np.abs(measured - level) < width)
    is_plateau = held.sum() >= max(_FEWEST_ROWS, 0.6 * (should_exceed & on_top).sum()) and (
        held.sum() >= 0.2 * on_top.sum()
    )
    return on_top & is_plateau
