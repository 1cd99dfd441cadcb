"""From the shared schema to the columns that the scan models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns import Column, Schema, TypedTable, read
from offkilter.columns.dates import as_numbers
from offkilter.columns.tables import refuse_nested
from offkilter.core.containers import checked_frame
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, spelled, text
from offkilter.scan.cellwise.view import CellView
from offkilter.scan.checks import Finding
from offkilter.scan.encoding import Category, Number

#: With fewer rows nothing can be compared.
_FEWEST_ROWS = 5
#: A new date this many seconds after the fitted ones, ten years, is tested all the same.
_HORIZON = 10 * 365 * 86_400.0
#: Whole numbers that mostly lie within a century of this are written as years.
_YEAR, _CENTURY = 1950, 100


def read_fitted(X: Any, types: Mapping[Any, str] | None) -> tuple[pd.DataFrame, TypedTable]:
    """``X`` as it is written, and by the schema that it sets."""
    if is_copied := type(X) is np.ndarray and X.ndim == 2:
        X = np.array(X, order="F")  # Every later step reads whole columns.
    given = checked_frame(X, "X")
    if isinstance(X, np.ndarray) and X.dtype == object:  # scikit-learn expects an error here.
        for _, column in given.items():
            refuse_nested(column, "X")
    _check_length(given)
    return given, read(given, types=types, copy=not is_copied)


def screened(table: TypedTable, may_leave_none: bool) -> TypedTable:
    """The table with its constant and empty columns set aside. A total stays, so a wrong one is found."""
    empty = [name for name in table.schema.used("number") if not np.isfinite(table.frame[name]).any()]
    table = replace(table, schema=table.schema.without(dict.fromkeys(empty, "is empty")))
    try:
        table = table.screened(collinear=False)
        _check_length(table.frame[table.schema.used()])
    except InputError:
        if not may_leave_none:
            raise
        return replace(table, schema=table.schema.without(dict.fromkeys(table.schema.used(), "is constant")))
    return table


def modelled_columns(table: TypedTable, errors: Sequence[Finding]) -> pd.DataFrame:
    """The columns in use, with rating scales as numbers, durations as such, and codes as missing values."""
    columns = {name: table.frame[name] for name in table.schema.used()}
    for name, values in columns.items():
        if _is_rating(table.schema[name]):
            columns[name] = pd.Series(as_numbers(values), values.index)
        elif table.schema[name].is_duration:
            columns[name] = pd.to_timedelta(values, "s")
    frame = pd.DataFrame(columns, table.frame.index, copy=False)
    return without_cells(frame, [error for error in errors if error.is_missing])


def without_cells(frame: pd.DataFrame, errors: Sequence[Finding]) -> pd.DataFrame:
    """``frame`` with the cells of these findings missing."""
    frame = frame.copy(deep=False)
    for error in errors:
        if error.column is not None and error.column in frame:
            frame[error.column] = frame[error.column].mask(np.isin(np.arange(len(frame)), error.positions))
    return frame


def warn_of_unread(given: pd.DataFrame, table: TypedTable) -> None:
    """Warn of what new rows leave untested: an empty column, or a word where a number is due."""
    table.warn_empty()
    schema = table.schema
    if any(map(_is_rating, schema.columns)):
        columns = tuple(replace(own, role="number") if _is_rating(own) else own for own in schema.columns)
        table = replace(schema, columns=columns).convert(given)
    table.warn_unreadable()


def last_dates(cells: CellView) -> list[tuple[Number, float]]:
    """Each column of dates, with its last one that is no outlier, in seconds."""
    found = []
    for column, (_, upper) in zip(cells.columns, cells.bounds, strict=True):
        if isinstance(column, Number) and column.dtype.kind == "M":
            regular = column.knots <= column.decode(column.transform.inverse(upper))
            found.append((column, float(column.knots[regular].max(initial=column.centre))))
    return found


def without_later_dates(frame: pd.DataFrame, ends: list[tuple[Number, float]]) -> pd.DataFrame:
    """New rows with their unseen dates after the fitted period made missing: time moving on is no error."""
    frame = frame.copy(deep=False)
    for column, last in ends:
        dates = as_numbers(frame[column.name])
        is_later = (dates > last) & (dates < last + _HORIZON) & ~np.isin(dates, column.knots)
        frame[column.name] = frame[column.name].mask(is_later)
    return frame


def notations(schema: Schema, columns: Sequence[Number | Category]) -> dict[Any, str]:
    """The numbers that their owner writes as per cents or as years."""
    found = {}
    for column in columns:
        if schema[column.name].unit == "%":
            found[column.name] = "%"
        elif (
            isinstance(column, Number)
            and column.is_whole
            and abs(column.centre - _YEAR) + column.scale < _CENTURY
        ):
            found[column.name] = "year"
    return found


def set_aside(schema: Schema) -> dict[Any, str]:
    """The columns that are not used, each with the cause in a word or two."""
    causes = {}
    for name, reason in schema.unused.items():
        is_id = schema[name].role == "identifier" and schema[name].step != "words"
        is_idle = name in schema.set_aside or schema[name].step == "empty"
        causes[name] = reason.removeprefix("is ") if is_idle else "id" if is_id else "names or free text"
    return causes


def _is_rating(column: Column) -> bool:
    """Whether it holds a few whole numbers, as a five-point scale does. Two values have no order to use."""
    return column.role == "category" and column.ordered and len(column.levels) > 2


def _check_length(frame: pd.DataFrame) -> None:
    if (n := int(frame.notna().any(axis=1).sum())) < _FEWEST_ROWS:
        found = text(f" has {n} row{'s' * (n != 1)} with a value to scan", spelled(f" (n_samples={n})"), ".")
        raise InputError(argument("X") + found, f"Give it at least {_FEWEST_ROWS}.", argument="X")
