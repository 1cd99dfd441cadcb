"""From a file of any supported format to its rows of cells, with a module for each family of formats."""

from offkilter.io.formats.opening import may_hold_array, open_sheet, open_stored

__all__ = ["may_hold_array", "open_sheet", "open_stored"]
