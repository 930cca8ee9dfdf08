"""Drives an open source, and yields a result for each license."""
