"""Private. Emission masks: the built-in ones, users' own, and which belongs to a license."""
