"""Read delimited text. A long file's layout is found at its ends, and its body goes to pandas' parser.

Whatever that parser could read differently from `split_records` is read again as text, or left to it.
"""

import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from statistics import median_high
from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns.numerals import DASHES, MISSING_WORDS, decimal_mark, is_number
from offkilter.core.arrays import Indices, Mask
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, label, labels, notice
from offkilter.io.formats.encoding import to_utf8
from offkilter.io.formats.sources import BYTES_PER_BYTE
from offkilter.io.layout.bounds import find_table, locate_table, name_columns
from offkilter.io.sheet import (
    SAMPLE_ROWS,
    Dialect,
    Grid,
    Row,
    Sheet,
    check_size,
    file_error,
    is_text,
    is_word,
    tidy,
)

#: A file of fewer lines is split whole, since its two ends are most of it.
FEWEST_LINES = 300
#: Lines at the end that are searched for footnotes.
_TAIL_LINES = 40

# Peak memory in bytes, measured on short and long numbers and words, and rounded up.
_NUMBER_BYTES, _TEXT_BYTES, _ROW_BYTES, _COLUMN_BYTES = 40, 170, 250, 10_000
#: Python holds text that is not ASCII at up to four bytes a character, and splitting makes three copies.
_SPLIT_BYTES_PER_BYTE = 12

