"""Recognizes samples and sweeps that cannot have come from a working receiver."""
