"""Traces that analyzers and scanning programs export as text."""
