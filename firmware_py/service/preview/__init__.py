"""The read-only page that shows captures in a browser."""
