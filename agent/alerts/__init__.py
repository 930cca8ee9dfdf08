"""Alerts, and the evidence that is saved with them."""
