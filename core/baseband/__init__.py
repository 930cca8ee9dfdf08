"""Extracts one channel's IQ from the raw samples of a tuning."""
