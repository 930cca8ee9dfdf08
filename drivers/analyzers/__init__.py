"""Spectrum analyzers: sources of sweeps, not of IQ."""
