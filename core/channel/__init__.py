"""Collects each channel's sweeps into groups of similar level."""
