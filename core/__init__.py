"""Computation only: no I/O, no threads and no clock. This package is private."""
