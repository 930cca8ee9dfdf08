"""Reads the traces that analyzers and scanning programs export as text."""
