"""Solvers, each stepped from outside."""
