"""Drivers for software-defined radios. Each radio runs in a child process."""
