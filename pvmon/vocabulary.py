"""The names shared by the analysis, the store, the exports and the pages, with their meanings."""

CIRCUIT_PARAMETERS = (
    "photocurrent",
    "saturation_current",
    "resistance_series",
    "resistance_shunt",
    "diode_factor",
)
IV_PARAMETERS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
PARAMETERS = CIRCUIT_PARAMETERS + IV_PARAMETERS

UNITS = dict(zip(PARAMETERS, ("A", "A", "Ω", "Ω", "", "A", "V", "A", "V", "W"), strict=True))
LABELS = {
    "photocurrent": "Photocurrent",
    "saturation_current": "Saturation current",
    "resistance_series": "Series resistance",
    "resistance_shunt": "Shunt resistance",
    "diode_factor": "Diode factor",
    "i_sc": "Short-circuit current",
    "v_oc": "Open-circuit voltage",
    "i_mp": "Current at maximum power",
    "v_mp": "Voltage at maximum power",
    "p_mp": "Maximum power",
}

STATES = ("mpp", "off", "open_circuit", "clipped", "anomaly")

# What became of each reading, in the order of the steps. A reading counts under the first step
# that takes it, so a window's counts add up to the rows that were read for it.
FATES = {
    "duplicate": "Repeated time",
    "missing": "Value missing",
    "invalid": "Sentinel, text or impossible value",
    "averaged": "Between the readings of a slower weather station",
    "excluded": "In an excluded period",
    "off": "Night, or inverter off",
    "no_weather": "No weather reading",
    "stuck": "Stuck sensor",
    "open_circuit": "Open circuit",
    "clipped": "Clipped, curtailed or at a voltage limit",
    "anomaly": "Implausible operating point",
    "low_light": "Light too low",
    "shaded": "Shade or snow",
    "unsteady": "Cloudy or changing light",
    "outlier": "Outlier",
    "used": "Used in the fit",
}

WINDOW_STATUSES = {
    "ok": "Fitted",
    "no_data": "No readings",
    "no_weather": "No usable irradiance or temperature",
    "excluded": "Excluded in the configuration",
    "not_operating": "Array off or at open circuit",
    "off_mpp": "Array held away from its maximum power point",
    "too_few_points": "Too few usable readings",
    "too_few_days": "Usable readings from a single day or a few hours",
    "snow": "Snow or frost on the modules",
    "covered": "Little current, unevenly or on few days: snow, shade or the start of a fault",
    "poor_fit": "Readings do not follow the model",
    "outdated": "Fitted under earlier settings, and the source no longer holds its readings",
}

EVENT_KINDS = (
    "current_drop",
    "resistance_rise",
    "string_lost",
    "module_lost",
    "sensor_drift",
    "clock_shift",
    "off_mpp",
    "no_data",
)

# Column names and types of an array's result tables. Types are date, text, int, float and bool;
# dates, texts and floats may be missing.
WINDOW_COLUMNS = {
    "window_start": "date",
    "window_end": "date",  # exclusive
    "status": "text",
    "points": "int",
    **{name: "float" for parameter in PARAMETERS for name in (parameter, f"{parameter}_se")},
    # The rest of the model, constant within a baseline.
    "cells_in_series": "float",
    "alpha_sc": "float",  # A/K
    "band_gap": "float",  # eV
    "band_gap_slope": "float",  # 1/K
    "irradiance_exponent": "float",  # the cells see 1000 * (poa / 1000) ** this
    "not_identifiable": "text",  # parameters, space-separated, that reflect a prior or a bound
    "selection": "text",  # "clear", or "steady" where clear readings were too few
    "baseline": "int",  # 0, and one more after each declared change
    "provisional": "bool",  # the calibration's year is incomplete, so the values may still move
    "energy_kwh": "float",  # measured DC energy of the whole array
    **{f"n_{fate}": "int" for fate in FATES},
    "fingerprint": "text",  # of the window's inputs; internal
    "summary": "text",  # JSON that trends need in place of the readings; internal
}
INTERNAL_WINDOW_COLUMNS = ("fingerprint", "summary")

RATE_COLUMNS = {
    "parameter": "text",
    "period": "text",  # lifetime or recent
    "status": "text",  # ok, too_short or not_identifiable; the numbers are missing unless ok
    "rate_pct_per_year": "float",
    "ci_low": "float",
    "ci_high": "float",
    "confidence": "float",  # percent
    "pairs": "int",
    "ready_on": "date",  # with too_short
    "warning": "text",
}

READING_COLUMNS = ("time", "voltage", "current", "poa", "temp_cell", "state", "used", "fate")

EVENT_COLUMNS = {
    "kind": "text",
    "start": "date",
    "end": "date",  # missing while it lasts
    "size_pct": "float",
    "energy_lost_kwh": "float",
    "message": "text",
}

LOSS_COLUMNS = {
    "window_start": "date",
    "window_end": "date",
    "total_pct": "float",
    **{f"{parameter}_pct": "float" for parameter in CIRCUIT_PARAMETERS},
    "total_kwh": "float",
    **{f"{parameter}_kwh": "float" for parameter in CIRCUIT_PARAMETERS},
    "soiling_pct": "float",  # the part of photocurrent_pct that cleaning or rain would recover
}
