"""The ways to find a circuit's parameters. Each takes a problem and a random generator."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.optimize import differential_evolution, dual_annealing, minimize

from pvmon.curves.direct import direct_start, fit_directly
from pvmon.curves.problem import DIODE_2, SHUNT, STEEPNESS, STEEPNESS_2, Problem
from pvmon.physics.diode import Floats

Method = Callable[[Problem, Generator], Floats]

_AGREEMENT = 1e-4  # a population whose errors differ by this share has converged
_EXACT = 1e-9  # an error, as a share of i_sc, that no tracer resolves
_SWARM, _NESTS = 40, 25
_GENERATIONS = 400  # for each unknown, at most
_INERTIA, _PULL = 0.7298, 1.4962  # Clerc and Kennedy's (2002) constriction
_KEPT = 0.25  # Yang and Deb's (2009) discovery rate, used as in their program
_LEVY_INDEX = 1.5


class _UnitBox:
    """The problem with each unknown running from 0 to 1 over what the curve's shape allows."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.size = problem, problem.lower.size
        top = np.argmax(problem.voltage * problem.current)
        v_mp, i_mp = problem.voltage[top], problem.current[top]
        # A concave curve is steeper at open circuit, and flatter at short circuit, than its
        # chords to the maximum power point. The factors leave room for noise.
        series, shunt = 1.2 * abs(1 - v_mp) / i_mp, 1.5 * abs(1 - i_mp) / v_mp + 0.02
        low = np.array([0.85, 0.0, 2.0, 0.0, 0.0, 0.0, 2.0])[: self.size]
        high = np.array([1.15 + series * shunt, 2.0, 60.0, series, shunt, 1.5, 60.0])[: self.size]
        self.low = np.clip(low, problem.lower, problem.upper)
        self.width = np.clip(high, problem.lower, problem.upper) - self.low
        if self.size > DIODE_2:
            for index in (STEEPNESS, STEEPNESS_2):
                self.width[index] = problem.upper[index] - self.low[index]
        # These act over decades, so the box gives their small values more room.
        self.power = np.ones(self.size)
        self.power[[index for index in (SHUNT, DIODE_2) if index < self.size]] = 2.0
        self.bounds = [(0.0, 1.0)] * self.size

    def unknowns(self, place: Floats) -> Floats:
        return (self.low + self.width * place.T**self.power).T

    def place(self, unknowns: Floats) -> Floats:
        return np.clip((unknowns - self.low) / self.width, 0, 1) ** (1 / self.power)

    def rmse(self, place: Floats) -> Floats:
        return self.problem.rmse(self.unknowns(place))


def _evolve(problem: Problem, rng: Generator) -> Floats:
    """Differential evolution with the best1bin strategy, as in Schubert et al. (2024)."""
    box = _UnitBox(problem)
    found = differential_evolution(
        box.rmse,
        box.bounds,
        strategy="best1bin",
        maxiter=1000,
        tol=_AGREEMENT,
        atol=_EXACT,
        recombination=0.9,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    return box.unknowns(found.x)


def _anneal(problem: Problem, rng: Generator) -> Floats:
    """Simulated annealing from an analytic start, then Nelder-Mead (Spertino et al. 2022)."""
    box = _UnitBox(problem)
    start = box.place(direct_start(problem))
    best = dual_annealing(
        box.rmse, box.bounds, x0=start, maxiter=200, no_local_search=True, rng=rng
    )
    # A simplex collapses against a wall, so it moves in angles, which have none. It also
    # collapses in a narrow valley, so it starts afresh for as long as that helps.
    angles, error = np.arcsin(np.sqrt(best.x)), best.fun
    for _ in range(10):
        simplex = angles + np.vstack([np.zeros(box.size), 0.05 * np.eye(box.size)])
        found = minimize(
            lambda angles: box.rmse(np.sin(angles) ** 2),
            angles,
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "maxiter": 10_000, "xatol": 1e-5, "fatol": _EXACT},
        )
        gain, angles, error = error - found.fun, found.x, found.fun
        if gain <= _AGREEMENT * error + _EXACT:
            break
    return box.unknowns(np.sin(angles) ** 2)


def _swarm(problem: Problem, rng: Generator) -> Floats:
    """Particle swarm optimisation (Kennedy and Eberhart 1995) with neighbours on a ring."""
    box = _UnitBox(problem)
    place = rng.random((box.size, _SWARM))
    speed = np.zeros_like(place)
    best, errors = place.copy(), box.rmse(place)
    everyone = np.arange(_SWARM)
    ring = (everyone + np.arange(-2, 3)[:, np.newaxis]) % _SWARM
    for _ in range(_GENERATIONS * box.size):
        leaders = best[:, ring[errors[ring].argmin(axis=0), everyone]]
        # Pulls drawn along the swarm's own axes follow a valley that runs askew to the box.
        axes = np.linalg.eigh(np.cov(best))[1]
        own, social = _PULL * rng.random((2, *place.shape))
        pull = own * (axes.T @ (best - place)) + social * (axes.T @ (leaders - place))
        speed = _INERTIA * speed + axes @ pull
        moved = _reflect(place + speed)
        speed, place = moved - place, moved
        _keep_better(box, best, errors, place)
        if _converged(errors):
            break
    return box.unknowns(best[:, errors.argmin()])


def _cuckoo(problem: Problem, rng: Generator) -> Floats:
    """Cuckoo search (Yang and Deb 2009): Lévy flights, then new nests for those found out."""
    box = _UnitBox(problem)
    nests = rng.random((box.size, _NESTS))
    errors = box.rmse(nests)
    for _ in range(_GENERATIONS * box.size):
        from_best = nests - nests[:, [errors.argmin()]]
        _keep_better(box, nests, errors, _reflect(nests - _levy(rng, _NESTS) * from_best))
        apart = nests[:, rng.permutation(_NESTS)] - nests[:, rng.permutation(_NESTS)]
        moves = rng.random(_NESTS) * apart * (rng.random(nests.shape) > _KEPT)
        _keep_better(box, nests, errors, _reflect(nests + moves))
        if _converged(errors):
            break
    return box.unknowns(nests[:, errors.argmin()])


def _levy(rng: Generator, count: int) -> Floats:
    """Draw the lengths of Lévy flights by Mantegna's (1994) method, a tenth of the usual size."""
    index = _LEVY_INDEX
    above = math.gamma(1 + index) * math.sin(math.pi * index / 2)
    below = math.gamma((1 + index) / 2) * index * 2 ** ((index - 1) / 2)
    spread = 0.1 * (above / below) ** (1 / index)
    return rng.normal(0, spread, count) / np.abs(rng.normal(size=count)) ** (1 / index)


def _reflect(place: Floats) -> Floats:
    return np.abs((place + 1) % 2 - 1)


def _keep_better(box: _UnitBox, best: Floats, errors: Floats, trials: Floats) -> None:
    trial_errors = box.rmse(trials)
    better = trial_errors < errors
    best[:, better], errors[better] = trials[:, better], trial_errors[better]


def _converged(errors: Floats) -> bool:
    return bool(np.median(errors) - errors.min() <= _AGREEMENT * errors.min() + _EXACT)


METHODS: dict[str, Method] = {
    "auto": lambda problem, _: fit_directly(problem),
    "de": _evolve,
    "sa-nm": _anneal,
    "pso": _swarm,
    "cuckoo": _cuckoo,
}
