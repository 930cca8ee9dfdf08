"""Monitors the licenses with a spectrum analyzer."""
