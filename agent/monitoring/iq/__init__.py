"""Monitors the licenses with a source of IQ samples."""
