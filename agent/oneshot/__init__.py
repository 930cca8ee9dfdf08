"""Jobs that run once, without a broker or stored state."""