#: Before 3.1, pandas by default gives up the last digit of a number for speed.
_EXACT: dict[str, Any] = (
    {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
)
_PLAIN = {mark: re.compile(rf"(-?(0|[1-9]\d*)([{mark}]\d+)?([eE][+-]?\d+)?\n)+", re.A) for mark in ".,"}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_END = "end of the file \ue000"
_DITTO = "\N{DITTO MARK}"
#: The separator is judged on this much of a file: a few lines even of a very wide one.
_PROBE_BYTES = 2_000_000
_BLOCK_BYTES = 2**18
#: From version 3 on, pandas parses words straight into Arrow, but only in a column whose type it infers.
_INFERS_TEXT = pd.Series([""]).dtype != object


class _Irregular(Exception):
    """The compiled parser cannot be trusted with this file."""


@contextmanager
def _fields_of_any_length() -> Iterator[None]:
    limit = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(limit)


@_fields_of_any_length()
def read_delimited(
    data: bytes, name: str, dialect: Dialect, expected: Sequence[str] = (), verbatim: Collection[str] = ()
) -> Sheet:
    """The table in a text file. The columns named in ``verbatim`` stay text, even if they hold numbers."""
    data, notes = to_utf8(data, name, dialect.encoding)
    data, separator = _find_separator(data, dialect)
    n_lines = sum(map(np.count_nonzero, _line_ends(data))) + 1
    sheet = None
    if n_lines >= FEWEST_LINES and separator.isascii() and b"\0" not in data:
        check_size(BYTES_PER_BYTE * len(data) + 16 * n_lines, name)
        try:
            sheet = _Body(data, name, separator, dialect, expected).sheet(verbatim)
        except (_Irregular, pd.errors.ParserError, pd.errors.ParserWarning) as error:
            if "out of memory" in str(error):
                raise MemoryError from None
    if sheet is None:
        check_size(_splitting_bytes(data, separator), name)
        sheet = find_table(split_records(data.decode(), separator, name), dialect, expected)
    sheet.notes[:0] = notes
    return sheet


def _splitting_bytes(data: bytes, separator: str) -> int:
    """The memory that `split_records` takes."""
    n_lines = data.count(b"\n") + 1
    n_cells = data.count(separator.encode()) - data.count(b"  ") * (separator == " ") + n_lines
    return _SPLIT_BYTES_PER_BYTE * len(data) + _TEXT_BYTES * n_cells + _ROW_BYTES * n_lines


def _line_ends(data: bytes) -> Iterator[Mask]:
    """Which bytes end a line, in blocks that stay in the processor's cache."""
    view = np.frombuffer(data, np.uint8)
    return (view[start : start + _BLOCK_BYTES] == ord("\n") for start in range(0, len(view), _BLOCK_BYTES))


def _find_separator(data: bytes, dialect: Dialect) -> tuple[bytes, str]:
    """UTF-8 text with one kind of line end and nothing around its table, and what parts its fields."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"`" in data:
        data = re.sub(rb"(?m)^```\w*[ \t]*$", b"", data)
    separator = _SEPARATOR_NAMES.get(dialect.separator or "", dialect.separator)
    if declared := re.match(rb'"?sep=([ -~\t])"?(?=\n)', data):
        separator, data = separator or declared[1].decode(), data[declared.end() :]
    lines = data[:_PROBE_BYTES].split(b"\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    separator = separator or _detect_separator(
        [line.decode(errors="ignore") for line in lines if line.strip()]
    )
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(
            argument("separator") + f" must be one character, 'tab' or 'space'; got {label(separator)}.",
            argument="separator",
        )
    return data, separator


def _detect_separator(lines: list[str]) -> str:
    """The character that cuts the most lines into the same number of fields. Comments have no say.

    Of two that tie, the one in more lines wins, since a sign within the values is not in the header.
    """
    uncommented = [line for line in lines if not line.startswith("#")]
    if _is_one_column_with_commas(lines):
        return ";"
    lines = uncommented if len(uncommented) > 1 else lines
    agreement = {separator: _agreement(lines, separator) for separator in "\t;|,"}
    best = max(agreement, key=lambda sign: (agreement[sign], sum(sign in line for line in lines)))
    if agreement[best] > 0:
        return best
    spaced = _agreement(lines, " ") > len(lines) / 2 and not is_number(lines[-1].strip())
    is_phrase = spaced and len(lines[0].split()) == 1 and len({line.split()[-1] for line in lines[1:]}) == 1
    has_fields = spaced and (lines[-1].startswith('"') or any(map(is_number, lines[-1].split())))
    return " " if has_fields and not is_phrase else ","


def _is_one_column_with_commas(lines: list[str]) -> bool:
    """Tell decimal commas under one name from R's numbered rows under one name."""
    if len(lines) < 2 or "," in lines[0] or is_number(lines[0].strip()):
        return False
    if all(line.startswith(f"{number},") for number, line in enumerate(lines[1:], 1)):
        return False
    return all(re.fullmatch(r"\s*(-?\d+(,\d+)?|NA)\s*", line) for line in lines[1:])


def _agreement(lines: list[str], separator: str) -> int:
    try:
        widths = Counter(map(len, csv.reader(lines, delimiter=separator, skipinitialspace=True)))
    except csv.Error:
        return 0
    count, width = max(((count, width) for width, count in widths.items()), default=(0, 0))
    return count if width > 1 else 0


def _fields(line: str, separator: str) -> Row:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def split_records(words: str, separator: str, name: str, first_line: int = 1) -> Grid:
    """Cut text into records. A field that is one quotation mark repeats the value above it."""
    words = words if words.isascii() else unicodedata.normalize("NFC", words)
    trim = tidy if re.search("[\0\ufeff\u200b]", words) else str.strip
    source = [*io.StringIO(words, newline="\n"), f'"{_END}"']
    grid = Grid(name, [], [], "line", customary={",": ".,", ";": ""}.get(separator, "."))
    rows, dittos, swallowed, start = grid.rows, [], [], 0
    while start < len(source) - 1:
        offset = start
        rest = map(source.__getitem__, range(start, len(source)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True)
        while start < len(source) - 1:
            try:
                row, stop = list(map(trim, next(reader))), offset + reader.line_num
            except csv.Error:
                row, stop = [], len(source)
            is_odd = stop > start + 1 or (rows and len(row) != len(rows[-1]))
            repeated = is_odd and rows and _with_dittos(source[start:stop], separator, rows[-1])
            if repeated:
                row, stop = repeated, start + 1
                dittos.append(start + first_line)
            elif stop == len(source):
                problem = f"Line {start + first_line} of {name} opens a quotation mark that is never closed."
                raise file_error(name, problem, "Close it, or remove it.", line=start + first_line)
            elif is_odd and rows and _holds_records(source[start + 1 : stop], separator, rows[-1]):
                swallowed.append((start + first_line, stop + first_line - 1))
            if any(row):
                rows.append(row)
                grid.lines.append(start + first_line)
            start = stop
            if repeated:
                break
    grid.notes += _quote_notes(dittos, swallowed)
    return grid


def _with_dittos(lines: list[str], separator: str, above: Row) -> Row | None:
    """The first line as a whole record, if lone quotation marks are all that keep it from being one."""
    if '"' not in lines[0]:
        return None
    cut = re.escape(separator)
    line, count = re.subn(rf'(^|{cut}) *"(?= *({cut}|$))', rf"\1{_DITTO}", lines[0].rstrip("\n"))
    row = list(map(tidy, _fields(line, separator))) if count and line.count('"') % 2 == 0 else []
    following = [line for line in lines[1:3] if line.strip() and _END not in line]
    if len(row) != len(above) or (following and not _holds_records(following, separator, above)):
        return None
    return [same if cell == _DITTO else cell for cell, same in zip(row, above, strict=True)]


def _holds_records(lines: list[str], separator: str, like: Row) -> bool:
    """Whether one of the first lines, if its quotation marks mean nothing, is a record ``like`` another."""
    for line in islice(lines, 3):
        row = _fields(line.replace('"', _DITTO), separator)
        if len(row) == len(like) > 1:
            pairs = zip(row, like, strict=True)
            numbers = [is_number(cell.strip()) for cell, other in pairs if is_number(other)]
            if 2 * sum(numbers) >= len(numbers):
                return True
    return False


def _quote_notes(dittos: list[int], swallowed: list[tuple[int, int]]) -> list[str]:
    notes: list[str] = []
    if dittos:
        done = (
            f"A lone quotation mark is read as a ditto mark, for the value above it: line {labels(dittos)}."
        )
        notes.append(notice(done, "If it means something else, replace it.", place={"line": dittos[0]}))
    if swallowed:
        spans = ", ".join(f"{first} to {last}" for first, last in swallowed[:8])
        done = f"Quotation marks make one row of lines {spans}, which look like separate rows."
        notes.append(notice(done, "If they are, remove the marks.", place={"line": swallowed[0][0]}))
    return notes


class _Body:
    """The lines of a long file that hold its records."""

    def __init__(self, data: bytes, name: str, separator: str, dialect: Dialect, expected: Sequence[str]):
        if b'"' in data and any(f'{separator}"{end}'.encode() in data for end in (separator, "\n")):
            raise _Irregular  # Perhaps ditto marks.
        self.data, self.separator, self.dialect = data, separator, dialect
        self.is_ascii = data.isascii()
        self.overhead = 0  # The memory that its two ends take.
        starts = [np.flatnonzero(ends) + (k * _BLOCK_BYTES + 1) for k, ends in enumerate(_line_ends(data))]
        last = np.array([] if data.endswith(b"\n") else [len(data)], np.intp)
        self.starts = np.concatenate([[0, 0], *starts, last])  # By line number, from 1.
        try:
            self.grid, n_head = self._ends(name)
            self.header, start, stop = locate_table(self.grid, dialect, expected)
        except InputError:  # Splitting all of it will give the same error, or none.
            raise _Irregular from None
        lines = [*self.grid.lines, len(self.starts) - 1]
        self.sample = self.grid.rows[start:stop]
        if start >= n_head or (stop <= n_head and stop < len(self.grid.rows)):
            raise _Irregular
        self.first, self.stop = lines[start], lines[stop]
        self.width = max(len(self.header), median_high(map(len, self.sample)))

    def _ends(self, name: str) -> tuple[Grid, int]:
        """The first and the last rows as one grid, and how many are the first."""
        after = len(self.starts) - 1
        head_end = min(after, SAMPLE_ROWS + 1 + (self.dialect.header_row or 0))
        tail_start = max(head_end, after - _TAIL_LINES - (self.dialect.skip_footer or 0))
        ends = self._bytes(1, head_end), self._bytes(tail_start, after)
        self.overhead = sum(_splitting_bytes(end, self.separator) for end in ends)
        check_size(BYTES_PER_BYTE * len(self.data) + self.overhead, name)
        head = split_records(ends[0].decode(), self.separator, name)
        tail = split_records(ends[1].decode(), self.separator, name, tail_start)
        if head.notes or tail.notes or len(tail.rows) < (self.dialect.skip_footer or 0):
            raise _Irregular
        return replace(head, rows=head.rows + tail.rows, lines=head.lines + tail.lines), len(head.rows)

    def _bytes(self, first: int, stop: int) -> bytes:
        return self.data[self.starts[first] : self.starts[stop]]

    def sheet(self, verbatim: Collection[str]) -> Sheet:
        """All records, with plain numbers already converted."""
        missing = {*MISSING_WORDS, *self.dialect.na} - (DASHES - set(self.dialect.na))
        wanted = {" ".join(name.split()).casefold() for name in verbatim}
        samples = {
            j: [row[j] for row in self.sample if j < len(row) and row[j] not in missing]
            for j in range(len(self.header))
        }
        mark, plain, proven = self._plain_columns(samples)
        plain = [j for j in plain if " ".join(self.header[j].split()).casefold() not in wanted]
        self._check_memory(len(plain))
        words = [j for j in range(self.width) if j not in plain]
        inferred = [j for j in words if _INFERS_TEXT and any(map(is_word, samples.get(j, ())))]
        frame = self._parse(
            names=range(self.width + 1),
            dtype={j: object for j in words if j not in inferred},
            na_values={**{j: [] for j in words}, **{j: list(missing) for j in plain}, self.width: [""]},
            decimal=mark,
        )
        if frame.pop(self.width).notna().any():
            raise _Irregular  # More fields than names.
        columns = dict(frame.items())
        again = [j for j in plain if not _is_as_sampled(columns[j].to_numpy(), samples[j])]
        words += again
        again += [j for j in inferred if not isinstance(columns[j].dtype, pd.StringDtype)]
        if again:
            self._check_memory(self.width - len(words))
            as_text = self._parse(names=range(self.width), usecols=again, dtype=object, na_filter=False)
            columns |= as_text.items()
        lines = self._lines(len(frame), [columns[j] for j in words])
        columns |= {j: self._trimmed(columns[j]) for j in words}
        if any((columns.pop(j) != "").any() for j in range(len(self.header), self.width)):
            raise _Irregular
        if blank := self._blank(list(columns.values()), lines):
            columns, lines = {j: cells.drop(blank) for j, cells in columns.items()}, np.delete(lines, blank)
        sheet = name_columns(self.grid, self.header, list(columns.values()), lines)
        sheet.marks = {mark} if any(j not in words for j in proven) else set()
        return sheet

    def _trimmed(self, cells: pd.Series) -> pd.Series:
        if cells.dtype != object and self.is_ascii:
            return cells.str.strip()
        return pd.Series(list(map(str.strip if self.is_ascii else tidy, cells.tolist())), dtype=object)

    def _plain_columns(self, samples: dict[int, list[str]]) -> tuple[str, list[int], list[int]]:
        """The decimal mark, the columns whose sample is plain numbers under it, and those that prove it."""
        marks = {
            j: decimal_mark(cells[:: len(cells) // 20 + 1])[0] or decimal_mark(cells)[0]
            for j, cells in samples.items()
        }
        votes = list(marks.values())
        mark = self.dialect.decimal or max(".,", key=votes.count)
        is_point_safe = mark == "." and mark in self.grid.customary and "," not in votes
        plain = []
        for j, cells in samples.items():
            joined = "\n".join(cells) + "\n"
            is_sure = marks[j] == mark or self.dialect.decimal or mark not in joined
            is_sure = is_sure or (is_point_safe and joined.count(".") == len(cells))
            if mark != self.separator and is_sure and _PLAIN[mark].fullmatch(joined):
                plain.append(j)
        return mark if mark != self.separator else ".", plain, [j for j in plain if marks[j] == mark]

    def _check_memory(self, n_plain: int) -> None:
        per_row = _NUMBER_BYTES * n_plain + _TEXT_BYTES * (self.width - n_plain) + _ROW_BYTES
        need = BYTES_PER_BYTE * len(self.data) + per_row * (self.stop - self.first)
        check_size(need + self.overhead + _COLUMN_BYTES * self.width, self.grid.name)

    def _parse(self, **options: Any) -> pd.DataFrame:
        stream = io.BytesIO(self.data[: self.starts[self.stop]])
        stream.seek(self.starts[self.first])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Such a column is read again.
            warnings.simplefilter("error", pd.errors.ParserWarning)
            return pd.read_csv(
                stream,
                sep=self.separator,
                header=None,
                index_col=False,
                keep_default_na=False,
                skipinitialspace=b" " in self.data,  # It slows the parser.
                skip_blank_lines=False,
                engine="c",
                **_EXACT,
                **options,
            )

    def _lines(self, n_rows: int, words: list[pd.Series]) -> Indices:
        """The line on which each row starts."""
        if n_rows == self.stop - self.first:
            return np.arange(self.first, self.stop)
        spans, like = np.ones(n_rows, dtype=np.intp), self.sample[0]
        for cells in words:
            breaks = np.fromiter((cell.count("\n") for cell in cells.tolist()), np.intp, n_rows)
            if any(_holds_records(cell.split("\n")[1:], self.separator, like) for cell in cells[breaks > 0]):
                raise _Irregular
            spans += breaks
        if spans.sum() != self.stop - self.first:
            raise _Irregular
        return self.first + np.cumsum(spans) - spans

    def _blank(self, columns: list[pd.Series], lines: Indices) -> list[int]:
        """The rows with nothing written in them, unlike those that say their values are missing."""
        is_empty = np.ones(len(lines), bool)
        for cells in sorted(columns, key=is_text):
            if is_empty.any():
                is_empty &= np.asarray(cells == "" if is_text(cells) else cells.isna())
        padding = f'{self.separator}" \t\n'
        written = {i: self._bytes(lines[i], lines[i] + 1).decode() for i in np.flatnonzero(is_empty).tolist()}
        return [i for i, line in written.items() if not tidy(line.strip(padding)).strip(padding)]


def _is_as_sampled(values: np.ndarray, sample: list[str]) -> bool:
    """Whether all of a column is the kind of number that its sample is, so that its text tells no more."""
    if values.dtype.kind not in "if":
        return False
    if not all(cell.removeprefix("-").isdigit() for cell in sample):
        return True
    known = values if values.dtype.kind == "i" else values[~np.isnan(values)]
    if values.dtype.kind == "f" and not (
        len(known) < len(values) and (known == np.rint(known)).all() and np.abs(known).max() < 2**53
    ):
        return False
    digits = len(sample[0])
    is_even = digits > 2 and all(len(cell) == digits for cell in sample)
    return not (is_even and 0 <= known.min() < 10 ** (digits - 1))  # A shorter one may have leading zeros.
