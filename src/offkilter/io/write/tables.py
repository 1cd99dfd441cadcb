"""Write a table as CSV, TSV, JSON or xlsx, so that no spreadsheet runs a user's text."""

import json
import math
import re
from collections.abc import Iterator
from itertools import chain, count
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.wording import name_of
from offkilter.io.write.parquet import writing_parquet
from offkilter.io.write.targets import check_target, replacing
from offkilter.io.write.workbooks import Page, write_workbook

TABLE_ENDINGS = (".csv", ".tsv", ".json", ".xlsx", ".parquet")

_FORMULA = re.compile(r"\s*(?![+-]\d*\.?\d*(?:(?<=\d)e[+-]?\d+)?$)[=+\-@]")
#: Rows that are turned into text at a time, so that a long table is never held as one string.
_CHUNK_ROWS = 20_000


def write_table(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Save ``frame`` and its index atomically, as CSV, TSV, JSON or xlsx by the ending of ``path``.

    Text that a spreadsheet would run as a formula stays text: in xlsx by its cell type, in CSV and
    TSV by a leading apostrophe. JSON is a list of records, with null for a missing value.

    Parameters
    ----------
    frame : DataFrame
        Its index is left out only if it has no name and counts the rows from 0.
    path : path-like

    See Also
    --------
    read_table : Read a file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> frame = pd.DataFrame({"pvalue": [0.5]}, index=pd.Index(["=1+1"], name="id"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_table(frame, pathlib.Path(folder, "flags.csv"))
    ...     print(pathlib.Path(folder, "flags.csv").read_text(), end="")
    id,pvalue
    '=1+1,0.5
    """
    path = Path(path)
    check_target(path, TABLE_ENDINGS)
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        write_workbook({"results": Page(flatten(frame))}, path)
        return
    if suffix == ".parquet":
        with writing_parquet(path) as add:
            add(flatten(frame))
        return
    with replacing(path) as scratch, scratch.open("wb") as stream:
        stream.writelines(_json_pieces(frame) if suffix == ".json" else csv_pieces(frame, suffix == ".tsv"))


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """The index as leading columns, unless it merely counts the rows; and a distinct name for each column."""
    index, names = frame.index, [name_of(name) for name in frame.columns]
    is_count = index.names == [None] and index.equals(pd.RangeIndex(len(frame)))
    ids = [] if is_count else ["id" if name is None else name_of(name) for name in index.names]
    distinct: dict[str, None] = {}
    for name in [*(f"{name}_id" if name in names else name for name in ids), *names]:
        numbered = (f"{name}_{number}" for number in count(2))
        distinct[next(other for other in chain([name], numbered) if other not in distinct)] = None
    frame = frame.set_axis(list(distinct)[len(ids) :], axis=1)
    return frame if is_count else frame.reset_index(names=list(distinct)[: len(ids)])


def csv_pieces(frame: pd.DataFrame, tabs: bool = False) -> Iterator[bytes]:
    """Delimited UTF-8 text in which no cell is a formula, some rows at a time."""
    frame, separator = flatten(frame), "\t" if tabs else ","
    yield (separator.join(_field(name, separator) for name in frame.columns) + "\n").encode(errors="replace")
    for start in range(0, len(frame), _CHUNK_ROWS):
        columns = [_fields(cells, separator) for _, cells in frame.iloc[start : start + _CHUNK_ROWS].items()]
        if len(columns) == 1:
            columns = [[field or '""' for field in columns[0]]]  # An empty line would be no row.
        yield ("\n".join(map(separator.join, zip(*columns, strict=True))) + "\n").encode(errors="replace")


def _fields(column: pd.Series, separator: str) -> list[str]:
    """A column as text. This takes a third of the time of pandas' writer."""
    if column.dtype == bool:
        return list(map(("False", "True").__getitem__, column.tolist()))
    if column.dtype in (np.float64, np.int64):
        fields = list(map(repr, column.tolist()))
    elif column.dtype.kind in "fiubM":
        fields = column.astype(str).tolist()
    else:  # Any other type may hold text: Python's, pandas', Arrow's, or the levels of a category.
        fields = list(map(str, column.tolist()))
        codes, distinct = pd.factorize(np.array(fields, dtype=object))
        if not "".join(distinct).isalnum():
            fields = np.array([_field(cell, separator) for cell in distinct], dtype=object)[codes].tolist()
    for position in np.flatnonzero(column.isna()):
        fields[position] = ""
    return fields


def _field(cell: str, separator: str) -> str:
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    cell = "'" + cell if _FORMULA.match(cell) else cell
    return '"' + cell.replace('"', '""') + '"' if separator in cell or '"' in cell or "\n" in cell else cell


def _json_pieces(frame: pd.DataFrame) -> Iterator[bytes]:
    """JSON has no infinite number, so that is written as text."""
    frame, opening = flatten(frame), "[\n"
    names = list(frame.columns)
    for start in range(0, len(frame), _CHUNK_ROWS):
        rows = frame.iloc[start : start + _CHUNK_ROWS]
        records = (
            {
                name: str(v) if isinstance(v, float) and math.isinf(v) else v
                for name, v in zip(names, row, strict=True)
            }
            for row in rows.astype(object).where(rows.notna(), None).to_numpy().tolist()
        )
        lines = (json.dumps(record, ensure_ascii=False, default=_plain) for record in records)
        yield (opening + ",\n".join(lines)).encode(errors="replace")
        opening = ",\n"
    yield b"\n]\n" if len(frame) else b"[]\n"


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.integer | np.floating | np.bool_) else str(value)
