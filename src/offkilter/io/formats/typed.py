"""Read the files that store a type for each column: Parquet, JSON, maps, SPSS, Stata and SAS."""

import json
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.wording import labels, notice
from offkilter.io.extras import require
from offkilter.io.formats.encoding import standard_name
from offkilter.io.formats.sources import raw_bytes
from offkilter.io.layout.bounds import distinct_names
from offkilter.io.sheet import (
    ROW_NAMES,
    Dialect,
    Sheet,
    as_cell,
    as_text,
    check_size,
    choose,
    file_error,
    guess,
)

STATISTICS_READERS = {
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".por": "read_por",
    ".dta": "read_dta",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}
#: Memory for each number and each word of a table, and for each byte of a map's files.
_NUMBER_BYTES, _TEXT_BYTES, _MAP_EXPANSION = 48, 200, 24
#: GeoJSON names its type or its features within this many bytes.
_PROBE_BYTES = 2**16
_ARROW_DTYPE = re.compile(rb'(?<="numpy_type": )"[^"]*\[pyarrow\]"')


def read_parquet(path: Path, dialect: Dialect) -> Sheet:
    """A table, and the shapes of a GeoParquet file."""
    parquet = require("pyarrow.parquet", f"Reading {path.name}")
    with path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        about = file.metadata
        n_words = sum(file.schema.column(j).physical_type == "BYTE_ARRAY" for j in range(about.num_columns))
        stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        need = about.num_rows * (_NUMBER_BYTES * about.num_columns + _TEXT_BYTES * n_words) + 3 * stored
        check_size(need, path.name)
        geo = json.loads((about.metadata or {}).get(b"geo", "{}"))
        if geo and find_spec("geopandas"):
            return _map_sheet(require("geopandas", f"Reading {path.name}").read_parquet(stream), path.name)
        table = file.read()
    # pandas notes the Arrow types of its columns in a form that it cannot always read back.
    noted = {
        key: _ARROW_DTYPE.sub(b'"object"', value) for key, value in (table.schema.metadata or {}).items()
    }
    frame = table.replace_schema_metadata(noted).to_pandas()
    sheet = typed_sheet(frame.drop(columns=list(geo.get("columns", ()))), path.name)
    if geo:
        sheet.notes.append(notice("The shapes are not read.", "For them, install the extra offkilter[geo]."))
    return sheet


def read_json(path: Path, dialect: Dialect) -> Sheet:
    """GeoJSON, or records: a list of objects, or an object on each line."""
    data = raw_bytes(path)
    if re.search(rb'"(Feature|FeatureCollection|Topology)"', data[:_PROBE_BYTES]):
        return read_map(path, dialect)
    check_size(_MAP_EXPANSION * len(data), path.name)
    words = data.decode(dialect.encoding or json.detect_encoding(data)).strip()
    is_lines = path.suffix.lower() != ".json" or re.match(r"\{.*\}\s*\n\s*\{", words)
    records = (
        [json.loads(line) for line in words.split("\n") if line.strip()] if is_lines else json.loads(words)
    )
    if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        problem = f"{path.name} is JSON, but neither a list of records nor GeoJSON."
        raise file_error(path, problem, "Save it with one object for each row.")
    return typed_sheet(pd.json_normalize(records), path.name)


def read_map(path: Path, dialect: Dialect) -> Sheet:
    """A layer of a geographic file, or a dBase table."""
    geopandas = require("geopandas", f"Reading {path.name}")
    parts = {path, *(part for part in [path.with_suffix(".dbf")] if part.exists())}
    check_size(_MAP_EXPANSION * sum(part.stat().st_size for part in parts), path.name)
    source = path.resolve()
    layer = choose(list(geopandas.list_layers(source)["name"]), dialect.sheet, "layer", path.name)
    frame = geopandas.read_file(source, layer=layer, encoding=dialect.encoding)
    if path.suffix.lower().endswith("json"):  # GDAL passes over a faulty feature in silence.
        data = path.read_bytes()
        n_features = min(len(re.findall(rb'"%b"\s*:' % key, data)) for key in (b"geometry", b"properties"))
        if len(frame) < n_features < 2 * len(frame):
            problem = f"Only {len(frame):,} of the {n_features:,} features of {path.name} can be read."
            raise file_error(path, problem, 'Check that each has the type "Feature".')
    return _map_sheet(frame, path.name)


def _map_sheet(frame: Any, name: str) -> Sheet:
    shapes = [column for column, dtype in frame.dtypes.items() if dtype.name == "geometry"]
    sheet = typed_sheet(pd.DataFrame(frame.drop(columns=shapes)), name)
    if shapes and frame.geometry.notna().any():
        sheet.geometry = frame.geometry
    return sheet


