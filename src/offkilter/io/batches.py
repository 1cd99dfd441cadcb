"""Read a folder, or one long CSV or Parquet file, in batches of bounded size."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

import pandas as pd

from offkilter.core.errors import InputError
from offkilter.core.partitions import sample_batches
from offkilter.core.progress import announce
from offkilter.core.wording import labels, text
from offkilter.io.extras import require
from offkilter.io.formats.delimited import FEWEST_LINES, read_delimited
from offkilter.io.formats.sources import COMPRESSED, reading
from offkilter.io.formats.typed import typed_sheet
from offkilter.io.sheet import Dialect, Sheet, as_cell, file_error

#: The size of a batch: of text in bytes, and of Parquet in cells. Larger ones save no time.
BATCH_BYTES, BATCH_CELLS = 8 * 2**20, 1_000_000
#: From this size on, a file is long. Read whole, it would take over about 2 GB of memory.
LONG_BYTES, LONG_CELLS = 256 * 2**20, 25_000_000
#: Compressed text is taken to be this many times as long as its file.
_COMPRESSION = 3
#: A quotation mark that is still open after this many lines is part of a value, as in 5" nails.
_LONGEST_FIELD_LINES = 1000

_PARQUET, _TEXT = (".parquet", ".pq"), (".csv", ".tsv")
_LINE_NUMBERS = re.compile(r"\b[Ll]ines? \d+(?:(?:, | to | and )\d+)*")


class Batch(NamedTuple):
    """Some records of a ``file``, of which ``before`` come earlier."""

    file: Path
    before: int
    sheet: Sheet


def is_long(path: Path) -> bool:
    """Whether ``path`` is a CSV or Parquet file that is better not read whole."""
    with suppress(OSError, ValueError):  # Reading it whole will name the fault.
        if path.is_file() and path.suffix.lower() in _PARQUET:
            about = require("pyarrow.parquet", f"Reading {path.name}").read_metadata(path)
            return bool(about.num_rows * about.num_columns >= LONG_CELLS)
        if path.is_file() and _has_batches(path):
            return (
                path.stat().st_size * (_COMPRESSION if path.suffix.lower() in COMPRESSED else 1) >= LONG_BYTES
            )
    return False


def _has_batches(path: Path) -> bool:
    inner = path.with_suffix("") if path.suffix.lower() in COMPRESSED else path
    return path.suffix.lower() in _PARQUET or inner.suffix.lower() in _TEXT


@dataclass(frozen=True)
class Source:
    """A table that is read more than once, from the ``files`` at ``path``."""

    path: Path
    files: list[Path]
    dialect: Dialect

    @classmethod
    def at(cls, path: Path, dialect: Dialect) -> "Source":
        """One file, or all CSV and Parquet files under a folder, but for names that begin with . or _."""
        if not path.is_dir():
            with reading(path):
                if not (path.is_file() and _has_batches(path)):
                    problem = f"{path} cannot be read in batches: only CSV, TSV and Parquet files can."
                    raise file_error(path, problem, "Save it as one of those.")
            return cls(path, [path], dialect)
        files = [
            file
            for file in sorted(path.rglob("*"))
            if _has_batches(file)
            and not file.is_dir()
            and not any(part.startswith((".", "_")) for part in file.relative_to(path).parts)
        ]
        if not files:
            raise file_error(
                path, f"The folder {path} holds no CSV, TSV or Parquet file.", "Name a file in it."
            )
        return cls(path, files, dialect)

    def batches(self, verbatim: Collection[str] = ()) -> Iterator[Batch]:
        """All records in order. The columns named in ``verbatim`` stay text. Progress is announced."""
        sizes, names = [file.stat().st_size if file.exists() else 0 for file in self.files], None
        done, total = 0, sum(sizes)
        for file, size in zip(self.files, sizes, strict=True):
            before, name = 0, self.name_of(file)
            for sheet, share in _sheets(file, name, self.dialect, verbatim):
                names = sheet.cells.columns if names is None else names
                if len(others := names.symmetric_difference(sheet.cells.columns)):
                    problem = (
                        f"{name} and {self.name_of(self.files[0])} differ in the columns {labels(others)}."
                    )
                    raise file_error(file, problem, "Give all files the same columns, or scan them apart.")
                if len(sheet.cells):
                    yield Batch(file, before, replace(sheet, cells=sheet.cells[names]))
                before += len(sheet.cells)
                announce(name, (done + share * size) / total)
            done += size

    def name_of(self, file: Path) -> str:
        """A file's name, from the folder on."""
        return file.name if file == self.path else file.relative_to(self.path).as_posix()

    def sample(self, verbatim: Collection[str] = ()) -> tuple[Sheet, int]:
        """The sample as one sheet with the notes on all batches, and the number of all rows."""
        name, notes, about = self.path.resolve().name, dict[str, None](), list[Sheet]()

        def cells() -> Iterator[pd.DataFrame]:
            for _, _, sheet in self.batches(verbatim):
                notes.update(dict.fromkeys(sheet.notes))
                about.append(replace(sheet, cells=pd.DataFrame()))
                yield sheet.cells
            if not about:
                raise file_error(self.path, f"{name} has column names but no rows of data.")

        sample, n_rows = sample_batches(cells())
        for column in sample.columns[sample.dtypes == "object"]:  # Some batches may have had only numbers.
            written = [cell if isinstance(cell, str) else as_cell(cell) for cell in sample[column]]
            sample[column] = pd.Series(written, sample.index, object)
        sample.index += 1
        marks = {mark for sheet in about for mark in sheet.marks}
        return replace(about[0], name=name, cells=sample, unit="row", notes=list(notes), marks=marks), n_rows


