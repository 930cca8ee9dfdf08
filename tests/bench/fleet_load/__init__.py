"""The parts of the dashboard's load test, fleet.py."""
