"""Compares a measurement with its license, and gives the verdict."""
