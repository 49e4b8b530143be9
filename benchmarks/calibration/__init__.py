"""The calibration grid: size, coverage and power of every registered analysis, on simulated trials."""
