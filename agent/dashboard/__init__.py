"""The central service, which stores what the sensors publish and serves the web page."""
