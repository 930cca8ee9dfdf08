"""Keeps one case for each offender, with its alerts and its history."""
