"""Graphs: reading them, building them from coordinates, and drawing signals on them."""
