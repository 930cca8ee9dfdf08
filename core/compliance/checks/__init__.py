"""One module for each field of `result.Checks`. Each module defines `CHECK`."""
