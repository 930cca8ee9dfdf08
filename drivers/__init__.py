"""Private. Everything that yields IQ."""
