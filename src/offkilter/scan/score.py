"""One z-score for each row from the two views, and its division among the row's cells."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.progress import announce
from offkilter.core.threads import in_threads
from offkilter.scan.cellwise.blame import select_cells
from offkilter.scan.cellwise.view import CellView
from offkilter.scan.encoding import MISSING
from offkilter.scan.null import EmpiricalNull
from offkilter.scan.rowwise import RowView
from offkilter.scan.table import EncodedTable

#: Cells handled at once, which bounds the memory.
_BATCH_CELLS, _MOST_BATCH_ROWS = 1_000_000, 10_000
#: The cell view's score has a kink at two points. Below the first, the normal 1% point, it falls
#: steeply, so that the row view orders the unremarkable rows. Above the second a cell is plainly wrong, and
#: the score rises slowly, so that rows which are far out as a whole come first.
_NOTABLE, _FALL, _PLAIN, _RISE = 2.3, 3.0, 3.3, 0.5
#: Past this score, a row that is far only by the long tails of skewed columns rises at this rate. Large
#: countries and firms then keep their order, but come after wrong cells.
_FAR, _SKEWED_RISE = 2.0, 0.2
#: The spreads of the two views' logarithms on normal data, for one column. They fall with more columns, and
#: are floors for tables with so many ties that the scores hardly vary.
_CELL_SPREAD, _ROW_SPREAD = 0.2, 0.5
#: The null of the joint score is set by these quantiles of the scores below `_GROSS`. Its spread is near 1.
_ANCHOR, _FAR_ANCHOR, _GROSS, _LEAST_SPREAD = 0.96, 0.995, 4.5, 0.6
#: The views are standardised already, and a high quantile of few rows is noisy: a spread of 1 has the weight
#: of this many rows.
_PRIOR_ROWS = 200
#: Cells are selected for blame in rows with this cell score.
_INSPECTED = 1.8


@dataclass(frozen=True)
class Blame:
    """Each cell's share of its row's score, and whether the row is odd as a ``whole`` or by ``suspects``."""

    shares: Floats
    suspects: Mask
    whole: Mask


class Scorer:
    """Both views of a table, with the empirical nulls of their scores."""

    def __init__(self, cells: CellView, rows: RowView, sample: EncodedTable, groups: Mask) -> None:
        self.columns, self.cells, self.rows = cells.columns, cells, rows
        transformed = sample.transformed(self.columns)
        self.transformed_rows = RowView(self.columns, transformed, groups)
        self.transformed_null = EmpiricalNull.fit(
            self.transformed_rows.score(transformed), _ROW_SPREAD / np.sqrt(len(self.columns))
        )

    def fit_scores(self, table: EncodedTable) -> tuple[Floats, Indices]:
        """Fit the nulls to the scores of ``table``, and give what `scores` would."""
        views, tops = self._views(table)
        worst, distance = views[~np.isnan(views[:, 0])].T
        width = len(self.columns)
        self.cell_null = EmpiricalNull.fit(np.log1p(worst), _CELL_SPREAD / np.sqrt(1 + np.log(width)))
        self.row_null = EmpiricalNull.fit(distance, _ROW_SPREAD / np.sqrt(width))
        cell, row = self._cell_score(views[:, 0]), self._row_score(table, views[:, 1])
        joint = np.maximum(_lowered(cell), row)
        self.null = _joint_null(np.sort(joint[~np.isnan(joint)]))
        return self._combine(table, cell, row, tops)

    def scores(self, table: EncodedTable) -> tuple[Floats, Indices]:
        """Each row's score, standard normal if it is regular and NaN if empty, and its most blamed column."""
        views, tops = self._views(table)
        return self._combine(table, self._cell_score(views[:, 0]), self._row_score(table, views[:, 1]), tops)

    def blame(self, table: EncodedTable) -> Blame:
        """What makes each row odd. Hold ``table`` to the size of a batch."""
        sizes, parts = self.cells.residuals(table), self.rows.parts(table)
        cell, row = self._cell_score(sizes.max(axis=1)), self._row_score(table, self.rows.score(table, parts))
        shares, suspects, whole = sizes**2, np.zeros(sizes.shape, bool), _by_row(cell, row)
        inspected = np.flatnonzero(~whole & (cell > _INSPECTED))
        shares[inspected], unsettled = select_cells(
            self.cells, table[inspected], sizes[inspected], lambda worst: self._cell_score(worst) > _NOTABLE
        )
        whole[inspected[unsettled]] = row[inspected[unsettled]] > _NOTABLE
        suspects[inspected] = shares[inspected] > 0
        suspects[np.arange(len(table)), shares.argmax(axis=1)] = True
        shares[whole] = self._excess(parts)[whole]
        shares = np.where(shares.any(axis=1, keepdims=True), shares, table.bins != MISSING)
        with np.errstate(invalid="ignore"):
            return Blame(shares / shares.sum(axis=1, keepdims=True), suspects & ~whole[:, None], whole)

    def batches(self, n: int, what: str) -> Iterator[slice]:
        """Slices of ``n`` rows, announced as ``what``."""
        for batch in self._slices(n):
            announce(what, batch.start / n)
            yield batch

    def _slices(self, n: int) -> list[slice]:
        size = min(_MOST_BATCH_ROWS, _BATCH_CELLS // len(self.columns) + 1)
        return [slice(start, start + size) for start in range(0, n, size)]

    def _views(self, table: EncodedTable) -> tuple[Floats, Indices]:
        """The size of each row's worst cell and its distance, and the column that leads in each view."""
        views, tops = np.empty((len(table), 2)), np.empty((len(table), 2), np.intp)

        def fill(batch: slice) -> int:
            rows = table[batch]
            sizes, parts = self.cells.residuals(rows), self.rows.parts(rows)
            views[batch, 0], views[batch, 1] = sizes.max(axis=1), self.rows.score(rows, parts)
            tops[batch, 0], tops[batch, 1] = sizes.argmax(axis=1), self._excess(parts).argmax(axis=1)
            return int(batch.start)

        for start in in_threads(fill, self._slices(len(table))):
            announce("scoring the rows", start / len(table))
        views[np.isnan(views[:, 1])] = np.nan
        return views, tops

    def _combine(
        self, table: EncodedTable, cell: Floats, row: Floats, tops: Indices
    ) -> tuple[Floats, Indices]:
        whole = _by_row(cell, row)
        top, inspected = np.where(whole, tops[:, 1], tops[:, 0]), np.flatnonzero(~whole & (cell > _INSPECTED))
        for batch in self.batches(len(inspected), "finding the cells to blame"):
            top[inspected[batch]] = self.blame(table[inspected[batch]]).shares.argmax(axis=1)
        cell = self.null(_lowered(cell))
        return np.maximum(np.minimum(cell, _PLAIN + _RISE * (cell - _PLAIN)), self.null(row)), top

    def _cell_score(self, worst: Floats) -> Floats:
        """However tame the other cells are, one counts for no more than its own number of spreads."""
        return np.minimum(self.cell_null(np.log1p(worst)), worst)

    def _row_score(self, rows: EncodedTable, distance: Floats) -> Floats:
        """A far row keeps its score only if it is as far once the skew of the columns is removed."""
        scores = self.row_null(distance)
        far = np.flatnonzero(scores > _FAR)
        for batch in self._slices(len(far)):
            plain = scores[far[batch]]
            transformed = self.transformed_null(
                self.transformed_rows.score(rows[far[batch]].transformed(self.columns))
            )
            scores[far[batch]] = np.clip(transformed, _FAR + _SKEWED_RISE * (plain - _FAR), plain)
        return scores

    def _excess(self, parts: Floats) -> Floats:
        """The parts of the distance, weighed by how far each exceeds its column's usual one."""
        return np.asarray(parts**2 / (self.rows.usual + self.rows.grain))


def _joint_null(ordered: Floats) -> EmpiricalNull:
    """Faults can only lengthen a tail, so one that is shorter than the null's is met halfway."""
    null, far = (
        EmpiricalNull.through(ordered[ordered < _GROSS], at, _LEAST_SPREAD) for at in (_ANCHOR, _FAR_ANCHOR)
    )
    spread, trust = (
        min(null.scale, (null.scale + far.scale) / 2),
        len(ordered) / (len(ordered) + _PRIOR_ROWS),
    )
    return EmpiricalNull(null.location, 1 + trust * (spread - 1))


def _lowered(cell: Floats) -> Floats:
    return np.minimum(cell, _NOTABLE + _FALL * (cell - _NOTABLE))


def _by_row(cell: Floats, row: Floats) -> Mask:
    """A plainly wrong cell is always the better reason, and a notable one unless the row is far odder."""
    return np.asarray(
        np.where(cell < _NOTABLE, (cell <= 0) | (_lowered(cell) < row), (cell < _PLAIN) & (2 * cell < row))
    )
