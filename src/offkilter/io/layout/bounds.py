"""Find the table among a file's rows: where it starts and ends, and what its columns are called."""

import re
from collections.abc import Sequence
from itertools import count
from statistics import median_high

import numpy as np
import pandas as pd

from offkilter.columns.numerals import MISSING_WORDS, is_censored, is_quantity
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, label, labels, notice, text
from offkilter.io.layout.header import lacks_row_name_heading, locate_header
from offkilter.io.sheet import (
    ROW_NAMES,
    SAMPLE_ROWS,
    Dialect,
    Grid,
    Row,
    Sheet,
    cell_at,
    filled,
    guess,
    is_text,
    is_word,
)

#: Rows that show which columns hold numbers, and the longest legend that is looked for.
_SHOWN_ROWS = 30
_LEGEND = re.compile(r"(special values?|legend|(foot)?notes?|sources?|key|(\w+ )?flags|symbols)(:.*)?", re.I)


def find_table(grid: Grid, dialect: Dialect, expected: Sequence[str] = ()) -> Sheet:
    """Cut the table out of ``grid``. A row that holds all the ``expected`` names is its header."""
    header, start, stop = locate_table(grid, dialect, expected)
    rows, lines, width = grid.rows[start:stop], grid.lines[start:stop], len(header)
    for row, line in zip(rows, lines, strict=True):
        if any(row[width:]):
            place = f"{grid.unit.capitalize()} {line} of {grid.name}"
            problem = f"{place} has {len(row)} fields under {width} column names."
            remedy = text("Put quotes around a value that holds the separator, or settle the layout, as in ")
            remedy += text(argument("separator", ";"), " or ", argument("header_row", 3), ".")
            raise InputError(problem, remedy, place={"file": grid.name, grid.unit: line})
        row[width:] = []
        row += [""] * (width - len(row))
    columns = [pd.Series(cells, dtype=object) for cells in np.array(rows, object).reshape(-1, width).T]
    return name_columns(grid, header, columns, np.array(lines))


def locate_table(grid: Grid, dialect: Dialect, expected: Sequence[str] = ()) -> tuple[Row, int, int]:
    """The column names, and the positions at which the records start and stop."""
    if not grid.rows:
        raise InputError(f"{grid.name} is empty.", place={"file": grid.name})
    numeric = _numeric_columns(grid.rows)
    header, start = locate_header(grid, numeric, dialect, expected)
    stop = _locate_end(grid, start, numeric, dialect.skip_footer)
    rows = grid.rows[start:stop]
    if header is None:
        width = max(map(len, rows), default=1)
        while rows and not any(cell_at(row, width - 1) for row in rows):
            width -= 1
        header = [f"V{number + 1}" for number in range(width)]
    elif lacks_row_name_heading(header, rows):
        header = ["", *header]
    return header, start, stop


def _numeric_columns(rows: list[Row]) -> list[int]:
    """The columns that hold mostly numbers, judged well below any title and above any legend."""
    sample = rows[:SAMPLE_ROWS]
    sample = sample[len(sample) // 2 :][:_SHOWN_ROWS]
    return [
        j
        for j in range(max(map(len, sample)))
        if 2 * sum(is_quantity(cell_at(row, j)) for row in sample) > len(sample)
    ]


def _locate_end(grid: Grid, start: int, numeric: list[int], skip_footer: int | None) -> int:
    rows, stop = grid.rows, len(grid.rows)
    if skip_footer is not None:
        return max(start, stop - skip_footer)
    if stop <= start or (width := median_high(map(filled, rows[start : start + SAMPLE_ROWS]))) < 2:
        return stop
    measured = [j for j in numeric if j] or numeric
    is_spaced = bool(np.median(np.diff(grid.lines[start : start + SAMPLE_ROWS], prepend=0)) > 1)
    for position in range(len(rows) - 1, max(start, len(rows) - _SHOWN_ROWS), -1):
        row = rows[position]
        if row[0].startswith("#") and not rows[start][0].startswith("#") and is_word(row[0]):
            stop = position if stop == position + 1 else stop
        elif any(is_quantity(cell := cell_at(row, j)) or is_censored(cell) for j in measured):
            break
        elif (numeric and filled(row) < width and _opens_legend(grid, position, is_spaced)) or (
            stop == position + 1 and _is_footnote(row, rows[start], measured)
        ):
            stop = position
    if stop < len(rows):
        done = f"Skipped the notes from {grid.unit} {grid.lines[stop]} on."
        grid.notes.append(guess(done, "they are data", "skip_footer", 0, **{grid.unit: grid.lines[stop]}))
    return stop


def _opens_legend(grid: Grid, position: int, is_spaced: bool) -> bool:
    breaks = sum(cell.count("\n") for cell in grid.rows[position - 1]) if grid.unit == "line" else 0
    is_apart = not is_spaced and grid.lines[position] > grid.lines[position - 1] + breaks + 1
    return is_apart or bool(_LEGEND.fullmatch(grid.rows[position][0]))


def _is_footnote(row: Row, record: Row, measured: list[int]) -> bool:
    words = next(filter(None, row))
    if filled(row) == 2 and 1 in measured and row[0] and (row[0] in MISSING_WORDS or not row[0].isalnum()):
        return len(row[0]) <= 3 and is_word(row[1])  # A symbol and its meaning.
    is_prose = bool(re.search(r"^[*#]|: |^\(\d+ rows", words)) or len(words.split()) > 3
    return filled(row) == 1 and is_prose and len(words.split()) > len(record[0].split())


def name_columns(grid: Grid, header: Row, columns: list[pd.Series], lines: np.ndarray) -> Sheet:
    """The sheet of those ``columns`` that have a name or a value."""
    names = [" ".join(name.split()) for name in header]
    names[0] = re.sub(r"^(# |Unnamed: 0$|\.\.\.1$)", "", names[0])
    kept = [j for j, cells in enumerate(columns) if names[j] or not is_text(cells) or any(cells)] or [0]
    has_row_names = not names[kept[0]]
    if has_row_names:
        names[kept[0]] = ROW_NAMES if ROW_NAMES not in names else "row names"
    named = distinct_names([names[j] or f"V{j + 1}" for j in kept], grid.notes)
    index = pd.Index(lines, copy=False)
    series = [columns[j].set_axis(index) for j in kept]
    frame = pd.DataFrame(dict(zip(named, series, strict=True)), copy=False)
    return Sheet(grid.name, frame, grid.unit, grid.notes, has_row_names, grid.customary)


def distinct_names(names: list[str], notes: list[str]) -> list[str]:
    """The names with each repeated one numbered, as in "unit 2". That adds to the ``notes``."""
    distinct: dict[str, str] = {}
    taken = set(names)
    for name in names:
        numbered = (new for n in count(2) if (new := f"{name} {n}") not in taken and new not in distinct)
        distinct[next(numbered) if name in distinct else name] = name
    if changed := [name for name in distinct if name not in taken]:
        done = f"More than one column is named {label(distinct[changed[0]])}; numbered {labels(changed)}."
        remedy = text("If the names are on another line, give it with ", argument("header_row"), ".")
        notes.append(notice(done, remedy, argument="header_row", place={"column": changed[0]}))
    return list(distinct)
