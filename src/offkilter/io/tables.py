"""Read a file as a typed table under the user's ids. `offkilter.columns` decides what each column is."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from offkilter.columns import Column, Schema, TypedTable, Unreadable, infer, numerals, read, roles
from offkilter.columns.cells import as_label
from offkilter.columns.hashing import are_distinct
from offkilter.columns.schema import checked_types
from offkilter.core.errors import InputError
from offkilter.core.wording import label
from offkilter.io import notes
from offkilter.io.formats import open_sheet
from offkilter.io.sheet import ROW_NAMES, SAMPLE_ROWS, Dialect, Sheet, as_cell, guess, is_word, match_name

Kind = Literal["id", "number", "category", "date", "text", "empty", "excluded"]

#: The name of a column that is preferred as the id of the rows.
_ID_NAME = re.compile(r"(?i:(.*[_ .])?id|id[_ .].*|index|rownames)|.*[a-z](Id|ID)")
_SHAPE = re.compile(r"(MULTI)?(POINT|LINESTRING|POLYGON) ?Z? ?\(")


@dataclass(frozen=True)
class Table:
    """A file's data, and how it was understood.

    Attributes
    ----------
    name : str
        The file's name.
    frame : DataFrame
        The columns of numbers and of categories, indexed by the ids or else by row numbers from 1.
    kinds : dict
        Every column's kind: ``"id"``, ``"number"``, ``"category"``, ``"date"``, ``"text"`` (most
        rows have words of their own), ``"empty"`` or ``"excluded"``.
    notes : list of str
        What was skipped or inferred.
    geometry : GeoSeries or None
        The shapes in a geographic file, with the index of ``frame``.
    dates : DataFrame
        The columns of dates, with the same index.
    schema : Schema
        The role of each column that was typed, the reason for it, and how its cells were read.
    unreadable : list
        The cells that are no date in a column of dates, each with its ``position``, ``column`` and ``text``.
    """

    name: str
    frame: pd.DataFrame
    kinds: dict[str, Kind]
    notes: list[str]
    geometry: Any = None
    dates: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    schema: Schema = field(default=Schema(pd.Index([]), ()), kw_only=True)
    unreadable: list[Unreadable] = field(default_factory=list, kw_only=True)

    @property
    def numbers(self) -> pd.DataFrame:
        """The columns of numbers alone."""
        return self.frame[[name for name, kind in self.kinds.items() if kind == "number"]]


def read_table(
    path: str | PathLike[str],
    *,
    id: str | Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    categorical: Sequence[str] = (),
    numeric: Sequence[str] = (),
    types: Mapping[str, str] | None = None,
    max_codes: int = 0,
    dialect: Dialect | None = None,
) -> Table:
    """Read a table as people save it: as text, a workbook, a map, or from statistical software.

    Parameters
    ----------
    path : path-like
        Its ending tells its format.
    id : str or sequence of str, optional
        The column, or columns, that name each row; they are kept as text. By default a column
        of distinct labels serves, if there is one.
    columns, exclude : sequence of str, optional
        The only columns to read, and those to leave out.
    categorical, numeric : sequence of str, optional
        Columns whose kind is not to be detected.
    types : dict, optional
        The same for any role: ``"number"``, ``"category"``, ``"date"``, ``"identifier"`` or ``"text"``.
    max_codes : int
        A column with at most this many distinct whole numbers, each repeated, holds categories.
    dialect : Dialect, optional
        Settles what cannot be detected about the file.

    Returns
    -------
    Table

    See Also
    --------
    read_edges : Read a graph.
    write_table : Save results.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rain.csv")
    ...     _ = path.write_text("Rain in May\\n\\ncode;mm\\n01;12,5\\n2A;7,25\\nNA;30\\n")
    ...     table = read_table(path)
    >>> table.frame["mm"].to_dict()
    {'01': 12.5, '2A': 7.25, 'NA': 30.0}
    """
    dialect, ids, categorical = dialect or Dialect(), _listed(id), _listed(categorical)
    checked_types(types, pd.Index(list(types) if isinstance(types, Mapping) else []))
    declared = [(name, "category") for name in categorical] + [(name, "number") for name in _listed(numeric)]
    declared += [*(types or {}).items(), *((name, "excluded") for name in _listed(exclude))]
    verbatim = [*ids, *(name for name, role in declared if role != "number")]
    sheet = open_sheet(Path(path), dialect, [*ids, *_listed(columns)], verbatim)
    chosen = None if columns is None else _listed(columns)
    return type_sheet(sheet, dialect, ids, declared, chosen, max_codes=max_codes)


def _listed(names: str | Sequence[str] | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else list(names)


def type_sheet(
    sheet: Sheet,
    dialect: Dialect,
    ids: Sequence[str] = (),
    declared: Iterable[tuple[str, str]] = (),
    columns: Sequence[str] | None = None,
    *,
    max_codes: int | None = 0,
    spared: Sequence[str] = (),
    lenient: bool = False,
) -> Table:
    """Learn the schema of ``sheet``, convert it, and name its rows.

    Parameters
    ----------
    declared : pairs
        Columns, each with a role or with "excluded".
    columns : sequence of str, optional
        The only columns to read, beside those declared.
    max_codes : int or None
        As in `read_table`. With None, the schema alone decides whether a few values are a category.
    spared : sequence of str
        Columns that are never taken for the id.
    lenient : bool
        Whether a word among numbers gets a note, and is no error.
    """
    ids = [sheet.find(name) for name in ids]
    given = _declarations(sheet, [*((name, "id") for name in ids), *declared])
    chosen = None if columns is None else [sheet.find(name) for name in columns]
    free = [name for name in sheet.cells if name not in given and name not in (chosen or spared)]
    row_names = [name for name in sheet.cells.columns[: sheet.has_row_names] if name in free]
    unread = {name for name, role in given.items() if role in ("id", "excluded")}
    unread.update(row_names, free if chosen is not None else ())
    names = [name for name in sheet.cells if name not in unread]

    notes.refuse_uncalculated(sheet, [*ids, *names])
    typed = _read(sheet, dialect, names, {name: given[name] for name in names if name in given}, max_codes)
    notes.report_decimal_marks(sheet, typed, dialect)

    typed_columns = dict(typed.schema.items())
    if not (are_given := bool(ids)):
        named = [name for name, role in given.items() if role == "identifier"]
        ids = _first_distinct(sheet, chain(named, _id_candidates(sheet, free, typed_columns)))
    plain_ids = [
        name for name in ids if name in typed_columns and _is_plain_id(sheet, name, typed_columns[name])
    ]
    sheet.notes += notes.role_notes(sheet, {n: c for n, c in typed_columns.items() if n not in plain_ids})
    return _table(sheet, dialect, typed, _index(sheet, ids, are_given), ids, lenient)


def convert_sheet(
    sheet: Sheet, dialect: Dialect, fitted: Table, names: Sequence[str], ids: Sequence[str], lenient: bool
) -> Table:
    """The columns ``names`` of new rows, converted by the schema of the ``fitted`` table.

    The columns of ``sheet`` take the fitted spelling of their names. One that is absent is refused. The
    decimal mark is the fitted one, unless the file as a whole shows the other.
    """
    sheet.rename({sheet.find(name): name for name in names})
    ids = [sheet.find(name) for name in ids]
    notes.refuse_uncalculated(sheet, [*ids, *names])
    columns = {name: fitted.schema[name] for name in names}
    numbers = {name: column for name, column in columns.items() if column.role == "number" or column.ordered}
    shown = sheet.shown_marks(numbers) or set(dialect.decimal or ())
    if shown == {dialect.decimal} or (
        len(shown) == 1 and shown.isdisjoint(c.decimal for c in numbers.values())
    ):
        columns |= {name: replace(column, decimal=min(shown)) for name, column in numbers.items()}
    schema = Schema(pd.Index(names), tuple(columns.values()), na=tuple(dialect.na))
    typed = schema.convert(_stored(sheet, names, schema.used("number")))
    sheet.notes += [] if shown else notes.fitted_mark_notes(sheet, numbers)
    if not (are_given := bool(ids)) and len(sheet.cells):
        before = [match_name(name, sheet.cells) for name, kind in fitted.kinds.items() if kind == "id"]
        others = [name for name in sheet.cells if name not in names]
        ids = _first_distinct(sheet, chain(filter(None, before), _id_candidates(sheet, others, {})))
    return _table(sheet, dialect, typed, _index(sheet, ids, are_given), ids, lenient)


def read_numbers(sheet: Sheet, dialect: Dialect, names: Sequence[str]) -> pd.DataFrame:
    """Some columns that must hold numbers."""
    typed = _read(sheet, dialect, names, dict.fromkeys(names, "number"), None)
    notes.report_decimal_marks(sheet, typed, dialect)
    notes.report_unreadable(sheet, typed, lenient=False)
    return typed.frame


def _declarations(sheet: Sheet, declared: Iterable[tuple[str, str]]) -> dict[str, str]:
    given: dict[str, str] = {}
    for wanted, role in declared:
        name = sheet.find(wanted)
        if given.setdefault(name, role) != role and (given[name], role) != ("id", "identifier"):
            problem = f"Column {label(name)} is given both as {given[name]} and as {role}."
            raise InputError(problem, "Keep one.", place={"column": name})
    return given


def _stored(sheet: Sheet, names: Sequence[str], numbers: Iterable[str]) -> pd.DataFrame:
    """Some columns, with the codes in place of the labels of those that are to be ``numbers``."""
    return sheet.cells[list(names)].assign(**{n: sheet.codes[n] for n in numbers if n in sheet.codes})


def _read(
    sheet: Sheet, dialect: Dialect, names: Sequence[str], types: dict[str, str], max_codes: int | None
) -> TypedTable:
    """`offkilter.columns.read`, with what the file says of its numbers."""
    cells = _stored(sheet, names, (name for name, role in types.items() if role == "number"))
    if not names:
        return TypedTable(Schema(cells.columns, ()), cells, [], sheet.name)
    decimal = dialect.decimal or min(sheet.marks, default=None)
    choose = roles.infer if max_codes is None else partial(_infer_with_codes, max_codes)
    return read(cells, types=types, decimal=decimal, na=dialect.na, choose=choose, copy=False)


def _infer_with_codes(max_codes: int, column: roles.Evidence) -> Column:
    """Whole numbers are a category if they have at most ``max_codes`` values, and not otherwise."""
    found = roles.infer_without_scales(column)
    if (
        max_codes
        and found.role == "number"
        and column.is_whole
        and column.are_few(len(column.distinct), max_codes)
    ):
        return roles.declare(column, "category", f"has only {len(column.distinct)} values")
    return found


def _id_candidates(sheet: Sheet, names: Sequence[str], known: Mapping[str, Column]) -> Iterable[str]:
    """In order: worded row names, a column called id, labels, dates, numbered rows, and other identifiers."""
    row_names = [name for name in sheet.cells.columns[: sheet.has_row_names] if name in names]
    yield from (name for name in row_names if not sheet.holds_numbers(name))
    if unknown := [name for name in names if name not in known]:
        known = {**known, **dict(infer(sheet.cells[unknown]).items())}
    kinds = {name: _kind(known[name]) for name in names}
    yield from (name for name in names if _ID_NAME.fullmatch(name) and kinds[name] != "number")
    yield from (name for name in names if kinds[name] in ("text", "category"))
    yield from (name for name in names if kinds[name] == "date")
    yield from row_names
    yield from (name for name in names if kinds[name] == "excluded")


def _first_distinct(sheet: Sheet, names: Iterable[str]) -> list[str]:
    """The first of some columns that names each row once, if any does."""
    for name in names:
        if sheet.cells[name].iloc[:SAMPLE_ROWS].is_unique and not _SHAPE.match(
            str(sheet.cells[name].iloc[0])
        ):
            ids = sheet.ids(name)
            if are_distinct(ids) and (ids != "").all():
                return [name]
    return []


def _is_plain_id(sheet: Sheet, name: str, column: Column) -> bool:
    """Whether nobody would take an id for a measurement, so that it needs no note."""
    has_words = sheet.is_text(name) and any(map(is_word, sheet.cells[name].iloc[:SAMPLE_ROWS]))
    return has_words or column.role == "date" or bool(_ID_NAME.fullmatch(name))


def _kind(column: Column) -> Kind:
    """A role as `Table.kinds` has it. Identifiers of words or codes count as text, and others as excluded."""
    if column.role == "identifier":
        return "text" if column.step in ("words", "codes") else "excluded"
    return "empty" if column.step == "empty" else column.role


def _table(
    sheet: Sheet, dialect: Dialect, typed: TypedTable, index: pd.Index, ids: Sequence[str], lenient: bool
) -> Table:
    """The converted columns under their ids, with the notes on them."""
    notes.report_unreadable(sheet, typed, lenient)
    sheet.notes += notes.number_notes(sheet, typed, dialect)
    kinds: dict[str, Kind] = dict.fromkeys(sheet.cells, "excluded")
    kinds.update({name: _kind(column) for name, column in typed.schema.items()})
    kinds.update(dict.fromkeys(ids, "id"))
    values, dates = {}, {}
    for name, column in typed.schema.items():
        cells = typed.frame[name]
        if column.role == "date":
            dates[name] = cells.array
            if lenient and column.ambiguous:
                done = f"{label(column.ambiguous)} in column {label(name)} is read with the {column.form}."
                sheet.notes.append(guess(done, "that is wrong", "exclude", [name], column=name))
        elif column.ordered:  # As numbers, so that a detector finds the same scale in them.
            values[name] = cells.astype(object).infer_objects().to_numpy()
        elif kinds[name] == "category":
            cells = cells.cat.rename_categories([as_label(level) for level in cells.cat.categories])
            sheet.notes += notes.level_notes(name, cells, name == sheet.cells.columns[0])
            values[name] = cells.array
        elif kinds[name] == "number":
            values[name] = cells.set_axis(index)
    geometry = None if sheet.geometry is None else sheet.geometry.set_axis(index)
    frame, dated = pd.DataFrame(values, index, copy=False), pd.DataFrame(dates, index)
    schema, unreadable = typed.schema, typed.unreadable
    return Table(
        sheet.name, frame, kinds, sheet.notes, geometry, dates=dated, schema=schema, unreadable=unreadable
    )


def _index(sheet: Sheet, ids: Sequence[str], are_given: bool) -> pd.Index:
    """The ids of the rows. Those that the user gave are not yet known to be distinct."""
    if not ids:
        return pd.RangeIndex(1, len(sheet.cells) + 1, name=ROW_NAMES)
    keys = [sheet.keys(name) for name in ids]
    index = pd.MultiIndex.from_arrays(keys, names=ids) if len(ids) > 1 else keys[0]
    if are_given and not are_distinct(keys[0]) and index.has_duplicates:
        second = int(np.argmax(index.duplicated()))
        first = list(index).index(index[second])
        raise InputError(
            f"{' and '.join(map(label, ids))} must name each row once, but {label(index[second])} is on "
            f"{sheet.unit} {sheet.cells.index[first]} and again on {sheet.place(second)}.",
            "Correct it, or choose another id.",
            argument="id",
            place=sheet.where(second, ids[0]),
        )
    return index


def whole_table(sheet: Sheet, table: Table) -> pd.DataFrame:
    """All columns, and last any wrong totals: plain numbers and dates as such, the rest as written."""
    columns = {}
    for name, cells in sheet.cells.items():
        values, column = cells, table.schema[name] if name in table.schema.names else None
        if sheet.is_text(name):
            values = pd.Series([_as_written(cell, table.kinds[name]) for cell in cells], cells.index, object)
            if column and (column.role == "number" or column.step == "calendar_dates") and not column.unit:
                read = table.dates.get(name, table.frame.get(name))
                if read is not None and not (column.ambiguous and column.role == "date"):
                    values = values.mask(read.notna().to_numpy(), read.to_numpy(object))
        columns[name] = values
    totals = [
        total.cells.map(lambda cell: _as_written(as_cell(cell), "excluded")) for total in sheet.wrong_totals
    ]
    frame = pd.DataFrame(columns)
    return pd.concat([frame.astype(object), pd.DataFrame(totals)]) if totals else frame


def _as_written(cell: str, kind: Kind) -> str | float:
    """A cell as a number, if that would be written the same way."""
    is_plain = kind != "text" and re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?", cell)
    is_sure = isinstance(cell, numerals.Stored) or "." not in cell or kind == "excluded"
    return float(cell) if is_plain and is_sure else str(cell)
