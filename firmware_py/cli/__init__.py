"""The slopecam command: arguments in, text out."""
