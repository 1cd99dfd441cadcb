"""Which columns of a table are numbers, which are categories, and which are set aside."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.kinds import is_free_text, is_identifier
from offkilter.core.tables import as_floats, check_plain_cells
from offkilter.core.wording import argument, label, labels, text
from offkilter.scan.encoding import Category, Column, Number, as_numbers

#: Why a column is set aside. The first two are worth a warning, since no one means to scan such a column.
EMPTY, CONSTANT, ID, TEXT = "empty", "constant", "id", "names or free text"

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


def typed(column: pd.Series, name: str) -> pd.Series:
    """A column of Python objects as numbers or dates, if that is what they all are."""
    if column.dtype.kind == "c":
        as_floats(column.to_frame(), name)  # Refuses it.
    if column.dtype != object:
        return column
    check_plain_cells(column, name)
    kind = pd.api.types.infer_dtype(column)
    if kind in _NUMBERS:
        return pd.Series(as_floats(column.to_frame(), name)[:, 0], column.index, name=column.name)
    return pd.to_datetime(column, utc=kind == "datetime") if kind in ("date", "datetime") else column


def read_column(column: pd.Series) -> Column | str:
    """The column's encoding, or why it is set aside. Two values are a category, however they are written."""
    if column.dtype.kind not in "fiumM":
        distinct = column.nunique()
        if distinct < 2:
            return CONSTANT if distinct else EMPTY
        return TEXT if is_free_text(column) else Category.fit(column)
    if not np.isfinite(as_numbers(column)).any():
        return EMPTY
    number = Number.fit(column)
    if len(number.knots) <= 2 and column.nunique() <= 2:
        return Category.fit(column) if column.nunique() == 2 else CONSTANT
    return ID if is_identifier(column) else number


def like_fitted(frame: pd.DataFrame, columns: Sequence[Column], name: str) -> pd.DataFrame:
    """New rows, with each column of the kind that it had in the fit."""
    kept: dict[Any, pd.Series] = {}
    for column in columns:
        values = typed(frame[column.name], name)
        if isinstance(column, Number) and column.dtype.kind in "mM":
            values = _as_times(values, column.dtype, name)
        elif isinstance(column, Number) and values.dtype.kind not in "fiu":
            values = pd.Series(as_floats(values.to_frame(), name)[:, 0], frame.index, name=column.name)
        kept[column.name] = values
    return pd.DataFrame(kept, copy=False)


def _as_times(values: pd.Series, dtype: Any, name: str) -> pd.Series:
    if values.dtype.kind == dtype.kind or values.isna().all():
        return values if values.notna().any() else pd.Series(pd.NaT, values.index, dtype, values.name)
    kind = "dates" if dtype.kind == "M" else "durations"
    problem = text(f"Column {label(values.name)} of ", argument(name), f" must hold {kind}, as in the fit.")
    raise InputError(problem, "Convert it.", argument=name, place={"column": values.name})


def check_set_aside(set_aside: dict[Any, str], width: int) -> None:
    """Refuse a table with no column left, and warn of the idle ones."""
    if len(set_aside) == width:
        causes = " or ".join(sorted(set(set_aside.values())))
        problem = argument("X") + f" has no column to scan: {labels(set_aside)} are all {causes}."
        raise InputError(problem, "Give it numbers or categories that vary.", argument="X")
    if idle := [name for name, cause in set_aside.items() if cause in (EMPTY, CONSTANT)]:
        said = f"Set aside, for having one value or none: {labels(idle)}."
        warn(DataWarning(said, "Leave out such columns.", argument="X", place={"column": idle[0]}))


def check_constants(frame: pd.DataFrame, constants: dict[Any, Any]) -> None:
    """A column that never varied gives no yardstick for a score, but a new value in it is news."""
    for name in frame.columns.intersection(list(constants)):
        given = frame[name].dropna().astype(object)
        if len(others := given[given != constants[name]]):
            rows = f"row {label(others.index[0])}" + (f" and {len(others) - 1:,} more" * (len(others) > 1))
            said = (
                f"Column {label(name)} was always {label(constants[name])} in the fit, but is not in {rows}."
            )
            remedy = "Check them: this column has no part in the score."
            warn(DataWarning(said, remedy, argument="new", place={"row": others.index[0], "column": name}))
