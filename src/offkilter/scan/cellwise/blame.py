"""Which cells of a row are wrong. One wrong cell inflates the residuals of those that it predicts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from offkilter.columns.dates import as_numbers
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.scan.cellwise.conditional import DEGREES_OF_FREEDOM
from offkilter.scan.cellwise.view import CUTOFF, RANGE, CellView
from offkilter.scan.encoding import Number
from offkilter.scan.table import EncodedTable

#: The most cells blamed in a row, and the largest residuals that are tried for each.
_MOST_BLAMED, _CANDIDATES = 3, 4
#: A candidate has at least this share of the largest residual, and lies outside its expected range.
_RIVAL = 0.5
#: In a wide table many columns could take a value; those that it suits best are tried, up to this many.
_MOST_TRIED = 6


def select_cells(
    cells: CellView, rows: EncodedTable, residuals: Floats, is_outlying: Callable[[Floats], Mask]
) -> tuple[Floats, Mask]:
    """The squared residuals of the cells to blame, and which rows stay outlying without those.

    Forward selection deletes the cell without which the rest of the row has the least Student-t loss, for as
    long as the largest residual left ``is_outlying``. Backward elimination follows.
    """
    blamed, active = np.zeros(residuals.shape), np.arange(len(rows))
    for _ in range(_MOST_BLAMED):
        if len(active) == 0:
            break
        leading = np.argsort(-residuals, axis=1, kind="stable")[:, :_CANDIDATES]
        leads = np.take_along_axis(residuals, leading, axis=1)
        row, rank = np.nonzero(leads >= np.minimum(np.maximum(_RIVAL * leads[:, :1], RANGE), leads[:, :1]))
        deleted = blamed[active[row]] > 0
        deleted[np.arange(len(row)), leading[row, rank]] = True
        after = cells.residuals(rows[active[row]].without(deleted))
        best = _least_of_each(row, np.log1p(after**2 / DEGREES_OF_FREEDOM).sum(axis=1).round(6))
        blamed[active, leading[row, rank][best]] = leads[row, rank][best] ** 2
        outlying = is_outlying(after[best].max(axis=1))
        active, residuals = active[outlying], after[best][outlying]
    return _eliminate(cells, rows, blamed), np.isin(np.arange(len(rows)), active)


def _eliminate(cells: CellView, rows: EncodedTable, blamed: Floats) -> Floats:
    """``blamed`` without the cells that fit once the others blamed in their row are deleted."""
    for _ in range(_MOST_BLAMED - 1):
        several = np.flatnonzero((blamed > 0).sum(axis=1) > 1)
        row, column = np.nonzero(blamed[several])
        if len(row) == 0:
            break
        deleted, each = blamed[several[row]] > 0, np.arange(len(row))
        deleted[each, column] = False
        own = cells.residuals(rows[several[row]].without(deleted))[each, column]
        least = _least_of_each(row, own)
        fitting = least[own[least] < CUTOFF]
        blamed[several[row[fitting]], column[fitting]] = 0
    return blamed


def _least_of_each(row: Indices, values: Floats) -> Indices:
    """For each number in the sorted ``row``, the position of its least value."""
    return np.lexsort([values, row])[np.unique(row, return_index=True)[1]]


def find_swaps(cells: CellView, frame: pd.DataFrame, leading: Indices) -> Indices:
    """For each row, the column to exchange its ``leading`` one with so that the whole row fits, or -1.

    The partner must be out of its own range too. A row whose ``leading`` column is -1 is passed over.
    """
    columns, partners = cells.columns, np.full(len(frame), -1)
    values, apart = _candidates(cells, frame, leading)
    nearest = np.argsort(apart, axis=1, kind="stable")[:, :_MOST_TRIED]
    row, rank = np.nonzero(np.isfinite(np.take_along_axis(apart, nearest, axis=1)))
    if len(row) == 0:
        return partners
    each, first, second = np.arange(len(row)), leading[row], nearest[row, rank]
    given = frame.iloc[row]
    exchanged, trial = values[row], given.copy()
    exchanged[each, first], exchanged[each, second] = values[row, second], values[row, first]
    for j in np.union1d(first, second):
        trial[columns[j].name] = exchanged[:, j]
    rows, tried = EncodedTable.of(given, columns), EncodedTable.of(trial, columns)
    after = cells.residuals(replace(tried, keys=rows.keys))
    fitting = np.flatnonzero(after.max(axis=1) < CUTOFF)
    before = cells.residuals(rows[fitting].without(np.arange(len(columns)) == first[fitting, None]))
    fitting = fitting[before[np.arange(len(fitting)), second[fitting]] > RANGE]
    worst_first = fitting[np.argsort(-(after[fitting] ** 2).sum(axis=1), kind="stable")]
    partners[row[worst_first]] = second[worst_first]  # The last to be written stays.
    return partners


def _candidates(cells: CellView, frame: pd.DataFrame, leading: Indices) -> tuple[Floats, Floats]:
    """The plain numbers, and how far each one and the leading would lie from the middle of the other column.

    That is infinite where either would leave the regular range.
    """
    shape = len(frame), len(cells.columns)
    values, ends = np.full(shape, np.nan), np.full((2, shape[1]), np.nan)
    for j, column in enumerate(cells.columns):
        if isinstance(column, Number) and column.dtype.kind not in "mM":
            values[:, j] = as_numbers(frame[column.name])
            ends[:, j] = column.decode(column.transform.inverse(cells.bounds[j]))
    own = np.where(leading >= 0, values[np.arange(len(frame)), leading], np.nan)[:, None]
    with np.errstate(all="ignore"):
        middle, reach = ends.mean(axis=0), (ends[1] - ends[0]) / 2
        theirs = np.abs(values - middle[leading, None]) / reach[leading, None]
        apart = np.maximum(np.abs(own - middle) / reach, theirs)
    return values, np.where((apart <= 1) & (values != own), apart, np.inf)
