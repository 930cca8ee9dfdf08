"""Raises and clears alerts, and saves the evidence for each."""
