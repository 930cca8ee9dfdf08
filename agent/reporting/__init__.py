"""Decides what the daemon publishes: results, alerts, spectra and health."""
