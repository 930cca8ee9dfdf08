"""License registers and spreadsheets, read into the licenses of a config."""
