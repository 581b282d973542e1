"""Outliers by Huber regression (Li et al. 2023, section 2.1.4)."""

import numpy as np

from pvmon.cleaning.ranges import Mask
from pvmon.physics.diode import Floats

EPSILON = 2.0
# Cutting at EPSILON itself would drop one honest reading in sixteen and understate the scatter.
_SCALES = 3.5
_SMALLEST_OUTLIER = 0.005  # share: on clean data the regression's own form errs by this much
_MAX_ROUNDS = 200


def huber_regression(
    design: Floats, target: Floats, tolerance: float = 0.01
) -> tuple[Floats, float]:
    """Return coefficients and scale as scikit-learn's `HuberRegressor` does, by reweighting.

    `design` has one row a regressor. Rounds stop when the scale moves by less than `tolerance`.
    """
    ridge = 1e-9 * np.eye(len(design))
    weighted, scale = design, np.inf
    for _ in range(_MAX_ROUNDS):
        coefficients = np.linalg.solve(weighted @ design.T + ridge, weighted @ target)
        size = np.abs(target - coefficients @ design)
        before, scale = scale, _scale(size)
        if abs(before - scale) <= tolerance * scale:
            break
        weighted = design * (EPSILON * scale / np.maximum(size, EPSILON * scale))
    return coefficients.astype(float), scale


def deviations(
    regressors: list[Floats], target: Floats, trusted: Mask, least: float = _SMALLEST_OUTLIER
) -> Floats:
    """Regress the trusted readings, and return each reading's residual over the outlier limit."""
    design = np.array([np.ones(len(target)), *regressors])
    design[1:] -= design[1:].mean(axis=1, keepdims=True)
    for _ in range(3):
        coefficients, scale = huber_regression(design[:, trusted], target[trusted])
        deviation = (target - coefficients @ design) / max(_SCALES * scale, least)
        inside = trusted & (np.abs(deviation) < 1)
        # Many outliers have widened the scale, and hide more.
        if inside.sum() > 0.97 * trusted.sum() or inside.sum() < 3 * len(design):
            break
        trusted = inside
    return deviation


def _scale(size: Floats) -> float:
    """Solve mean(min(size, EPSILON·scale)²) = scale², Huber's joint estimate."""
    squares = np.sort(size) ** 2
    count = len(squares)
    room = count - EPSILON**2 * np.arange(count - 1, -1, -1)
    variances = np.cumsum(squares) / np.maximum(room, 1e-9)
    inside = np.flatnonzero((room > 0) & (squares <= EPSILON**2 * variances))
    return max(float(np.sqrt(variances[inside[-1]])), 1e-12) if len(inside) else 1e-12
