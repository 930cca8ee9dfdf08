"""Live software-defined radios, each of which runs in a child process."""
