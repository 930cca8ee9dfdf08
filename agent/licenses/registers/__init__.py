"""Reads license registers and spreadsheets, and turns their rows into licenses."""
