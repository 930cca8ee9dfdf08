"""The formulas by name, with their parameters as people write them."""
