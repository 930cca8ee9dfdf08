"""Reconfigures and commands sensors over MQTT."""
