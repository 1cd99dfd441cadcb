"""Reading a table or a covariance matrix as the correlations that the solver splits."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns import Schema, screen
from offkilter.columns.tables import NumericTable, as_floats, describe_missing, numeric_table
from offkilter.core import doubts
from offkilter.core.arguments import bad_argument
from offkilter.core.arrays import Floats, Mask
from offkilter.core.containers import checked_frame
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.matching import is_numbering, match
from offkilter.core.memory import check_memory
from offkilter.core.wording import Notice, argument, call, label, spelled, text
from offkilter.glasso.doubts import ExtremeColumn, extreme_columns
from offkilter.glasso.wrapping import wrapped_correlation

#: With fewer rows, the standard error of a correlation is above a third.
FEWEST_ROWS = 10

#: This many leading rows are kept, to look for a trend when doubts are asked for. Prices show one in fifty.
ROWS_KEPT = 500

#: The p x p arrays alive at once in a fit, LAPACK's workspace included.
ARRAYS_HELD = 24

#: Mirrored entries may differ by this much on the correlation scale, as they do in single precision.
ASYMMETRY = 1e-6

#: Beyond this size, squared norms of a matrix or of its inverse leave the floating-point range.
LARGEST_ENTRY = 1e100

AS_COVARIANCE = spelled("use fit_covariance(M)", "pass --covariance")


@dataclass(frozen=True)
class Scatter:
    """A covariance matrix as ``correlation * outer(scale, scale)``, with the user's labels.

    The fields from ``n_extreme`` on are what the doubts and the summary need to know of a table.
    """

    correlation: Floats
    scale: Floats
    variables: pd.Index
    n_samples: int | None
    n_dropped: int = 0
    n_extreme: int | None = None
    extremes: tuple[ExtremeColumn, ...] = ()
    incomplete: tuple[Notice, ...] = ()
    ties: tuple[Notice, ...] = ()
    first_rows: pd.DataFrame | None = None


def check_number(name: str, value: Any, zero: bool = False, alternative: str = "") -> None:
    """Refuse an argument that is not a finite positive number (or zero, where that is allowed)."""
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not (number and 0 <= float(value) < np.inf and (zero or value != 0)):
        kind = "a number of at least 0" if zero else "a positive number"
        raise bad_argument(name, f"be {alternative}{kind}", value)


def table_scatter(X: Any, missing: str, types: Any, robust: bool) -> tuple[Scatter, Schema]:
    """The covariance of a table's usable columns, and the schema that says why any other was set aside."""
    frame = checked_frame(X, "X")
    table = numeric_table(frame, missing=missing, types=types)
    values, columns, n = table.values, table.columns, len(table.values)
    absent = np.zeros((1, len(columns)), bool)
    if n < len(frame):
        absent = ~np.isfinite(as_floats(frame.loc[:, frame.columns.isin(columns)], "X"))
    _check_shape(table, absent)

    # The correlations, and the screen for constant and collinear columns.
    first_rows = pd.DataFrame(values[:ROWS_KEPT], columns=columns)
    index, extremes, n_extreme = table.index[table.complete], [], None
    if robust:
        correlation, scale, cells = wrapped_correlation(values)
        n_extreme, ordinary = int(cells.sum()), ~cells.any(axis=1)
        if ordinary.sum() >= FEWEST_ROWS:  # The fit ignores extreme cells, so the screen does too.
            values, index = values[ordinary], index[ordinary]
        rules = screen.find_rules(values, columns)
        reasons = dict.fromkeys(columns[scale == 0], "is constant, or nearly so")
        reasons |= {rule.column: rule.reason for rule in rules if rule.others}
    else:
        ends = np.array([values.min(axis=0), values.max(axis=0)])
        correlation, scale = _pearson(values, ends)
        extremes = extreme_columns(values, ends, index, columns)
        reasons = {rule.column: rule.reason for rule in screen.find_rules(values, columns)}
    screen.warn_set_aside(reasons, len(columns))
    keep = np.array([name not in reasons for name in columns])
    _check_width(int(keep.sum()), "X")
    ties = screen.find_ties(values[:, keep] if reasons else values, index, columns[keep])

    scatter = Scatter(
        correlation[np.ix_(keep, keep)],
        scale[keep],
        columns[keep],
        n_samples=n,
        n_dropped=len(frame) - n,
        n_extreme=n_extreme,
        extremes=tuple(column for column in extremes if column.name not in reasons),
        incomplete=tuple(doubts.untested_rows(absent, columns, "Leave those columns out, or fill them.")),
        ties=tuple(ties),
        first_rows=first_rows.loc[:, keep].copy(),
    )
    assert table.schema is not None
    return scatter, table.schema.without(reasons)


