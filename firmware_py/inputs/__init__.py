"""Measurements from whatever a user has: a capture folder, an export or someone's table."""
