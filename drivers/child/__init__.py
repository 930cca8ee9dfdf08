"""Runs a device in a process of its own, since a call stuck in libusb cannot be interrupted."""
