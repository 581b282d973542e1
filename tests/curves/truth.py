"""Curves with known truth, from pvlib and never from pvmon's own physics, and the public ones."""

import json
from functools import cache

import numpy as np
import pandas as pd
from pvlib import pvsystem

from pvmon.curves import Trace
from tests.support import public_data

CELLS = 60
MODULE = {
    "alpha_sc": 0.004,
    "a_ref": 1.1 * CELLS * 0.025692579,
    "I_L_ref": 9.0,
    "I_o_ref": 1.5e-9,
    "R_sh_ref": 400.0,
    "R_s": 0.3,
}
CLASSIC = {  # cells, °C and the lowest known single-diode RMSE [A]
    "rtc-france": (1, 33, 7.730063e-4),
    "pwp201": (36, 45, 2.052961e-3),
    "stm6-40-36": (36, 51, 1.72192e-3),
    "stp6-120-36": (36, 55, 1.42511e-2),
}


def elements(poa=1000.0, temp_cell=25.0):
    """Return pvlib's five elements of the test module."""
    return pvsystem.calcparams_desoto(poa, temp_cell, **MODULE)


def sweep(circuit=None, points=80, noise=0.0, seed=0):
    """Trace pvlib's five elements at even voltages; `noise` is a share of the photocurrent."""
    circuit = circuit or elements()
    voltage = np.linspace(0, pvsystem.v_from_i(0.0, *circuit), points)
    scatter = np.random.default_rng(seed).normal(0, noise * circuit[0], points)
    return voltage, pvsystem.i_from_v(voltage, *circuit) + scatter


def campaign(count=40, temperatures=(15, 65), noise=0.0005):
    """Return traces of the test module in all weathers."""
    rng = np.random.default_rng(1)
    weather = zip(rng.uniform(200, 1100, count), rng.uniform(*temperatures, count), strict=True)
    return [
        Trace(*sweep(elements(poa, temp), 60, noise, seed), str(seed), poa, temp)
        for seed, (poa, temp) in enumerate(weather)
    ]


def cell_elements(light=1.0, poa=1000.0, temp_cell=25.0):
    """Return one cell of the test module, at a share of the light."""
    photocurrent, dark, series, shunt, thermal = elements(poa, temp_cell)
    return photocurrent * light, dark, series / CELLS, shunt / CELLS, thermal / CELLS


def shaded_sweep(light, poa=1000.0, temp_cell=25.0, cells=CELLS, group=20, points=200, noise=0.0):
    """Trace cells in series with one shaded; a bypass diode spans `group` of them, if any."""
    current = np.linspace(-0.01, 1.001 * elements(poa, temp_cell)[0], 6000)
    lit = pvsystem.v_from_i(current, *cell_elements(1.0, poa, temp_cell))
    dim = pvsystem.v_from_i(current, *cell_elements(light, poa, temp_cell))
    total = dim + (cells - 1) * lit
    if group:
        total = np.maximum(dim + (group - 1) * lit, -0.5) + (cells - group) * lit
    voltage = np.linspace(0, np.interp(0, current, total), points)
    scatter = np.random.default_rng(round(100 * light)).normal(0, noise * current[-1], points)
    return voltage, np.interp(voltage, total[::-1], current[::-1]) + scatter


def classic(name):
    """Return a classic curve's voltage and current."""
    points = pd.read_csv(public_data(f"curves/classic/{name}.csv"))
    return points["voltage"].to_numpy(), points["current"].to_numpy()


@cache
def sandia():
    """Return Sandia's traces, and Sandia's own table of their key points."""
    known = pd.read_csv(public_data("curves/sandia/curves.csv"), index_col="curve")
    points = pd.read_csv(public_data("curves/sandia/points.csv"))
    v, i = points["voltage"].to_numpy(), points["current"].to_numpy()
    rows = points.groupby("curve").indices
    traces = [
        Trace(v[rows[name]], i[rows[name]], str(name), poa, temp_cell)
        for name, poa, temp_cell in known[["poa", "tc"]].itertuples()
    ]
    return traces, known


@cache
def real_shaded(row):
    """Return voltage and current of one data row of the day with shaded cells."""
    record = pd.read_csv(public_data("curves/shaded/2024-11-04.csv")).iloc[row]
    return json.loads(record["volts_curve"]), json.loads(record["amps_curve"])
