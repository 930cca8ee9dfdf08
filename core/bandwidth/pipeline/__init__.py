"""Runs the five stages, repeats them where one pass cannot decide, and gives a `Measurement`."""
