"""An inverter at one of its limits: the top of its power, or the foot of its voltage range."""

import numpy as np

from pvmon.cleaning.ranges import Mask
from pvmon.physics.diode import Floats

_FEWEST_ROWS = 10
_FLAT = 0.45  # spread of the measured value over that of the expected; free arrays give 0.6 to 1


def is_capped(measured: Floats, expected: Floats, width: float, trusted: Mask) -> Mask:
    """Mark readings on a plateau: the measured value stops rising while the expected goes on.

    Both are logarithms, and `expected` may be off by a constant. Readings on a plateau lie within
    `width` of its level, which is sought among the `trusted` ones. For a floor, negate both.
    """
    order = np.flatnonzero(trusted)[np.argsort(-expected[trusted])]
    rows, none = len(order), np.zeros(len(measured), dtype=bool)
    if rows < _FEWEST_ROWS:
        return none
    first = np.sort(measured[order[:_FEWEST_ROWS]])
    if np.min(first[_FEWEST_ROWS // 2 :] - first[: _FEWEST_ROWS // 2]) > 1.5 * width:
        return none  # not even half of the likeliest rows are level
    # Choosing the rows by the expected value lets its noise only widen the measured one's spread.
    while rows >= _FEWEST_ROWS:
        low, level, high = _deciles(np.sort(measured[order[:rows]]))
        most, _, least = _deciles(expected[order[:rows]])
        if high - low < min(1.5 * width, _FLAT * (most - least)):
            return measured > level - width
        rows = int(rows * 0.65)
    return none


def _deciles(ordered: Floats) -> tuple[float, float, float]:
    """Return the first, fifth and ninth."""
    tenth = len(ordered) // 10
    return ordered[tenth], ordered[len(ordered) // 2], ordered[-1 - tenth]
