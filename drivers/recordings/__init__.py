"""Reads IQ from files and pipes."""
