"""From a user's own masks and their readings to measurements."""
