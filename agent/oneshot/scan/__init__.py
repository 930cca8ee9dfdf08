"""Runs the daemon's band watch once, on a recording, a log of sweeps or a config's source."""
