"""The statistics of a row in each view and in both, and their division among its cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.progress import announce
from offkilter.core.threads import in_threads
from offkilter.scan.cellwise.blame import select_cells
from offkilter.scan.cellwise.view import CUTOFF, CellView
from offkilter.scan.encoding import MISSING
from offkilter.scan.null import EmpiricalNull, UpperTail
from offkilter.scan.rowwise import RowView
from offkilter.scan.table import EncodedTable

VIEWS = ("both", "cells", "rows")
#: A cell z-score counts in the joint score from here on. Below it, the row view ranks rows better.
_NOTABLE = 1.8
#: A row beyond this z-score is measured again on the transformed columns. So the largest states or firms of
#: a table are not odd for their size alone.
_FAR = 1.0
#: A row is still outlying, after its blamed cells are deleted, with a z-score beyond the normal 1% point.
_OUTLYING = 2.3
#: The scales of the two views' logarithms on normal data, for one column. They fall with more columns, and
#: are floors for tables with so many ties that the scores hardly vary.
_CELL_SCALE, _ROW_SCALE = 0.2, 0.5
#: Cells handled at once, which bounds the memory.
_BATCH_CELLS, _MOST_BATCH_ROWS = 1_000_000, 25_000
#: Fewer rows are still split in two for the threads, if each half has this many.
_FEWEST_BATCH_ROWS = 2500

_Result = TypeVar("_Result")


class Scores(NamedTuple):
    """Each row's score in each view, NaN if it is empty, and the column that leads in each view."""

    cell: Floats
    row: Floats
    cell_column: Indices
    row_column: Indices


@dataclass(frozen=True)
class Blame:
    """Each cell's share of its row's score, and whether the row is odd as a ``whole`` or by ``suspects``."""

    shares: Floats
    suspects: Mask
    whole: Mask


def joint_score(cell: Floats, row: Floats) -> Floats:
    """The row z-score, or the cell z-score where that is notable and larger."""
    return np.maximum(np.where(cell > _NOTABLE, cell, -np.inf), row)


