"""Estimates an emission's bandwidth in five stages, which `pipeline` runs in order."""
