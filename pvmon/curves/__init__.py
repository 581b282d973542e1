"""Measured I-V curves: one curve's circuit, a campaign's model, and shade."""

from pvmon.curves.campaign import Campaign, model_campaign
from pvmon.curves.filters import Limits
from pvmon.curves.fit import compare_circuits, fit_curve
from pvmon.curves.regression import Osterwald
from pvmon.curves.result import CurveFit
from pvmon.curves.shade import ShadedCell, shaded_cell
from pvmon.curves.strings import StringCurve, string_curve
from pvmon.curves.trace import Trace

__all__ = [
    "Campaign",
    "CurveFit",
    "Limits",
    "Osterwald",
    "ShadedCell",
    "StringCurve",
    "Trace",
    "compare_circuits",
    "fit_curve",
    "model_campaign",
    "shaded_cell",
    "string_curve",
]
