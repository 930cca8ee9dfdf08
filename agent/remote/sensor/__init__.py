"""Applies remote requests and commands on the sensor."""
