"""Stage 5: takes a `Detection`, and returns the bandwidths and the center, with their bounds."""
