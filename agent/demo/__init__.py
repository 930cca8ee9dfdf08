"""Private. Sensors, a broker, a subscriber and the dashboard in one process."""
