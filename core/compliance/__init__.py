"""Private. Measurements and licenses to verdicts."""
