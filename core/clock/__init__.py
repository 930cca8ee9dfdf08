"""Finds the licensed stations despite the error of the receiver's clock, and learns that error."""
