"""Save results: atomically, and with text kept as text."""

from offkilter.io.write.tables import TABLE_ENDINGS, csv_pieces, flatten, write_table
from offkilter.io.write.targets import check_target, replacing, taken_error
from offkilter.io.write.workbooks import Page, write_workbook

__all__ = [
    "TABLE_ENDINGS",
    "Page",
    "check_target",
    "csv_pieces",
    "flatten",
    "replacing",
    "taken_error",
    "write_table",
    "write_workbook",
]
