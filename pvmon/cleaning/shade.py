"""Readings with less current than the light allows.

Shade, snow and curtailment only ever lower the current, and can do so most of the time, which
no symmetric outlier test survives. So the reference is the highest level at which readings gather.
"""

import numpy as np

from pvmon.cleaning.stream import quantile
from pvmon.physics.diode import Floats

_CLUSTER_WIDTH = 0.04
_CLUSTER_SHARE = 0.06
_FEWEST_ROWS = 8
_SMALLEST_LOSS = 0.04  # below this, shade cannot be told from the sensor's own response to angle
_SCATTERS = 3.5
# Far above its rating it is the sensor that is shaded or dirty, unless that is the rule.
_ABOVE_RATING = 0.15


def full_light_band(yields: Floats) -> tuple[float, float]:
    """Return the centre and the half-width of the highest cluster of yields.

    A yield is the logarithm of current over the rated current at that irradiance.
    """
    ordered = np.sort(yields)
    credible = ordered[ordered < _ABOVE_RATING]
    if len(credible) > 0.3 * len(ordered):
        ordered = credible
    rows = min(max(_FEWEST_ROWS, int(_CLUSTER_SHARE * len(ordered))), len(ordered))
    widths = ordered[rows - 1 :] - ordered[: len(ordered) - rows + 1]
    highest = np.flatnonzero(widths <= max(_CLUSTER_WIDTH, 1.5 * widths.min()))[-1]
    centre = float(ordered[highest + rows // 2])
    # That may be the flank of a cluster: slide down to its peak.
    reach = 1.25 * max(_CLUSTER_WIDTH, widths[highest])
    for _ in range(30):
        first, last = np.searchsorted(ordered, (centre - reach, centre + reach))
        before, centre = centre, float(ordered[(first + last - 1) // 2])
        if centre == before:
            break
    above = ordered[ordered >= centre] - centre
    return centre, max(_SMALLEST_LOSS, _SCATTERS * 1.48 * quantile(above, 0.5))
