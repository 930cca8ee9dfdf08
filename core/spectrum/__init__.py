"""Private. Raw samples to sweeps, and sweeps to traces."""
