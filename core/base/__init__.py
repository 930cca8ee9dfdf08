"""Errors, units, result flags and level calibration, which every other package may use."""
