"""Private. The central side: it stores what the sensors publish, and serves the page."""
