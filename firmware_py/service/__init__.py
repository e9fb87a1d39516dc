"""The daemon: its queue, its protocol and client, and the preview page."""
