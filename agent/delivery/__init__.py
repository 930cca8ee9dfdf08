"""Stores messages in the outbox, and delivers them to the MQTT broker."""
