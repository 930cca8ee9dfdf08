"""Estimates an emission's bandwidths from its channel's sweeps, after ITU-R SM.443-4."""