def _check_shape(table: NumericTable, absent: Mask) -> None:
    n, p = table.values.shape
    if n < FEWEST_ROWS:
        problem = (
            f" has too few rows: {n} complete sample(s), where correlations need at least {FEWEST_ROWS}."
        )
        remedy = text("Add rows or, for a covariance matrix, ", AS_COVARIANCE, ".")
        if absent.any():
            worst = doubts.most_missing(absent, table.columns)
            remedy = text(f"Most missing values are in {worst}; leave those columns out.")
        raise InputError(argument("X") + problem, remedy, argument="X")
    _check_width(p, "X")
    if n == p and np.allclose(table.values / 2, table.values.T / 2, rtol=ASYMMETRY, atol=0):
        problem = argument("X") + " is symmetric but was read as observations."
        warn(DataWarning(problem, text("For a covariance matrix, ", AS_COVARIANCE, "."), argument="X"))


def _pearson(values: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Correlations and standard deviations, given each column's least and greatest value."""
    size, varies = np.abs(ends).max(axis=0), ~screen.constant_columns(ends)
    centred = values / np.where(varies, size, np.inf)  # so that no square overflows or vanishes
    centred -= centred.mean(axis=0)
    products = centred.T @ centred / (len(values) - 1)
    spread = np.sqrt(np.where(varies, np.diag(products), 1))
    correlation = products / np.outer(spread, spread)
    np.fill_diagonal(correlation, 1)
    return correlation, spread * size * varies


def matrix_scatter(matrix: Floats, variables: pd.Index, n_samples: int | None) -> Scatter:
    """Standardise a symmetric matrix. A variance of zero is left in its own units."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = 1.0
    bound = LARGEST_ENTRY * (unit := np.outer(scale, scale))
    return Scatter(np.clip(matrix, -bound, bound) / unit, scale, variables, n_samples)


def symmetric_matrix(M: Any) -> tuple[Floats, pd.Index]:
    """A square, finite, symmetric matrix (it may be indefinite), as a copy, and its labels."""
    frame = _with_row_names(checked_frame(M, "M"))
    if frame.shape[0] != frame.shape[1]:
        problem = argument("M") + f" is not square: it has {len(frame)} rows and {frame.shape[1]} columns."
        remedy = text("For a table of observations, ", spelled("use fit(X)", "leave out --covariance"), ".")
        raise InputError(problem, remedy, argument="M")
    _check_width(len(frame), "M")
    matrix, columns = as_floats(frame, "M"), frame.columns
    if not (usable := np.abs(matrix) <= LARGEST_ENTRY).all():
        i, j = np.argwhere(~usable)[0]
        where = f" in row {label(frame.index[i])}, column {label(columns[j])}."
        if np.isfinite(entry := matrix[i, j]):
            found, otherwise = f" is too large: it has {entry:g}", "express it in larger units"
        else:
            found, otherwise = f" is not finite: it has {describe_missing(entry)}", "leave that variable out"
        place = {"row": frame.index[i], "column": columns[j]}
        raise InputError(
            argument("M") + found + where, f"Correct it, or {otherwise}.", argument="M", place=place
        )
    matrix = _in_column_order(matrix, frame.index, columns)
    if (asymmetry := _asymmetry(matrix)).max() > 0:
        i, j = sorted(np.unravel_index(np.argmax(asymmetry), asymmetry.shape))
        raise InputError(
            argument("M") + f" is not symmetric: row {label(columns[i])}, column {label(columns[j])} holds "
            f"{matrix[i, j]:.8g}, and its mirror image {matrix[j, i]:.8g}.",
            text("Correct it", spelled(", or pass (M + M.T) / 2"), "."),
            argument="M",
            place={"row": columns[i], "column": columns[j]},
        )
    return np.ascontiguousarray(matrix + matrix.T) / 2, columns


def _with_row_names(frame: pd.DataFrame) -> pd.DataFrame:
    """polars and pyarrow have no index, so a further column that lists the others names the rows."""
    if frame.shape[1] == len(frame) + 1:
        for name in frame.select_dtypes(exclude="number"):
            if set(frame[name].map(str)) == set(map(str, frame.columns.drop(name))):
                return frame.set_index(name)
    return frame


def _in_column_order(matrix: Floats, rows: pd.Index, columns: pd.Index) -> Floats:
    """By label if the rows have the columns' labels. Of a mere numbering, symmetry tells what was meant."""
    given, wanted = (pd.Index([str(name) for name in index]) for index in (rows, columns))
    if set(given) != set(wanted) or (is_numbering(rows) and _asymmetry(matrix).max() <= 0):
        return matrix
    return matrix[match(given, wanted, "M", "row")]


def _asymmetry(matrix: Floats) -> Floats:
    """Positive where an entry is further from its mirror image than rounding explains."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    return np.abs(matrix - matrix.T) - ASYMMETRY * np.maximum(np.outer(scale, scale), np.abs(matrix))


def _check_width(p: int, name: str) -> None:
    """Refuse too few variables to make a pair, or too many for the memory."""
    if p < 2:
        problem = argument(name) + f" has {p} usable column(s), and a pair needs two."
        raise InputError(problem, text("For one column, use ", call("MCD"), "."), argument=name)
    remedy = "Choose fewer columns, or analyse them in groups."
    check_memory(ARRAYS_HELD * 8 * p**2, f"The robust graphical lasso on {p:,} variables", remedy)
