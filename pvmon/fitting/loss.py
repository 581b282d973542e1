"""The weighted squared error of a window's readings, its gradient and its curvature."""

from typing import NamedTuple

import numpy as np

from pvmon.fitting.model import SENSORS, SIZE, Coordinates, Sample
from pvmon.physics.desoto import IRRADIANCE_REF
from pvmon.physics.diode import Floats

_SMALLEST_SCATTER = 1e-7
# Hours of one day share their errors, but a morning and an afternoon hardly do.
_INDEPENDENT_PER_DAY = 2
# At open circuit the modules run warmer than a thermometer elsewhere says, and the DC input may
# still draw a little. No number of readings gives their level better than this.
_OPEN_CIRCUIT_FLOOR = 0.003
# With no current to show it, shade can only be suspected from a voltage this far short.
_OPEN_CIRCUIT_SHADE = 0.01
_OPEN_CIRCUIT_MISFIT = 0.08  # further off, the array is not lit and open but covered or cut off


class Loss(NamedTuple):
    value: float
    gradient: Floats
    curvatures: Floats  # Gauss-Newton, from voltage, current and open-circuit voltage
    weights: tuple[Floats, ...]  # of the same three
    scatter: tuple[float, float]  # of voltage and current, as shares

    @property
    def curvature(self) -> Floats:
        return self.curvatures.sum(axis=0)


def evaluate(
    coordinates: Coordinates,
    x: Floats,
    sample: Sample,
    weights: tuple[Floats, ...] | None = None,
    pooled: int = 1,
) -> Loss:
    """Return half the sum of squared residuals, each in units of its own uncertainty.

    Without `weights` they are estimated from the residuals at `x`. If the window is one of
    several `pooled`, they allow for errors that all of them share.
    """
    voltage, by_voltage, current, by_current = coordinates.at_max_power(x, sample.mpp)
    groups = [(voltage, by_voltage), (current, by_current)]
    if len(sample.open_circuit.voltage):
        groups.append(coordinates.at_open_circuit(x, sample.open_circuit))
    if weights is None:
        # Offsets and reflection make dim readings of current the less exact.
        brightness = sample.mpp.poa / IRRADIANCE_REF
        weights = (
            _weights(voltage, np.ones(len(voltage)), sample.days, pooled),
            _weights(current, brightness, sample.days, pooled),
            *(_open_circuit_weights(residual) for residual, _ in groups[2:]),
        )
    value, gradient, curvatures = 0.0, np.zeros(SIZE), np.zeros((3, SIZE, SIZE))
    for group, ((residual, jacobian), weight) in enumerate(zip(groups, weights, strict=True)):
        # The sensors' noise is taken out only now, as it still limits how well a level is known.
        left = residual - x[SENSORS] @ jacobian[SENSORS]
        weighted = jacobian * weight
        value += 0.5 * float((left * weight) @ left)
        gradient -= weighted @ left
        curvatures[group] = weighted @ jacobian.T
    return Loss(value, gradient, curvatures, weights, (_rms(voltage), _rms(current)))


def _weights(residual: Floats, shape: Floats, days: int, pooled: int) -> Floats:
    """Weigh by the residuals' scatter, discounted for how much neighbours repeat each other."""
    count = len(residual)
    scaled = residual * np.sqrt(shape)
    squares = float(scaled @ scaled) + count * _SMALLEST_SCATTER**2
    # Errors that last for hours hide under noise from row to row; their sums show them.
    blocks = min(count, _INDEPENDENT_PER_DAY * days)
    sums = np.add.reduceat(scaled, np.arange(blocks) * count // blocks)
    lasting = float(sums @ sums) * blocks / max(blocks - 3, 1)
    # What lasts for hours is a flaw of model or sensor, and comes back in every window.
    recurring = min(max(lasting / squares - 0.5, 1.0), pooled)
    return shape * (max(count - 5, 1) / (max(squares, lasting) * recurring))


def _open_circuit_weights(residual: Floats) -> Floats:
    credible = np.abs(residual) < _OPEN_CIRCUIT_MISFIT
    if not credible.any():
        return np.zeros(len(residual))
    shortfall = min(float(residual[credible].mean()), 0.0) / _OPEN_CIRCUIT_SHADE
    floor = _OPEN_CIRCUIT_FLOOR * (1 + shortfall**2)
    return credible / (residual[credible].var() + credible.sum() * floor**2)


def _rms(residual: Floats) -> float:
    return float(np.sqrt(residual @ residual / len(residual)))
