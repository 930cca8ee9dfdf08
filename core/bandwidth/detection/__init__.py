"""Stage 4: takes the cleaned spectrum and its floor, and returns a `Detection`."""