class Scorer:
    """Both views of a table, with the empirical nulls of their scores. ``view`` is one of `VIEWS`."""

    def __init__(self, cells: CellView, rows: RowView, transformed_rows: RowView, view: str) -> None:
        self.columns, self.view = cells.columns, view
        self.cells, self.rows, self.transformed_rows = cells, rows, transformed_rows

    @property
    def names(self) -> pd.Index:
        """The names of the columns, in their order here."""
        return pd.Index([column.name for column in self.columns], dtype=object, tupleize_cols=False)

    def fit(self, table: EncodedTable, sample: EncodedTable) -> Scores:
        """Fit the nulls that give z-scores and the tails that give p-values; return `z_scores`."""
        raw, width = self._measure(table), len(self.columns)
        tested, row_scale = ~np.isnan(raw.row), _ROW_SCALE / np.sqrt(width)
        self.cell_null = EmpiricalNull.fit(
            np.log1p(raw.cell[tested]), _CELL_SCALE / np.sqrt(1 + np.log(width))
        )
        self.row_null = EmpiricalNull.fit(raw.row[tested], row_scale)
        self.transformed_null = EmpiricalNull.fit(self._transformed_distance(sample), row_scale)
        scores = self._standardised(table, raw)
        cell, row = scores.cell[tested], scores.row[tested]
        # The plain maximum has the joint score's upper tail, without its jump at `_NOTABLE`.
        self.tails = dict(zip(VIEWS, map(UpperTail.fit, (np.maximum(cell, row), cell, row)), strict=True))
        return scores

    def z_scores(self, table: EncodedTable) -> Scores:
        """Each row's z-score in each view."""
        return self._standardised(table, self._measure(table))

    def statistics(self, table: EncodedTable, scores: Scores) -> tuple[dict[str, Floats], Indices]:
        """The statistics under their names in the results, and each row's most blamed column."""
        cell, row = scores.cell, scores.row
        whole = self._is_odd_as_a_whole(cell, row)
        blamed = np.where(whole, scores.row_column, scores.cell_column)
        inspected = np.flatnonzero(~whole & (cell > _NOTABLE))
        for batch, blame in self.in_batches(self.blame, table[inspected], "finding the cells to blame"):
            blamed[inspected[batch]] = blame.shares.argmax(axis=1)
        return self._statistics(cell, row), blamed

    def blame(self, table: EncodedTable) -> Blame:
        """Divide each row's score among its cells. Hold ``table`` to the size of a batch."""
        residuals, parts = self.cells.residuals(table), self.rows.parts(table)
        cell, row = (
            self._cell_score(residuals.max(axis=1)),
            self._row_score(table, self.rows.score(table, parts)),
        )
        shares, suspects, whole = (
            residuals**2,
            np.zeros(residuals.shape, bool),
            self._is_odd_as_a_whole(cell, row),
        )
        inspected = np.flatnonzero(~whole & (cell > _NOTABLE))
        shares[inspected], unexplained = select_cells(
            self.cells,
            table[inspected],
            residuals[inspected],
            lambda rest: self._cell_score(rest) > _OUTLYING,
        )
        if self.view == "both":
            whole[inspected[unexplained]] = row[inspected[unexplained]] > _OUTLYING
        suspects[inspected] = shares[inspected] > 0
        suspects[np.arange(len(table)), shares.argmax(axis=1)] = True
        shares[whole] = self.rows.excess(parts[whole])
        shares = np.where(shares.any(axis=1, keepdims=True), shares, table.bins != MISSING)
        with np.errstate(invalid="ignore"):
            return Blame(shares / shares.sum(axis=1, keepdims=True), suspects & ~whole[:, None], whole)

    def in_batches(
        self, work: Callable[[EncodedTable], _Result], table: EncodedTable, what: str = ""
    ) -> Iterator[tuple[slice, _Result]]:
        """Slices of the rows, each with its result of ``work``, in threads and announced as ``what``."""
        batches = self.batches(len(table))
        for batch, result in zip(batches, in_threads(lambda rows: work(table[rows]), batches), strict=True):
            if what:
                announce(what, batch.start / len(table))
            yield batch, result

    def batches(self, n: int) -> list[slice]:
        """Equal slices of ``n`` rows."""
        most = min(_MOST_BATCH_ROWS, _BATCH_CELLS // len(self.columns) + 1)
        count = max(-(-n // most), 2 * (n >= 2 * _FEWEST_BATCH_ROWS))
        return [slice(n * k // count, n * (k + 1) // count) for k in range(count)]

    def _measure(self, table: EncodedTable) -> Scores:
        """Each row's largest residual, and the logarithm of its distance."""

        def measure(rows: EncodedTable) -> Scores:
            residuals, parts = self.cells.residuals(rows), self.rows.parts(rows)
            leading = residuals.argmax(axis=1), self.rows.excess(parts).argmax(axis=1)
            return Scores(residuals.max(axis=1), self.rows.score(rows, parts), *leading)

        n = len(table)
        raw = Scores(np.empty(n), np.empty(n), np.empty(n, np.intp), np.empty(n, np.intp))
        for batch, measured in self.in_batches(measure, table, "scoring the rows"):
            for own, part in zip(raw, measured, strict=True):
                own[batch] = part
        raw.cell[np.isnan(raw.row)] = np.nan
        return raw

    def _standardised(self, table: EncodedTable, raw: Scores) -> Scores:
        return raw._replace(cell=self._cell_score(raw.cell), row=self._row_score(table, raw.row))

    def _cell_score(self, residual: Floats) -> Floats:
        """The z-score of the largest residual, but never more than that residual itself."""
        return np.minimum(self.cell_null(np.log1p(residual)), residual)

    def _row_score(self, table: EncodedTable, distance: Floats) -> Floats:
        """The z-score of the distance; beyond `_FAR`, that of the distance in the transformed columns."""
        scores = self.row_null(distance)
        far = np.flatnonzero(scores > _FAR)
        scores[far] = np.maximum(self.transformed_null(self._transformed_distance(table[far])), _FAR)
        return scores

    def _transformed_distance(self, table: EncodedTable) -> Floats:
        found = self.in_batches(
            lambda rows: self.transformed_rows.score(rows.transformed(self.columns)), table
        )
        return np.concatenate([np.empty(0), *(distances for _, distances in found)])

    def _statistics(self, cell: Floats, row: Floats) -> dict[str, Floats]:
        scores = {"both": joint_score(cell, row), "cells": cell, "rows": row}
        found = {view: self.tails[view](own) for view, own in scores.items()}
        return {
            "statistic": found[self.view],
            "cell_statistic": found["cells"],
            "row_statistic": found["rows"],
        }

    def _is_odd_as_a_whole(self, cell: Floats, row: Floats) -> Mask:
        """Where the row view gives the reason: it gave the score, and no cell is plainly wrong."""
        if self.view == "both":
            return np.asarray((joint_score(cell, row) != cell) & (cell < CUTOFF))
        return cell == 0 if self.view == "cells" else np.ones(len(cell), bool)
