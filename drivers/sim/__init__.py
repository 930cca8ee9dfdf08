"""Private. A simulated receiver and the transmitters it hears."""
