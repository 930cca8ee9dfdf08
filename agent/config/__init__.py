"""Every table of the sensor's TOML file, and the loader that reads it."""
