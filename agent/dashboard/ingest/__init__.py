"""Receives the sensors' messages from the broker, validates them and stores them."""
