"""Simulated light sensors."""
