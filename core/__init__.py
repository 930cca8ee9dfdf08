"""Private. Computation only: no I/O, no threads, no clock."""
