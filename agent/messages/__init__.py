"""The formats of the MQTT messages. The result message is in `core.compliance`."""
