"""Private. What kind of modulation a channel's own IQ shows. docs/classes.md explains it."""
