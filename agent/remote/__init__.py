"""Reconfiguration and commands over MQTT: the sensor's side and the operator's."""
