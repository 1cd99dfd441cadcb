"""Tables of numbers under the user's labels, for a fit and for new rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from offkilter.columns.cells import SAMPLE, Cells
from offkilter.columns.roles import infer_without_scales, is_telling
from offkilter.columns.schema import Schema, infer, read, warn_empty
from offkilter.core.arguments import check_choice
from offkilter.core.arrays import Floats, Mask, spread
from offkilter.core.containers import checked_frame
from offkilter.core.doubts import most_missing
from offkilter.core.errors import CellTypeError, InputError
from offkilter.core.matching import new_rows
from offkilter.core.wording import argument, call, label, text

MISSING = ("raise", "drop")
MISSING_OR_MARGINAL = (*MISSING, "marginal")

#: Typing takes about a third of a millisecond per column, so a table of numbers with more is not typed.
_MOST_TYPED = 100


@dataclass(frozen=True)
class NumericTable:
    """A table of numbers with the user's labels.

    ``values`` holds the rows that can be tested, and may share memory with the input.
    ``index`` covers every row given, and ``complete`` marks those that are in ``values``.
    """

    values: Floats
    index: pd.Index
    columns: pd.Index
    complete: Mask
    schema: Schema | None = None

    def spread(self, values: NDArray[Any], fill: Any = np.nan) -> NDArray[Any]:
        """Put one result per row of ``values`` back among all rows, with ``fill`` for the others."""
        return values if self.complete.all() else spread(values, self.complete, fill)

    def frame(self, values: Floats | None = None) -> pd.DataFrame:
        """The table, or other ``values`` of its shape, under its labels."""
        cells = self.spread(self.values if values is None else values)
        return pd.DataFrame(cells, self.index, self.columns, copy=False)


def numeric_table(
    data: Any,
    *,
    missing: str = "raise",
    name: str = "X",
    columns: pd.Index | None = None,
    offered: Sequence[str] = MISSING,
    types: Mapping[Any, str] | str | None = None,
    schema: Schema | None = None,
    keep_infinite: bool = False,
) -> NumericTable:
    """Read any container as rows of numbers.

    Parameters
    ----------
    data : array-like
        A one-dimensional input is one column.
    missing : {"raise", "drop", "marginal"}
        What a missing or infinite value does: an error that names it; a row left out of ``values``; or
        NaN in ``values``, which then leaves out only the rows with no value at all.
    name : str
        What messages call the input.
    columns : Index, optional
        The columns of the fitted data, to which those of ``data`` are matched.
    offered : sequence of str
        The values of ``missing`` that the caller accepts, and that a refusal may recommend.
    types : dict or "auto", optional
        In a fit, roles for some columns. Any role but "number" leaves its column out. With "auto" all
        roles are inferred, as the command line infers them.
    schema : Schema, optional
        In place of ``columns``: that of the fit, by which new rows are converted.
    keep_infinite : bool
        With "marginal", whether an infinite value stays in ``values`` rather than counting as missing.
    """
    check_choice("missing", missing, offered)
    if schema is None and columns is not None:
        schema = Schema.of_numbers(columns)
    if schema is None and types is None and _is_plain(data):
        n, names = len(data), pd.RangeIndex(data.shape[1])
        values = np.ascontiguousarray(data)
        return NumericTable(values, pd.RangeIndex(n), names, np.ones(n, bool), Schema.of_numbers(names))
    if is_new := schema is not None:
        needed = (
            None if schema.is_numeric else [key for key, role in schema.roles.items() if role == "number"]
        )
        frame = new_rows(data, schema.names, name, needed)
    else:
        frame = checked_frame(data, name)
        schema = _schema_of_numbers(frame, types, name)
    values, frame = _floats(frame, schema, name)
    finite = np.isfinite(values)
    complete = np.ones(len(values), bool)
    if not finite.all():
        if missing == "raise":
            raise missing_error(frame, ~finite, name, offered)
        if is_new and len(values) > 1:
            warn_empty(frame.columns[np.isnan(values).all(axis=0)], name)
        if missing == "marginal":
            complete = np.asarray(~np.isnan(values).all(axis=1) if keep_infinite else finite.any(axis=1))
            values = (values if keep_infinite else np.where(finite, values, np.nan))[complete]
        else:
            complete = np.asarray(finite.all(axis=1))
            values = values[complete]
    return NumericTable(values, frame.index, frame.columns, complete, schema)


def _is_plain(data: Any) -> bool:
    """Whether ``data`` needs nothing from pandas, which would cost a small fit much of its time."""
    is_table = type(data) is np.ndarray and data.dtype == float and data.ndim == 2
    return bool(is_table and data.size and np.isfinite(data).all())


def complete_table(data: Any, name: str) -> NumericTable:
    """Read a table for a function that has no ``missing`` argument to recommend."""
    return numeric_table(data, name=name, offered=("raise",))


def describe_missing(value: Any) -> str:
    """What a message calls a value that is not finite."""
    return "a missing value (NaN)" if pd.isna(value) else "an infinite value (inf)"


def missing_error(
    frame: pd.DataFrame, cells: Mask, name: str, offered: Sequence[str] = MISSING
) -> InputError:
    """The refusal of a table with missing ``cells``: the first, the columns with the most, the remedies."""
    row, column = np.unravel_index(cells.argmax(), cells.shape)
    place = {"row": frame.index[row], "column": frame.columns[column]}
    found = f" has {describe_missing(frame.iat[row, column])} in row {label(place['row'])}"
    found += f", column {label(place['column'])}"
    if others := int(cells.sum()) - 1:
        found += f", and {others:,} more; most are in {most_missing(cells, frame.columns)}"
    remedy = text("Correct it, or leave the row out.")
    if "drop" in offered:
        rows = f" to leave such rows untested ({cells.any(axis=1).sum():,} of {len(cells):,})"
        remedy = text("Correct it, or pass ", argument("missing", "drop"), rows)
        if "marginal" in offered:
            remedy += text(" or ", argument("missing", "marginal"), " to test them on the values they have")
        remedy += "."
    return InputError(argument(name) + found + ".", remedy, argument=name, place=place)


def as_floats(frame: pd.DataFrame, name: str) -> Floats:
    """The numbers of a frame, with NaN for a missing value. Anything else is refused by place."""
    schema = (
        Schema.of_numbers(frame.columns) if _holds_floats(frame) else infer(frame, name=name, numeric=True)
    )
    return _floats(frame, schema, name)[0]


def _holds_floats(frame: pd.DataFrame) -> bool:
    return all(dtype.kind in "fiub" for dtype in set(frame.dtypes))


def _may_have_ids(frame: pd.DataFrame) -> bool:
    """Whether a named column of whole numbers has a telling name or no repeat. Most tables have none."""
    if frame.shape[1] > _MOST_TYPED or frame.columns.dtype.kind in "iu":
        return False
    first = np.sort(frame.iloc[:SAMPLE].to_numpy(dtype=float, na_value=np.nan), axis=0)
    whole = np.flatnonzero(~(first != np.rint(first)).any(axis=0))
    return any(is_telling(frame.columns[j]) or (first[1:, j] > first[:-1, j]).all() for j in whole)


def _schema_of_numbers(frame: pd.DataFrame, types: Any, name: str) -> Schema:
    """Every column is a number unless ``types`` gives it another role, which sets it aside."""
    if types is None and _holds_floats(frame) and not _may_have_ids(frame):
        return Schema.of_numbers(frame.columns)
    if isinstance(types, str):
        check_choice("types", types, ("auto",))
        schema = read(frame, name=name, choose=infer_without_scales, copy=False).schema
    else:
        schema = infer(frame, types=types, name=name, numeric=True)
    if not schema.used("number"):
        raise InputError(argument("types") + " leaves no column of numbers.", argument="types")
    return schema.without(dict.fromkeys(schema.used("category", "date"), "is no number"))


def _floats(frame: pd.DataFrame, schema: Schema, name: str) -> tuple[Floats, pd.DataFrame]:
    """The columns of numbers as an array, and as they were given."""
    if not schema.is_numeric:
        frame = frame.loc[:, [schema[column].role == "number" for column in frame.columns]]
    if _holds_floats(frame) and not schema.na:
        return np.ascontiguousarray(frame.to_numpy(dtype=float, na_value=np.nan)), frame
    for column, cells in frame.items():
        if Cells(cells).kind in "mM" and not schema[column].is_duration:
            problem = text(f"Column {label(column)} of ", argument(name), " holds dates or durations.")
            remedy = "Convert it to numbers or leave it out."
            raise InputError(problem, remedy, argument=name, place={"column": column})
        refuse_nested(cells, name)
    typed = schema.convert(frame, name, needed=[])
    for _, row, column, cell in typed.unreadable[:1]:
        found = f" is not numeric: row {label(row)} holds {label(cell)}."
        raise InputError(
            text(f"Column {label(column)} of ", argument(name), found),
            text("Correct it, leave the column out, or use ", call("MixedDetector"), " for categories."),
            argument=name,
            place={"row": row, "column": column},
        )
    return np.ascontiguousarray(typed.frame.to_numpy(dtype=float)), typed.frame


def refuse_nested(column: pd.Series, name: str) -> None:
    """Refuse a column that holds a list or another container."""
    if (nested := Cells(column).nested).any():
        row, cell = column.index[nested.argmax()], column.iloc[nested.argmax()]
        raise CellTypeError(
            argument(name)
            + f" has a {type(cell).__name__} in row {label(row)}, column {label(column.name)}.",
            "Each cell of this argument must be a string or a number.",
            argument=name,
            place={"row": row, "column": column.name},
        )
