"""Open a file of any supported format as a sheet, or as an array."""

import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from offkilter.core.wording import label, notice
from offkilter.io.formats import arrays, sources, typed, workbooks
from offkilter.io.formats.delimited import read_delimited
from offkilter.io.layout.bounds import find_table
from offkilter.io.layout.totals import set_summaries_aside
from offkilter.io.sheet import Dialect, Sheet, file_error

WEIGHTS_FILES = (".gal", ".gwt", ".kwt")
GRAPH_FILES = (*WEIGHTS_FILES, ".graphml", ".gexf", ".gml", ".mtx")

_WORKBOOKS = {
    **dict.fromkeys((".xlsx", ".xlsm"), workbooks.read_xlsx),
    **dict.fromkeys((".xls", ".xlsb", ".ods"), workbooks.read_other_workbook),
}
_ARRAYS = {
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
    ".mat": arrays.read_mat,
    **dict.fromkeys((".rds", ".rda", ".rdata"), arrays.read_r),
}
_TYPED = {
    **dict.fromkeys((".parquet", ".pq", ".geoparquet"), typed.read_parquet),
    **dict.fromkeys((".shp", ".geojson", ".gpkg", ".dbf"), typed.read_map),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), typed.read_json),
    **dict.fromkeys(typed.STATISTICS_READERS, typed.read_statistics),
}
_NOT_TEXT = {*_WORKBOOKS, *_ARRAYS, *_TYPED, *GRAPH_FILES}
_TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".edgelist")
_REFUSED = (".numbers", ".feather", ".arrow", ".pkl", ".pickle", ".h5", ".hdf5", ".nc", ".swm")


def open_sheet(
    path: Path,
    dialect: Dialect,
    expected: Sequence[str] = (),
    verbatim: Collection[str] = (),
    *,
    may_be_empty: bool = False,
) -> Sheet:
    """The records in ``path``, without rows that summarise others. ``-`` is text on standard input.

    A row with all the ``expected`` names is the header. Columns named in ``verbatim`` are kept as written.
    """
    with unpacked(path, dialect) as (inner, inner_dialect, notes):
        sheet = read_sheet(inner, inner_dialect, expected, verbatim)
    sheet.notes[:0] = notes
    if not may_be_empty:
        sheet.require_rows()
    if dialect.skip_footer != 0 and len(sheet.cells):
        set_summaries_aside(sheet, dialect)
    return sheet


@contextmanager
def unpacked(path: Path, dialect: Dialect) -> Iterator[tuple[Path, Dialect, list[str]]]:
    """A file that a format's own library can open, how to read it, and a note if it came from an archive."""
    suffix = path.suffix.lower()
    is_compressed = suffix in sources.COMPRESSED and path.with_suffix("").suffix.lower() in _NOT_TEXT
    with sources.reading(path):
        if suffix != ".zip" and not is_compressed:
            yield path, dialect, []
            return
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            if is_compressed:
                inner = Path(folder, path.stem)
                inner.write_bytes(sources.decompressed(sources.raw_bytes(path), path.name))
                yield inner, dialect, []
            else:
                inner, wanted = sources.unzip(path, dialect.sheet, {*_NOT_TEXT, *_TEXT}, Path(folder))
                note = notice(f"Read {label(inner.name)} from {path.name}.", argument="sheet")
                yield inner, replace(dialect, sheet=wanted), [note]


def read_sheet(
    path: Path, dialect: Dialect, expected: Sequence[str] = (), verbatim: Collection[str] = ()
) -> Sheet:
    """All the records of a file that is `unpacked`, read by its ending."""
    suffix = _true_ending(path)
    if suffix in _WORKBOOKS:
        return find_table(_WORKBOOKS[suffix](path, dialect.sheet), dialect, expected)
    if suffix in _ARRAYS:
        return typed.typed_sheet(arrays.as_frame(_ARRAYS[suffix](path, dialect), path.name), path.name)
    if suffix in _TYPED:
        return _TYPED[suffix](path, dialect)
    name = "standard input" if sources.is_stdin(path) else path.name
    data = sources.raw_bytes(path)
    checksum = None if path.is_file() else sources.checksum([data])
    sheet = read_delimited(sources.decompressed(data, name), name, dialect, expected, verbatim)
    sheet.checksum = checksum
    return sheet


def _true_ending(path: Path) -> str:
    """The ending of a table's format. Many programs give text the ending of a workbook."""
    suffix = path.suffix.lower()
    if suffix in GRAPH_FILES:
        raise file_error(
            path, f"{path.name} holds a graph, not a table.", "Give it as the edges of a network."
        )
    if suffix in _REFUSED:
        raise file_error(
            path, f"{path.name}: {suffix} files are not read.", "Save it as CSV, xlsx or Parquet."
        )
    if suffix == ".xls":
        with path.open("rb") as stream:
            return suffix if stream.read(3).startswith((b"\xd0\xcf", b"PK\x03", b"\x09")) else ".txt"
    return suffix


def may_hold_array(path: Path) -> bool:
    """Whether the format of ``path`` can store an array of three dimensions."""
    return path.suffix.lower() in _ARRAYS


def open_stored(path: Path, dialect: Dialect) -> Any:
    """The array, sparse matrix or data frame in a NumPy, MATLAB or R file."""
    with sources.reading(path):
        return _ARRAYS[path.suffix.lower()](path, dialect)
