"""Spectrum masks: the built-in ones, user-defined ones, and which applies to a designator."""
