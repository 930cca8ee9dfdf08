"""Private. Sweeps and traces to bandwidths, after ITU-R SM.443-4."""
