"""Measures a spectrum analyzer's sweeps with the same estimator as IQ."""
