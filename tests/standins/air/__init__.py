"""Seeded scenes of field conditions, made apart from the project's simulator.

`catalog.scene(kind, seed)` rebuilds any of them.
"""