def _sheets(
    file: Path, name: str, dialect: Dialect, verbatim: Collection[str]
) -> Iterator[tuple[Sheet, float]]:
    """The batches of one file, each with the share of the file that has then been read."""
    with reading(file), file.open("rb") as stream:
        if file.suffix.lower() in _PARQUET:
            yield from _parquet_sheets(stream, name)
            return
        size, unpack = file.stat().st_size, COMPRESSED.get(file.suffix.lower())
        for sheet in _text_sheets(unpack(stream) if unpack else stream, name, dialect, verbatim):
            yield sheet, stream.tell() / size


def _parquet_sheets(stream: IO[bytes], name: str) -> Iterator[tuple[Sheet, float]]:
    parquet = require("pyarrow.parquet", f"Reading {name}")
    # Without these two, Arrow would hold a whole row group, which may be the whole file.
    file = parquet.ParquetFile(stream, pre_buffer=False, buffer_size=2**16)
    stored_index = re.compile(r"__index_level_\d+__|__null_dask_index__")
    columns = [column for column in file.schema_arrow.names if not stored_index.fullmatch(column)]
    done = 0
    for part in file.iter_batches(
        BATCH_CELLS // max(len(columns), 1) + 1, columns=columns, use_threads=False
    ):
        sheet = typed_sheet(part.to_pandas(ignore_metadata=True, use_threads=False), name)
        sheet.cells.index += done
        done += len(part)
        yield sheet, done / file.metadata.num_rows


def _text_sheets(
    stream: IO[bytes], name: str, dialect: Dialect, verbatim: Collection[str]
) -> Iterator[Sheet]:
    """Each block is read below the file's first lines, so that all get the same header and separator."""
    head = _whole_records(b"".join(islice(stream, FEWEST_LINES + (dialect.header_row or 0))), stream)
    block, n_head, skipped = _next_block(stream), len(head.splitlines()), 0
    if block and b"\0" in head:
        raise file_error(
            name, f"{name} is not text of a kind that can be read in batches.", "Save it as UTF-8."
        )
    while True:
        following = _next_block(stream)
        if len(following) < BATCH_BYTES / 2:  # Notes at the end must lie in one block.
            block, following = block + following, b""
        try:
            sheet = read_delimited(
                head + block, name, replace(dialect, skip_footer=0) if following else dialect, (), verbatim
            )
        except InputError as error:
            problem = _renumbered(error.problem, n_head, skipped)
            raise file_error(name, problem, error.remedy, error.argument) from None
        if skipped:
            sheet.cells = sheet.cells[sheet.cells.index > n_head]
            sheet.cells.index += skipped
            sheet.notes = [_renumbered(note, n_head, skipped) for note in sheet.notes]
        yield sheet
        if not following:
            return
        skipped, block = skipped + block.count(b"\n"), following


def _next_block(stream: IO[bytes]) -> bytes:
    return _whole_records(stream.read(BATCH_BYTES) + stream.readline(), stream)


def _whole_records(lines: bytes, stream: IO[bytes]) -> bytes:
    """``lines``, and as many more as close a quoted field."""
    more, is_open = list[bytes](), lines.count(b'"') % 2
    while is_open and len(more) < _LONGEST_FIELD_LINES:
        more.append(stream.readline())
        is_open ^= more[-1].count(b'"') % 2
    return b"".join([lines, *more])


def _renumbered(message: str, n_head: int, skipped: int) -> str:
    """A message about a block, with the line numbers of the file."""

    def shifted(place: re.Match[str]) -> str:
        return re.sub(r"\d+", lambda line: str(int(line[0]) + skipped * (int(line[0]) > n_head)), place[0])

    pieces = getattr(message, "pieces", (message,))
    return text(*(_LINE_NUMBERS.sub(shifted, piece) if isinstance(piece, str) else piece for piece in pieces))
