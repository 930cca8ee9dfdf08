"""Runs simulated sensors, a broker, a subscriber and the dashboard in one process."""
