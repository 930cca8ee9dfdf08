"""Chooses the tunings that cover the licenses, and the order of their visits."""
