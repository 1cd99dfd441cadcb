"""Reading matrix-valued observations, with the labels of observations, rows and columns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from offkilter.columns import Schema
from offkilter.columns.tables import MISSING_OR_MARGINAL, NumericTable, describe_missing, numeric_table
from offkilter.core.arrays import Floats
from offkilter.core.containers import as_array, has_row_labels, is_xarray, labelled
from offkilter.core.errors import InputError
from offkilter.core.matching import match
from offkilter.core.wording import argument, call, label, name_of, spelled, text

#: What messages call one observation, several, and a variable.
WORDS = ("matrix", "matrices", "cell")
_USE_MCD = text("For a table with one row per observation, use ", call("MCD"), ".")


@dataclass(frozen=True)
class MatrixSample:
    """``table`` has one row per observation and one column per cell, in row-major order.

    ``schema`` is that of the matrices' columns, if they came as tables.
    """

    table: NumericTable
    rows: pd.Index
    columns: pd.Index
    schema: Schema | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def matrices(self) -> Floats:
        """The complete observations, as (observations, rows, columns)."""
        return self.table.values.reshape(-1, *self.shape)

    @property
    def cells(self) -> pd.DataFrame:
        """The complete observations as rows of cells, under their labels."""
        table = self.table
        return pd.DataFrame(table.values, table.index[table.complete], table.columns, copy=False)

    def holding(self, values: Floats) -> "MatrixSample":
        """The same labels over other values."""
        return replace(self, table=replace(self.table, values=values))


class _Stack(NamedTuple):
    """Values of shape (observations, rows, columns), their labels, and which of the last two were given."""

    values: np.ndarray
    observations: pd.Index
    rows: pd.Index
    columns: pd.Index
    named: tuple[bool, bool]
    schema: Schema | None = None


def matrix_sample(
    data: Any, missing: str, name: str = "X", like: MatrixSample | None = None, types: Any = None
) -> MatrixSample:
    """Read any form that ``MatrixDetector.fit`` takes.

    ``like`` is the fitted sample. New matrices are converted by its schema and matched to its labels, and
    one of them may stand alone.
    """
    values, index, rows, columns, named, schema = _stack(data, name, like, types)
    if types and types != "auto" and schema is None:
        problem = text(argument("types"), " names columns of tables, but ", argument(name), " is an array.")
        raise InputError(problem, "Select its columns instead.", argument="types")
    if like is not None:
        if index.empty:  # An empty table has no row labels to match.
            values, rows = np.empty((0, len(like.rows), len(columns))), like.rows
        for axis, kind, given, fitted in ((1, "row", rows, like.rows), (2, "column", columns, like.columns)):
            at = match(given, fitted, name, kind, labelled=named[axis - 1])
            if not np.array_equal(at, np.arange(len(given))):  # A copy would slow `test` by an eighth.
                values = values.take(at, axis)
        rows, columns = like.rows, like.columns
    names = [rows.name or "row", columns.name or "column"]
    cells = pd.MultiIndex.from_product([rows.to_flat_index(), columns.to_flat_index()], names=names)
    flat = pd.DataFrame(values.reshape(len(index), len(cells)), index=index, columns=cells, copy=False)
    if values.dtype.kind == "f" and missing == "raise" and not np.isfinite(values).all():
        raise _missing_error(values, index, rows, columns, name)
    table = numeric_table(flat, missing=missing, name=name, columns=None if like is None else cells)
    return MatrixSample(table, rows, columns, schema)


def cell_names(cells: pd.Index) -> list[str]:
    """Names such as "quarter 3 / high": a bare number says little, so it follows the name of its axis."""
    named = (zip(cells.names, map(name_of, cell), strict=True) for cell in cells)
    return [" / ".join(f"{axis} {name}" if name.isdigit() else name for axis, name in cell) for cell in named]


def numbered(index: pd.Index, first: int = 0) -> pd.Index:
    """Labels that repeat, such as classes, each behind the number of its matrix. Distinct ones stay."""
    if not index.has_duplicates:
        return index
    name = "label" if index.name in (None, "matrix") else index.name
    return pd.MultiIndex.from_arrays([first + np.arange(len(index)), index], names=["matrix", name])


def _missing_error(
    values: Floats, index: pd.Index, rows: pd.Index, columns: pd.Index, name: str
) -> InputError:
    missing = ~np.isfinite(values)
    i, j, k = np.unravel_index(missing.argmax(), missing.shape)
    place = {"observation": index[i], "row": rows[j], "column": columns[k]}
    where = ", ".join(f"{axis} {label(at)}" for axis, at in place.items())
    found = f" has {describe_missing(values[i, j, k])} in {where}"
    if others := int(missing.sum()) - 1:
        j, k = np.unravel_index(missing.sum(axis=0).argmax(), missing.shape[1:])
        found += f", and {others:,} more; the cell with the most is {label((rows[j], columns[k]))}"
    remedy = text("Correct it, or pass ", argument("missing", "drop"), " to leave such observations untested")
    remedy += f" ({missing.any(axis=(1, 2)).sum():,} of {len(missing):,})."
    return InputError(argument(name) + found + ".", remedy, argument=name, place=place)


def _stack(data: Any, name: str, like: MatrixSample | None, types: Any) -> _Stack:
    if is_xarray(data) and hasattr(type(data), "data_vars"):  # Each variable is a column.
        dims = next(iter(data.data_vars.values())).dims
        data = data.to_dataarray("variable").transpose(*dims, ...)
    if is_xarray(data):
        return _from_xarray(data, name, like)
    table, schema = labelled(data), None if like is None else like.schema
    if isinstance(table, pd.DataFrame):
        if like is None or table.index.nlevels > 1:
            return _from_long(table, name, schema, types)
        data = {0: data}  # One new matrix.
    if isinstance(data, list | tuple) and data and isinstance(labelled(data[0]), pd.DataFrame):
        data = dict(enumerate(data))
    if isinstance(data, Mapping):
        return _from_parts(data, name, schema, types)
    return _from_array(data, name, like is not None)


def _from_parts(parts: Mapping[Any, Any], name: str, schema: Schema | None, types: Any) -> _Stack:
    if not parts:
        raise InputError(argument(name) + " is empty: it holds no matrix.", argument=name)
    tables = [labelled(part) for part in parts.values()]
    frames = [pd.DataFrame(table) for table in tables]
    flat = [frame.set_axis(frame.index.to_flat_index()) for frame in frames]
    has_columns = all(isinstance(table, pd.DataFrame | Mapping) for table in tables)
    stack = _from_long(pd.concat(flat, keys=list(parts)), name, schema if has_columns else None, types)
    return stack._replace(named=(all(map(has_row_labels, parts.values())), has_columns))


def _from_array(data: Any, name: str, may_be_one: bool) -> _Stack:
    try:
        values = as_array(data, name)
    except InputError:
        if not isinstance(data, list | tuple):
            raise
        problem = text("The matrices in ", argument(name), " differ in shape.")
        raise InputError(problem, "Give all the same rows and columns.", argument=name) from None
    values = values[None] if may_be_one and values.ndim == 2 else values
    if values.ndim != 3:
        problem = argument(name) + f" must have the shape (observations, rows, columns); got {values.shape}."
        raise InputError(problem, _USE_MCD if values.ndim < 3 else "", argument=name)
    index, rows, columns = map(pd.RangeIndex, values.shape)
    return _Stack(values, index, rows, columns, (False, False))


def _from_xarray(data: Any, name: str, like: MatrixSample | None) -> _Stack:
    if like is not None and {like.rows.name, like.columns.name} <= set(data.dims):
        data = data.transpose(..., like.rows.name, like.columns.name)
    stack = _from_array(data.to_numpy(), name, like is not None)
    *index, rows, columns = (data.get_index(dim) for dim in data.dims)
    named = data.dims[-2] in data.coords, data.dims[-1] in data.coords
    return _Stack(stack.values, numbered(index[0]) if index else stack.observations, rows, columns, named)


def _from_long(frame: pd.DataFrame, name: str, schema: Schema | None, types: Any) -> _Stack:
    """The last level of the index names the row of the matrix, and those before it the observation."""
    if frame.index.nlevels < 2:
        problem = text(
            "As one table, ", argument(name), " needs an index of two levels, observation and row."
        )
        how = f'Pass {name}.set_index(["year", "quarter"]) or the like, or a dict with a table per matrix. '
        raise InputError(problem, spelled(how) + _USE_MCD, argument=name)
    axes = frame.index.droplevel(-1), frame.index.get_level_values(-1)
    if frame.index.has_duplicates:
        observation, row = (axis[frame.index.duplicated().argmax()] for axis in axes)
        problem = text(
            f"Observation {label(observation)} of ", argument(name), f" has row {label(row)} twice."
        )
        raise InputError(problem, "Keep one.", argument=name, place={"observation": observation, "row": row})
    index, rows = (axis.unique() for axis in axes)
    # Missing and infinite values are kept here, to be reported or dropped by matrix.
    table = numeric_table(
        frame,
        missing="marginal",
        offered=MISSING_OR_MARGINAL,
        keep_infinite=True,
        name=name,
        schema=schema,
        types=types,
    )
    values = np.full((len(index), len(rows), len(table.columns)), np.nan)
    values[index.get_indexer(axes[0]), rows.get_indexer(axes[1])] = table.spread(table.values)
    return _Stack(values, index, rows, table.columns, (True, True), table.schema)
