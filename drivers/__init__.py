"""Every source of IQ samples or of sweeps. This package is private."""
