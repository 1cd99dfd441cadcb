"""What each column of a table is, how its cells are read, and the screen for columns that add nothing."""

from offkilter.columns.roles import ROLES, STEPS, Column, Role
from offkilter.columns.schema import Schema, TypedTable, Unreadable, infer, read
from offkilter.columns.screen import Rule

__all__ = ["ROLES", "STEPS", "Column", "Role", "Rule", "Schema", "TypedTable", "Unreadable", "infer", "read"]
