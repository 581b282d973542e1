"""Arrays with known truth, for the demo, tests and benchmarks.

The truth is computed by pvlib and never by `pvmon.physics`, so that an error in the model cannot
cancel itself.
"""

from pvmon.simulation.array import Ageing, Fault, Operation, Simulation, simulate
from pvmon.simulation.modules import CDTE, MODERN, PAPER, TrueModule
from pvmon.simulation.sensors import Sensors
from pvmon.simulation.weather import BERKELEY, generate_weather, plane_weather

__all__ = [
    "BERKELEY",
    "CDTE",
    "MODERN",
    "PAPER",
    "Ageing",
    "Fault",
    "Operation",
    "Sensors",
    "Simulation",
    "TrueModule",
    "generate_weather",
    "plane_weather",
    "simulate",
]
