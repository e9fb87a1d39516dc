"""Readings tables, bare lists and permutation files, as labs and spreadsheets save them."""

from firmware_py.inputs.tables.load import Table, load_table

__all__ = ["Table", "load_table"]
