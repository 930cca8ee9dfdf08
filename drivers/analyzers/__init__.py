"""Drivers for spectrum analyzers, which deliver sweeps instead of IQ samples."""
