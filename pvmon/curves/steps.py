"""Steps in a curve. Every diode circuit gives a concave curve, so a dent in one is mismatch."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from pvmon.curves.trace import Curve, median_of_three, scatter
from pvmon.physics.diode import Floats

_LEAST_DEPTH = 0.01  # of the short-circuit current; healthy modules' cells differ by less
_DEVIATIONS = 6.0  # the envelope rides on the highest noise, and a dent is the lowest
_FEW_POINTS = 10  # with this many, the noise itself is only known to a factor of two
_SPANS = 200
_STEEP = 1.0  # slope beyond which noise in voltage shows, in i_sc over v_oc


class Step(NamedTuple):
    """A point on a step's tread. Its current is about what the weaker cells can pass."""

    voltage: float
    current: float


def find_steps(curve: Curve) -> tuple[Step, ...]:
    """Find the dents below the curve's concave envelope that noise cannot explain."""
    even = curve.forward().resampled(_SPANS)
    v, i = even.voltage / curve.v_oc, median_of_three(even.current / curve.i_sc)
    depth, slope = _below_envelope(v, i)
    if depth.max() < _LEAST_DEPTH:
        return ()
    noise = np.hypot(curve.noise / curve.i_sc, slope * _voltage_noise(curve, even, slope))
    least = np.maximum(_LEAST_DEPTH, _DEVIATIONS * (1 + _FEW_POINTS / v.size) * noise)
    fall = -np.gradient(i, v)
    treads = [
        low + fall[low:high].argmin() for low, high in pairwise([*_feet(v, i, least), v.size])
    ]
    return tuple(Step(float(even.voltage[n]), float(i[n] * curve.i_sc)) for n in treads)


def describe_steps(steps: tuple[Step, ...]) -> str:
    """Say in a sentence where the steps are and what they mean."""
    count = "a step" if len(steps) == 1 else f"{len(steps)} steps"
    places = ", ".join(f"{step.current:.3g} A" for step in steps[:4])
    places += " and more" * (len(steps) > 4)
    return (
        f"The curve has {count} (at {places}), so no single diode describes it. Look for shade, "
        "soiling or a cracked cell, or light that changed during the sweep."
    )


def _feet(v: Floats, i: Floats, least: Floats) -> list[int]:
    """Return the place of each dent deeper than `least` that a knee parts from the one before."""
    # One stretch of the envelope can span several dents, so each side of a dent is searched anew.
    dents, stretches = [], [(0, v.size)]
    while stretches:
        low, high = stretches.pop()
        excess = _below_envelope(v[low:high], i[low:high])[0] - least[low:high]
        if excess.max() > 0:
            dents.append(dent := low + int(excess.argmax()))
            stretches += [(low, dent + 1), (dent, high)]
    dents.sort()
    feet = dents[:1]
    for low, high in pairwise(dents):
        chord = np.interp(v[low:high], v[[low, high]], i[[low, high]])
        if (i[low:high] - chord > least[low:high]).any():
            feet.append(high)
    return feet


def _below_envelope(v: Floats, i: Floats) -> tuple[Floats, Floats]:
    """Return each point's depth below the least concave line above them all, and its fall."""
    widths = np.diff(v)
    slopes = isotonic_regression(np.diff(i) / widths, weights=widths, increasing=False).x
    depth = i[0] + np.cumsum(slopes * widths) - i[1:]
    return np.concatenate([[0.0], depth]), np.abs(np.concatenate([slopes[:1], slopes]))


def _voltage_noise(curve: Curve, even: Curve, slope: Floats) -> float:
    """Estimate the scatter of the voltage, as a share of v_oc, on the steep part."""
    knee = even.voltage[np.argmax(slope > _STEEP)]
    steep = (curve.voltage >= knee) & (curve.current > 0.02 * curve.i_sc)
    order = np.argsort(curve.current[steep])
    return scatter(curve.current[steep][order], curve.voltage[steep][order]) / curve.v_oc
