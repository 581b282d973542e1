"""What an array's first year says about the properties that a single window cannot see."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pvmon.fitting import model, priors
from pvmon.fitting.loss import evaluate
from pvmon.fitting.model import Coordinates, Sample
from pvmon.physics.datasheet import from_datasheet, from_operating_point
from pvmon.physics.desoto import DeSoto
from pvmon.physics.diode import Floats
from pvmon.plant import Module

_MOST_POINTS = 1500  # a window; more only repeat each other
_MAX_ROUNDS = 15
_MISMATCH = 0.05  # beyond this the datasheet is taken to describe a part or a multiple of the array
_DATASHEET_V_OC = 0.01  # uncertainty of v_oc over v_mp
# Departures from De Soto's model are kept only where the readings plainly need them.
_EXTRAS = {model.EXPONENT: 0.008, model.GAP: 0.05}
_V_OC, _V_MP = 6, 8  # places among the ten parameters


@dataclass(frozen=True)
class Calibration:
    """The first year's mean module, as a point in `coordinates`, and how well it is known."""

    coordinates: Coordinates
    centre: Floats
    covariance: Floats
    has_datasheet: bool

    @property
    def module(self) -> DeSoto:
        return self.coordinates.module(self.centre)

    @cached_property
    def rated(self) -> Floats:
        """The ten parameters, in the vocabulary's order."""
        return self.coordinates.parameters(self.centre)[0]

    def to_json(self) -> dict[str, Any]:
        return {
            "reference": asdict(self.coordinates.reference),
            "centre": self.centre.tolist(),
            "covariance": self.covariance.tolist(),
            "has_datasheet": self.has_datasheet,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Calibration":
        return cls(
            Coordinates(DeSoto(**saved["reference"])),
            np.array(saved["centre"]),
            np.array(saved["covariance"]),
            saved["has_datasheet"],
        )


def calibrate(
    samples: Sequence[Sample], datasheet: Module | None, v_mp: float, i_mp: float
) -> Calibration:
    """Fit one module to many windows, each with levels of its own.

    `v_mp` [V] and `i_mp` [A] are a module's, as roughly read off the same windows.
    """
    coordinates = Coordinates(_start(datasheet, v_mp, i_mp))
    origin = coordinates.origin()
    spread = priors.of_module(origin, datasheet is not None)
    year = _Year(coordinates, [_thinned(sample) for sample in samples], datasheet)
    covariance = year.settle(spread)
    departure = np.abs(year.centre - origin)
    needless = [
        index
        for index, least in _EXTRAS.items()
        if departure[index] < max(least, 3 * np.sqrt(covariance[index, index]))
    ]
    if needless:
        spread[needless] = 0.0
        covariance = year.settle(spread)
    centre = year.centre
    centre[model.SERIES] = max(centre[model.SERIES], priors.SMALLEST_SERIES)
    return Calibration(coordinates, centre, covariance, datasheet is not None)


class _Year:
    """Gauss-Newton on the mean and on every window's own point, with the windows eliminated."""

    def __init__(
        self, coordinates: Coordinates, samples: list[Sample], datasheet: Module | None
    ) -> None:
        self.coordinates, self.samples, self.datasheet = coordinates, samples, datasheet
        self.centre = coordinates.origin()
        self.points = [self.centre] * len(samples)

    def settle(self, spread: Floats) -> Floats:
        """Iterate until the mean stops moving, and return its covariance."""
        scatter = np.inf
        for _ in range(_MAX_ROUNDS):
            before, scatter_before = self.centre, scatter
            covariance, scatter = self._improve(spread)
            settled = np.abs(self.centre - before) <= 0.3 * np.sqrt(np.diag(covariance)) + 1e-12
            if settled.all() and scatter > 0.9 * scatter_before:
                break
        return covariance

    def _improve(self, spread: Floats) -> tuple[Floats, float]:
        around = priors.of_first_year(self.centre)
        gradient, curvature = self._anchor()
        losses = [
            evaluate(self.coordinates, x, sample)
            for x, sample in zip(self.points, self.samples, strict=True)
        ]
        for x, loss in zip(self.points, losses, strict=True):
            # What the window says of the mean once its own levels have taken what they can.
            passed = np.linalg.inv(np.eye(model.SIZE) + loss.curvature * around**2)
            gradient += passed @ (loss.gradient + loss.curvature @ (self.centre - x))
            curvature += passed @ loss.curvature
        curvature = (curvature + curvature.T) / 2
        self.centre = priors.step(
            self.centre, gradient, curvature, self.coordinates.origin(), spread
        )
        self.points = [
            priors.step(x, loss.gradient, loss.curvature, self.centre, around)
            for x, loss in zip(self.points, losses, strict=True)
        ]
        scatter = float(np.mean([np.log(loss.scatter).mean() for loss in losses]))
        return priors.posterior(curvature, spread), np.exp(scatter)

    def _anchor(self) -> tuple[Floats, Floats]:
        """Return the gradient and curvature that hold v_oc over v_mp near the datasheet's."""
        if self.datasheet is None:
            return np.zeros(model.SIZE), np.zeros((model.SIZE, model.SIZE))
        values, jacobian = self.coordinates.parameters(self.centre)
        miss = np.log(values[_V_OC] / values[_V_MP] * self.datasheet.v_mp / self.datasheet.v_oc)
        row = (jacobian[_V_OC] - jacobian[_V_MP]) / _DATASHEET_V_OC
        return row * miss / _DATASHEET_V_OC, np.outer(row, row)


def _start(datasheet: Module | None, v_mp: float, i_mp: float) -> DeSoto:
    if datasheet is None:
        return from_operating_point(v_mp, i_mp)
    voltage, current = v_mp / datasheet.v_mp, i_mp / datasheet.i_mp
    return from_datasheet(datasheet).scaled(
        # Ageing lowers the voltage through the resistance and leaves the cell count alone.
        voltage=1.0 if -1.5 * _MISMATCH < voltage - 1 < _MISMATCH else voltage,
        current=1.0 if abs(current - 1) < _MISMATCH else current,
    )


def _thinned(sample: Sample) -> Sample:
    def every(points: model.Points) -> model.Points:
        return points.take(slice(None, None, len(points.voltage) // _MOST_POINTS + 1))

    return Sample(every(sample.mpp), every(sample.open_circuit), sample.days)
