"""Runs the measurement steps on IQ, on stitched tunings or on an analyzer's sweeps."""
