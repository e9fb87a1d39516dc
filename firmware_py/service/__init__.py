"""The daemon: its socket, its button, the doctor and the page."""
