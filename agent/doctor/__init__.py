"""Checks everything that a sensor depends on, and says how to fix what is wrong."""
