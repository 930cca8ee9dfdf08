"""Private. A sensor, a broker and a subscriber in one process."""
