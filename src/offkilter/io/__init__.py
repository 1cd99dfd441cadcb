"""Read files as people save them, and write results safely."""

from offkilter.io.edges import read_edges
from offkilter.io.sheet import Dialect
from offkilter.io.tables import Table, read_table
from offkilter.io.write import write_table

__all__ = ["Dialect", "Table", "read_edges", "read_table", "write_table"]
