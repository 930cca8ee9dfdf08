"""Finds intermodulation, splatter and multipath in the IQ segments of an observation."""
