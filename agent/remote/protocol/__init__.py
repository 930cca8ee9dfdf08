"""Signs and validates remote requests, for both the sensor and the operator."""
