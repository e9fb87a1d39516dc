"""Simulated chips and optics, behind the same bus interfaces as the real ones."""
