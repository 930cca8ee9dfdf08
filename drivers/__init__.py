"""Sources of IQ samples and of sweeps. This package is not part of the public API."""
