"""Spectrum masks: the built-in ones, users' own, and which one applies to a license."""
