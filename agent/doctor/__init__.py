"""Checks all that a sensor depends on, and names the cure for what is wrong."""
