"""Turns raw IQ samples into sweeps, and sweeps into traces of the whole tuning."""
