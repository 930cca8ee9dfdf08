"""The definitions and formulas of the Radio Regulations and the ITU-R Recommendations."""
