"""Accuracy and speed of the curve methods: python benchmarks/curves.py [PART ...]

The parts are classic, cec, sandia, campaign and shade; the default is all. Times are CPU times on
one thread. Needs the public data, in the folder that PVMON_TEST_DATA names.
"""

import sys
import warnings
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from pvlib import pvsystem
from pvlib.ivtools.sde import fit_sandia_simple
from scipy.optimize import differential_evolution, least_squares
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parent.parent))

from pvmon.curves import Osterwald, Trace, fit_curve, model_campaign, shaded_cell
from pvmon.curves.cleaning import clean_curve
from pvmon.curves.direct import direct_start, refine
from pvmon.curves.methods import METHODS
from pvmon.curves.problem import LOWER, UPPER, Problem
from tests.curves import truth

SEEDS = 10
SAME_RMSE = 1.001  # a search stops once it is this near to the least error


def timed(work, items):
    """Return the results of `work` on each item, and the mean CPU time in ms."""
    began = process_time()
    results = [work(item) for item in items]
    return np.array(results), 1000 * (process_time() - began) / len(results)


def show(title, rows):
    print(f"\n{title}\n{pd.DataFrame(rows).to_string(index=False, float_format='{:.4g}'.format)}")


def classic():
    def rmse(name, **options):
        cells, temp_cell, _ = truth.CLASSIC[name]
        return fit_curve(*points[name], cells_in_series=cells, temp_cell=temp_cell, **options).rmse

    def measure(method):
        cases = [(name, seed) for name in points for seed in range(SEEDS)]
        errors, ms = timed(lambda case: rmse(case[0], method=method, seed=case[1]), cases)
        records = [truth.CLASSIC[name][2] for name, _ in cases]
        two = max(rmse("rtc-france", model="7p", method=method, seed=seed) for seed in range(3))
        return {
            "method": method,
            "worst above record [%]": 100 * (errors / records - 1).max(),
            "ms": ms,
            "two diodes on rtc-france, worst of 3 [A]": two,
        }

    points = {name: truth.classic(name) for name in truth.CLASSIC}
    show(f"The four classic curves, {SEEDS} seeds each", map(measure, METHODS))


def cec():
    rng, modules = np.random.default_rng(0), pvsystem.retrieve_sam("CECMod").T
    closer = steps = 0
    for seed, m in enumerate(modules.itertuples()):
        temp_cell = rng.uniform(0, 70)
        reference = m.a_ref, m.I_L_ref, m.I_o_ref, m.R_sh_ref, m.R_s
        true = pvsystem.calcparams_desoto(rng.uniform(100, 1100), temp_cell, m.alpha_sc, *reference)
        v, i = truth.sweep(true, rng.choice([20, 60, 250]), rng.choice([0.001, 0.003, 0.01]), seed)
        # The library counts every strip of a shingled module, so its own count may be refused.
        fit = fit_curve(v, i, cells_in_series=max(round(m.V_oc_ref / 0.6), 1), temp_cell=temp_cell)
        closer += rms(fit.current_at(v) - i) <= rms(pvsystem.i_from_v(v, *true) - i)
        steps += bool(fit.steps)
    row = {"modules": len(modules), "as close as the truth": closer, "false steps": steps}
    show("The CEC library, traced with noise", [row])


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


def pvlib_residuals(x, v, i):
    """The usual way to pose the fit: pvlib's five elements, two of them by their logarithm."""
    return pvsystem.i_from_v(v, x[0], 10 ** x[1], x[2], 10 ** x[3], x[4]) - i


def pvlib_bounds(i):
    return [0.9 * i.max(), -12, 0, 1, 0.5], [1.1 * i.max(), -3, 1, 7, 2.2]


