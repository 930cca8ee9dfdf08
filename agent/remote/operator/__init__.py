"""Sends remote requests and commands, and reads the answers."""
