"""From selected readings to circuit parameters: windows, the calibration and the fit."""
