"""The `auto` method: a start from two linear regressions, refined by least squares."""

from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dposv

from pvmon.curves.problem import (
    DIODE,
    DIODE_2,
    LOWER,
    STEEPNESS,
    STEEPNESS_2,
    UPPER,
    Problem,
)
from pvmon.curves.trace import fit_line
from pvmon.physics.diode import Floats

_FLAT_PART = 0.45  # of the open-circuit voltage: below it the diode carries next to nothing
_CONDUCTING = 0.04  # of the short-circuit current: above it the diode stands out of the noise
_USUAL_STEEPNESS = (6.0, 45.0)  # a start beyond these has been misled by noise
_TYPICAL_STEEPNESS = 22.0
_MAX_STEPS = 300
_TOLERANCE = 1e-9  # share of the squared error that a further step may still remove
_SECOND_DIODE_SHARES = (0.02, 0.3, 0.8)  # of the diode current, one start each


def fit_directly(problem: Problem) -> Floats:
    """Return the unknowns of least squared error."""
    if problem.lower.size <= 5:
        return refine(problem, direct_start(problem))
    single = fit_directly(replace(problem, lower=LOWER[:5], upper=UPPER[:5]))
    steepest, softest = problem.upper[STEEPNESS], problem.lower[STEEPNESS]
    starts = [np.array([*single, 0.0, softest])]
    for share in _SECOND_DIODE_SHARES:
        start = np.array([*single, share * single[DIODE], softest])
        start[DIODE] -= start[DIODE_2]
        start[STEEPNESS] += share * (steepest - single[STEEPNESS])
        start[STEEPNESS_2] += share**2 * (single[STEEPNESS] - softest)
        starts.append(start)
    return min((refine(problem, start) for start in starts), key=problem.rmse)


def direct_start(problem: Problem) -> Floats:
    """Estimate the unknowns without iterating.

    A line through the flat part gives photocurrent and shunt. What is missing from that line
    is the diode's current, whose logarithm is linear in voltage and current.
    """
    v, i = problem.voltage, problem.current
    flat = max(int(np.searchsorted(v, _FLAT_PART)), 2)
    light, slope = fit_line(v[:flat], i[:flat])
    shunt = min(max(-slope, 0.0), 0.8)
    start = [light, max(light - shunt, 0.1), _TYPICAL_STEEPNESS, 0.05, shunt, 0.01, 10.0]
    missing = light - shunt * v - i
    knee = missing > _CONDUCTING
    if np.count_nonzero(knee) >= 3:
        weight = missing[knee]
        terms = np.array([weight, weight * np.log(weight), -weight * i[knee]])
        _, (offset, thermal, series), failed = dposv(terms @ terms.T, terms @ (weight * v[knee]))
        if not failed and _USUAL_STEEPNESS[0] * thermal < 1 < _USUAL_STEEPNESS[1] * thermal:
            start[1:4] = np.exp((1 - offset) / thermal), 1 / thermal, series
    return np.clip(start[: problem.lower.size], problem.lower, problem.upper)


def refine(problem: Problem, start: Floats) -> Floats:
    """Descend by Levenberg-Marquardt steps, holding unknowns that press against a limit.

    SciPy's bounded `least_squares` finds the same minimum, but on problems this small it spends
    most of its time outside the model; `benchmarks/curves.py` has the comparison.
    """
    lower, upper = problem.lower, problem.upper
    x = np.clip(start, lower, upper)
    residuals, rows = problem.linearise(x)
    cost, damping, identity = residuals @ residuals, 1e-6, np.eye(x.size)
    for _ in range(_MAX_STEPS):
        gradient, curvature = rows @ residuals, rows @ rows.T
        free = np.where(gradient > 0, x > lower, x < upper)
        scale = free / np.sqrt(curvature.diagonal() + 1e-300)
        step = _step(curvature, gradient, scale, damping * identity)
        outward = ((x <= lower) & (step < 0)) | ((x >= upper) & (step > 0))
        if outward.any():
            step = _step(curvature, gradient, scale * ~outward, damping * identity)
        if -(gradient @ step) <= _TOLERANCE * cost + 1e-28:
            break
        trial = np.minimum(np.maximum(x + step, lower), upper)
        trial_residuals, trial_rows = problem.linearise(trial)
        trial_cost = trial_residuals @ trial_residuals
        if trial_cost < cost:
            x, residuals, rows, cost = trial, trial_residuals, trial_rows, trial_cost
            damping = max(damping / 5, 1e-13)
        else:
            damping *= 8
    return x


def _step(curvature: Floats, gradient: Floats, scale: Floats, damping: Floats) -> Floats:
    """Solve the damped normal equations. An unknown whose scale is zero stays put."""
    scaled = curvature * scale * scale[:, np.newaxis] + damping
    return -scale * dposv(scaled, scale * gradient)[1]