def read_statistics(path: Path, dialect: Dialect) -> Sheet:
    """A table from SPSS, Stata or SAS. Labelled codes are categories, unless declared missing."""
    pyreadstat = require("pyreadstat", f"Reading {path.name}")
    reader = STATISTICS_READERS[path.suffix.lower()]
    read = getattr(pyreadstat, reader)
    options = {"encoding": standard_name(dialect.encoding)} if dialect.encoding else {}
    about = read(
        str(path), metadataonly=True, **options, **({"user_missing": True} if reader == "read_sav" else {})
    )[1]
    n_cells = (about.number_rows or 0) * about.number_columns or path.stat().st_size / 4
    check_size(_TEXT_BYTES * n_cells + 2 * path.stat().st_size, path.name)
    frame = read(str(path), **options)[0]
    value_labels = dict(about.variable_value_labels)
    catalogues = [path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")]
    if reader == "read_sas7bdat" and (catalogue := next(filter(Path.exists, catalogues), None)):
        formats = pyreadstat.read_sas7bcat(str(catalogue), **options)[1].value_labels
        value_labels = {
            name: formats[used] for name, used in about.variable_to_label.items() if used in formats
        }
    codes = {name: frame[name] for name, words in value_labels.items() if _is_labelled(frame[name], words)}
    for name, column in codes.items():
        frame[name] = column.map(value_labels[name]).astype("category")
    sheet = typed_sheet(frame, path.name)
    sheet.codes = {
        name: column.set_axis(sheet.cells.index)
        for name, column in codes.items()
        if column.dtype.kind in "fiu"
    }
    if declared := list(about.missing_ranges):
        done = f"The codes that the file declares missing are read so in {labels(declared)}."
        sheet.notes.append(notice(done, place={"column": declared[0]}))
    if names := list(sheet.codes):
        done = f"Read {labels(names)} as categories, by the labels of their values."
        sheet.notes.append(guess(done, "their codes are measurements", "numeric", names[:1], column=names[0]))
    for name in (name for name in value_labels if name not in codes):
        if used := {
            as_text(code): word for code, word in value_labels[name].items() if frame[name].eq(code).any()
        }:
            done = f"Some values of {labels([name])} have labels, and are kept: " + ", ".join(
                f"{c} ({w})" for c, w in used.items()
            )
            sheet.notes.append(
                guess(f"{done}.", "one marks a missing value", "na", list(used)[-1:], column=name)
            )
    return sheet


def _is_labelled(column: pd.Series, words: dict[Any, str]) -> bool:
    present = column[column.notna() & (column != "")]
    return len(present) > 0 and bool(present.isin(list(words)).all())


def typed_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    """A frame as a sheet, with any labels of its rows as leading columns."""
    if frame.shape[1] == 0:
        raise file_error(name, f"{name} is empty: it has no columns.")
    is_named = any(level is not None for level in frame.index.names)
    is_counted = any(frame.index.equals(pd.RangeIndex(first, first + len(frame))) for first in (0, 1))
    has_row_names = not is_named and not is_counted and ROW_NAMES not in frame.columns
    if has_row_names:
        frame = frame.set_axis(frame.index.to_flat_index()).reset_index(names=ROW_NAMES)
    elif is_named:
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    frame = frame.set_axis([as_text(column) for column in frame.columns], axis=1)
    notes: list[str] = []
    frame.columns = distinct_names(list(frame.columns), notes)
    frame, opaque = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), []
    for column, dtype in frame.dtypes.items():
        if dtype == np.float64:
            frame[column] = frame[column].fillna(np.nan)  # R's NA is a NaN on which arithmetic warns.
        elif dtype.kind not in "fiubmMc" and not isinstance(dtype, pd.CategoricalDtype | pd.PeriodDtype):
            if _is_opaque(next(iter(frame[column].dropna()), "")):
                opaque.append(column)
            elif isinstance(dtype, pd.StringDtype):  # Each distinct text is tidied once.
                codes, texts = pd.factorize(frame[column])
                tidied = np.array([*map(as_cell, texts.tolist()), ""], object)
                frame[column] = pd.Series(tidied[codes], frame.index, object)
            else:
                frame[column] = pd.Series(map(as_cell, frame[column].tolist()), frame.index, object)
    if len(opaque) == frame.shape[1]:
        raise file_error(name, f"{name} holds only binary or nested values.", "Give each value a column.")
    if opaque:
        notes.append(
            notice(f"Left out {labels(opaque)}: binary or nested values.", place={"column": opaque[0]})
        )
    return Sheet(name, frame.drop(columns=opaque), "row", notes, has_row_names, customary=".")


def _is_opaque(value: Any) -> bool:
    if isinstance(value, bytes):
        return not (value.isascii() and value.decode().isprintable())
    return isinstance(value, dict | list | np.ndarray)
