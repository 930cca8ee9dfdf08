"""Runs each device in a child process, because a call stuck in libusb cannot be interrupted."""
