"""The private computation layer, which does no I/O, starts no threads and reads no clock."""
