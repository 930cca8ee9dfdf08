"""A simulated receiver, and the transmitters that it receives."""