def sandia():
    def ours(curve, method="auto"):
        return fit_curve(*curve, cells_in_series=36, temp_cell=50, method=method).rmse

    def plain(curve):
        start = [curve[1].max(), -7, 0.2, 2.5, 1.2]
        bounds = pvlib_bounds(curve[1])
        return rms(least_squares(pvlib_residuals, start, bounds=bounds, args=curve).fun)

    def evolved(curve):
        target = SAME_RMSE * ours(curve)
        return differential_evolution(
            lambda x: rms(pvlib_residuals(x, *curve)),
            list(zip(*pvlib_bounds(curve[1]), strict=True)),
            callback=lambda intermediate_result: intermediate_result.fun <= target,
            tol=0,
            polish=False,
            rng=0,
        ).fun

    def simple(curve):
        try:
            return rms(pvsystem.i_from_v(curve[0], *fit_sandia_simple(*curve)) - curve[1])
        except RuntimeError:
            return np.nan

    def measure(name, work, every):
        errors, ms = timed(work, curves[::every])
        ratio = errors / least[::every]
        return {
            "method": name,
            "curves": errors.size,
            "failed": np.isnan(errors).sum(),
            "median RMSE [mA]": 1000 * np.nanmedian(errors),
            "median over auto's": np.nanmedian(ratio),
            "least over auto's": np.nanmin(ratio),
            "ms": ms,
            "time over auto's": ms / auto_ms,
        }

    cleaned = [clean_curve(trace.voltage, trace.current) for trace in truth.sandia()[0]]
    curves = [(curve.voltage, curve.current) for curve in cleaned]
    least, auto_ms = timed(ours, curves)
    with warnings.catch_warnings(action="ignore"):
        rows = [
            measure("auto", ours, 1),
            measure("least_squares over pvlib", plain, 1),
            measure("differential_evolution over pvlib", evolved, 150),
            measure("fit_sandia_simple", simple, 1),
            *(measure(m, lambda c, m=m: ours(c, m), 150) for m in METHODS if m != "auto"),
        ]
    show("Sandia's curves", rows)
    solvers(cleaned[::10])


def solvers(curves):
    """Time the refinement alone against SciPy's, on the same model, Jacobian and start."""

    def scipys(problem):
        last = {}

        def residuals(x):
            values, last["rows"] = problem.linearise(x)
            return values

        start, bounds = direct_start(problem), (problem.lower, problem.upper)
        return least_squares(residuals, start, lambda _: last["rows"].T, bounds, x_scale="jac").x

    problems = [
        Problem(c.voltage / c.v_oc, c.current / c.i_sc, LOWER[:5], UPPER[:5]) for c in curves
    ]
    own, own_ms = timed(lambda p: p.rmse(refine(p, direct_start(p))), problems)
    theirs, their_ms = timed(lambda p: p.rmse(scipys(p)), problems)
    row = {"own [ms]": own_ms, "SciPy's [ms]": their_ms, "worst RMSE ratio": (own / theirs).max()}
    show("The least-squares solver alone", [row])


def campaign():
    traces, began = truth.sandia()[0], process_time()
    result = model_campaign(traces, cells_in_series=36, nameplate=Osterwald(17.3 * 7.23, -0.00455))
    show(f"Sandia's campaign, in {process_time() - began:.1f} s: {result.counts}", result.scores)
    print(result.module())


def shade():
    rows = []
    for clear, shaded in ((69, 68), (69, 70), (71, 70), (71, 72), (73, 72), (73, 74)):
        pair = Trace(*truth.real_shaded(clear), temp_cell=45), Trace(*truth.real_shaded(shaded))
        cell = shaded_cell(*pair, cells_in_series=96)
        found = cell.fit.parameters | {"lowest V": cell.voltage.min(), "loss": cell.power_loss_pct}
        seen = not np.isnan(cell.fit.standard_errors["diode_factor"])
        rows.append({"clear": clear, "shaded": shaded, "light": cell.light, **found, "knee": seen})
    show("Real shaded cells", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (classic, cec, sandia, campaign, shade)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
