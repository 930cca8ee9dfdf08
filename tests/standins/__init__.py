"""Simulated devices, scenes and servers that the tests and the benchmarks share."""
