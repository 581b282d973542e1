"""Circuit parameters, degradation rates and faults of PV arrays, from operating data."""

__version__ = "0.1.0"
