"""The formulas of the `calc` command by name, and the parsing of their parameters."""
