"""A license, and the limits that follow from it."""
