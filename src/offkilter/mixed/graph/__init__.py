"""Decomposable graphs: their perfect numbering, their score, and the search for one."""
