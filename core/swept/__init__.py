"""Measures the sweeps of a spectrum analyzer with the gates and estimates made for our own."""
