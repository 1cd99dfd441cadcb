"""Write tables to a workbook, in which no text is a formula and no value is lost."""

import datetime
import io
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.errors import InputError
from offkilter.io.extras import require
from offkilter.io.write.targets import replacing

#: What a sheet holds under its header, and what a cell holds.
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1_048_575, 16_384, 32_767
#: The digits and years that Excel keeps.
_LARGEST_INTEGER, _FIRST_YEAR = 10**15, 1900
#: Columns are as wide as their first rows need, up to this many characters.
_SAMPLE, _WIDEST = 200, 60
#: Excel would read _x0041_ as the letter A.
_LIKE_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
#: The characters that XML does not allow.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Page:
    """One sheet: the columns of ``frame``, with ``colours`` (as RRGGBB) and ``comments`` on some cells.

    Both are keyed by the positions of a row and a column in ``frame``.
    """

    frame: pd.DataFrame
    colours: Mapping[tuple[int, int], str] = field(default_factory=dict)
    comments: Mapping[tuple[int, int], str] = field(default_factory=dict)


def write_workbook(pages: Mapping[str, Page], path: Path) -> None:
    """Save an xlsx file atomically, with a sheet for each page."""
    openpyxl = require("openpyxl", "Writing a workbook")
    for page in pages.values():
        n_rows, n_columns = page.frame.shape
        if n_rows > _MOST_ROWS or n_columns > _MOST_COLUMNS:
            raise InputError(f"{n_rows:,} rows by {n_columns:,} columns do not fit a sheet.", "Write CSV.")
        for name, column in page.frame.items():
            if column.dtype.kind in "OUS" and any(len(str(cell)) > _MOST_CHARACTERS for cell in column):
                problem = f"A text in column {name!r} is too long for a sheet."
                raise InputError(problem, "Write CSV.", place={"column": name})
    book = openpyxl.Workbook(write_only=True)
    for title, page in pages.items():
        _fill(openpyxl, book.create_sheet(title), page)
    with replacing(path) as scratch, scratch.open("wb") as stream:
        buffer = io.BytesIO()  # An archive that fails half way would complain again when it is collected.
        book.save(buffer)
        stream.write(buffer.getbuffer())


def _fill(openpyxl: Any, sheet: Any, page: Page) -> None:
    def legal(words: str) -> str:
        return _LIKE_ESCAPE.sub("_x005F_", _NOT_XML.sub(" ", words.encode(errors="replace").decode()))

    def cell(value: Any, place: tuple[int, int]) -> Any:
        value = _storable(value)
        if not isinstance(value, str) and place not in page.colours and place not in page.comments:
            return value
        made = openpyxl.cell.WriteOnlyCell(sheet, legal(value) if isinstance(value, str) else value)
        if isinstance(value, str):
            made.data_type = "s"
        if place in page.colours:
            made.fill = openpyxl.styles.PatternFill("solid", fgColor=page.colours[place])
        if place in page.comments:
            made.comment = openpyxl.comments.Comment(legal(page.comments[place]), "offkilter", 120, 360)
        return made

    sheet.freeze_panes = "A2"
    for j, (name, column) in enumerate(page.frame.iloc[:_SAMPLE].items(), 1):
        width = max(
            len(f"{value:.10g}" if isinstance(value, float) else str(value)) for value in (name, *column)
        )
        sheet.column_dimensions[openpyxl.utils.get_column_letter(j)].width = min(width + 2, _WIDEST)
    header = [cell(str(name), (-1, j)) for j, name in enumerate(page.frame.columns)]
    for heading in header:
        heading.font = openpyxl.styles.Font(bold=True)
    sheet.append(header)
    for i, row in enumerate(page.frame.itertuples(index=False, name=None)):
        sheet.append([cell(value, (i, j)) for j, value in enumerate(row)])


def _storable(value: Any) -> Any:
    """A value as a cell can hold it, or else as text: a time with its zone, a period, a long integer."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, str):
        return value or None
    if isinstance(value, int):
        return value if abs(value) < _LARGEST_INTEGER else str(value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    is_local_date = isinstance(value, datetime.date) and getattr(value, "tzinfo", None) is None
    is_too_fine = getattr(value, "microsecond", 0) % 1000 or getattr(value, "nanosecond", 0)
    return value if is_local_date and value.year >= _FIRST_YEAR and not is_too_fine else str(value)
