"""The regression of a continuous variable on its parents, and its share of the deviance."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from offkilter.core.arrays import Floats, Indices
from offkilter.mixed.cells import Cells, rows_by_cell
from offkilter.mixed.deviance.terms import LEFT_OUT, Status, Terms
from offkilter.mixed.table import LARGEST, MixedTable

#: Relative sizes below which a direction, or a residual, is taken for floating-point error.
_COLLINEAR, _EXACT = 1e-10, 1e-12
#: A row that carries all but this share of a fit is refitted without, not removed by formula.
_DOMINANT = 1e-6
#: A row departs from an exact relation if it misses by this many times the floating-point error.
_BEYOND_ROUNDING = 100
#: A value that its cell cannot judge is judged against all rows if it is this many standard deviations out,
#: as a fill value such as 999999 is.
_EXTREME = 1e3


class LeastSquares:
    """A regression with common slopes and one intercept per group, of any rank.

    Centring within groups leaves only the slopes to solve for (the paper's Appendix A).
    """

    def __init__(self, x: Floats, y: Floats, groups: Indices, n_groups: int) -> None:
        self.n_rows = len(y)
        self.counts = np.bincount(groups, minlength=n_groups)
        data = np.column_stack([x, y])
        self.means = np.zeros((n_groups, data.shape[1]))
        for _ in range(2):  # The second pass removes the rounding error of the first.
            sums = [np.bincount(groups, column, n_groups) for column in (data - self.means[groups]).T]
            self.means += np.column_stack(sums) / np.maximum(self.counts, 1)[:, None]
        centred = data - self.means[groups]
        self.magnitude = np.abs(data).max(axis=0)
        self._factorise(centred[:, :-1])
        self.slopes = self.whitening @ ((centred[:, :-1] @ self.whitening).T @ centred[:, -1])
        self.sse = float(np.sum((centred[:, -1] - centred[:, :-1] @ self.slopes) ** 2))
        self.rank = self.whitening.shape[1]
        self.df = self.n_rows - np.count_nonzero(self.counts) - self.rank
        self.noise = _EXACT * (self.magnitude[-1] + self.magnitude[:-1] @ np.abs(self.slopes))
        self.exact = self.sse <= self.n_rows * self.noise**2

    def _factorise(self, centred: Floats) -> None:
        """Directions in which the parents vary, scaled to unit scatter, and those in which they do not."""
        n_rows, n_parents = centred.shape
        self.whitening = self.null_space = np.empty((n_parents, 0))
        if n_parents:
            floor = np.sqrt(n_rows) * self.magnitude[:-1] * _EXACT / _COLLINEAR
            scale = np.maximum(np.linalg.norm(centred, axis=0), floor)
            scale[scale == 0] = 1
            _, singular, directions = np.linalg.svd(centred / scale, full_matrices=n_rows < n_parents)
            rank = np.count_nonzero(singular > _COLLINEAR)
            self.whitening = directions[:rank].T / singular[:rank] / scale[:, None]
            self.null_space = directions[rank:].T / scale[:, None]

    def predict(self, x: Floats, groups: Indices) -> Floats:
        means = self.means[groups]
        return means[:, -1] + np.einsum("ij,j->i", x - means[:, :-1], self.slopes)

    def leverage(self, x: Floats, groups: Indices) -> Floats:
        whitened = np.einsum("ij,jk->ik", x - self.means[groups, :-1], self.whitening)
        return 1 / np.maximum(self.counts[groups], 1) + np.sum(whitened**2, axis=1)

    def test(self, x: Floats, y: Floats, groups: Indices, resolution: float) -> tuple[Floats, Indices]:
        """``n log(1 + e^2 / ((1 + leverage) SSE))`` for rows outside the fit, with n counting the row.

        An exact fit has no variance to judge by, so it is given that of rounding to ``resolution``.
        """
        if self.df < 1:
            return np.zeros(len(y)), np.full(len(y), Status.SMALL_CELL)
        residual, leverage = y - self.predict(x, groups), self.leverage(x, groups)
        status, sse = np.full(len(y), self._usual_status()), self.sse
        if self.exact:
            departs = np.abs(residual) > _BEYOND_ROUNDING * self.noise * np.sqrt(1 + leverage)
            status[departs] = Status.OFF_EXACT_FIT
            sse = self.df * max(resolution, self.noise) ** 2 / 12
        stray = np.abs(np.einsum("ij,jk->ik", x - self.means[groups, :-1], self.null_space))
        allowed = _BEYOND_ROUNDING * _COLLINEAR * np.sqrt(1 + leverage)
        status[stray.max(axis=1, initial=0) > allowed] = Status.OFF_COLLINEAR
        status[self.counts[groups] == 0] = Status.SMALL_CELL
        term = (self.n_rows + 1) * np.log1p(residual**2 / (1 + leverage) / sse)
        return np.where(np.isin(status, LEFT_OUT), 0, term), status

    def test_own(self, x: Floats, y: Floats, groups: Indices, resolution: float) -> tuple[Floats, Indices]:
        """The same for each row of the fit against the others."""
        term, status = np.zeros(len(y)), np.full(len(y), Status.SMALL_CELL)
        if self.df < 2:
            return term, status
        rows = np.flatnonzero(self.counts[groups] > 1)
        status[rows] = self._usual_status()
        if self.exact:
            return term, status
        slack = 1 - self.leverage(x[rows], groups[rows])
        share = (y[rows] - self.predict(x[rows], groups[rows])) ** 2 / np.maximum(slack, _DOMINANT) / self.sse
        term[rows] = -self.n_rows * np.log1p(-np.minimum(share, 1 - _DOMINANT))
        for row in rows[(slack < _DOMINANT) | (share > 1 - _DOMINANT)]:
            others, one = np.arange(len(y)) != row, slice(row, row + 1)
            rest = LeastSquares(x[others], y[others], groups[others], len(self.counts))
            term[one], status[one] = rest.test(x[one], y[one], groups[one], resolution)
        return term, status

    def residuals(self, x: Floats, y: Floats, groups: Indices, term: Floats, own: bool) -> Floats:
        """Each row's prediction from the others, normal score, studentized residual and degrees of freedom.

        A ``term`` is ``n log(1 + t^2 / df)`` for the studentized residual t (the paper's Section 10.1).
        The normal score of t is by Wallace's (1959) approximation. The four results are stacked.
        """
        expected, df, n_rows = self.predict(x, groups), max(int(self.df) - own, 0), self.n_rows + 1 - own
        if own:
            slack = 1 - self.leverage(x, groups)
            expected = y - (y - expected) / np.where(slack > _DOMINANT, slack, np.nan)
        sign = np.where(y < expected, -1, 1)
        score = (8 * df + 1) / (8 * df + 3) * np.sqrt(df * term / n_rows)
        with np.errstate(over="ignore", invalid="ignore"):
            studentized = np.sqrt(df * np.expm1(term / n_rows))
        return np.array([expected, sign * score, sign * studentized, np.full(len(y), df)])

    def _usual_status(self) -> Status:
        if self.exact:
            return Status.ON_EXACT_FIT
        return Status.COLLINEAR if self.null_space.size else Status.REGULAR


class Regression:
    """One continuous variable given its parents: a fit per cell, or one for all if homogeneous."""

    def __init__(
        self, table: MixedTable, name: Hashable, parents: Sequence[Hashable], homogeneous: bool
    ) -> None:
        self.name, self.homogeneous, self.n_rows = name, homogeneous, table.n_rows
        self.regressors = [u for u in parents if u in table.values]
        self.cells = Cells(table, [u for u in parents if u in table.codes])
        y = table.values[name]
        steps = np.diff(np.unique(y))
        self.resolution = float(steps.min()) if len(steps) else _EXACT
        # These judge an extreme value if its cell cannot.
        self.mean, self.deviation = float(y.mean()), float(y.std()) if len(steps) else np.inf
        n_groups = self.cells.n_cells + 1 if homogeneous else 1
        self.fits = {block: LeastSquares(*data, n_groups) for block, _, data in self._blocks(table)}

    def _blocks(
        self, table: MixedTable
    ) -> Iterator[tuple[int, Indices | slice, tuple[Floats, Floats, Indices]]]:
        """The number of each fit that some rows need, those rows, and their x, y and groups."""
        x = table.matrix(self.regressors).clip(-LARGEST, LARGEST)
        y = table.values[self.name].clip(-LARGEST, LARGEST)
        cells = self.cells.locate(table.codes, len(y))
        if self.homogeneous or not cells.any():
            yield 0, slice(None), (x, y, cells)
            return
        for cell, rows in rows_by_cell(cells).items():
            if cell < self.cells.n_cells:
                yield cell, rows, (x[rows], y[rows], np.zeros_like(rows))

    def test(self, table: MixedTable, own: bool) -> Terms:
        """The terms of new rows; or if ``table`` is the fit's ``own``, of each row against the others."""
        terms, status = np.zeros(table.n_rows), np.full(table.n_rows, Status.SMALL_CELL)
        for block, rows, data in self._blocks(table):
            test = self.fits[block].test_own if own else self.fits[block].test
            terms[rows], status[rows] = test(*data, self.resolution)
        if not own:
            sizes = np.abs(table.values[self.name].clip(-LARGEST, LARGEST) - self.mean) / self.deviation
            extreme = (sizes > _EXTREME) & np.isin(status, LEFT_OUT)
            terms[extreme] = (self.n_rows + 1) * np.log1p(sizes[extreme] ** 2 / (self.n_rows + 1))
            status[extreme] = Status.EXTREME
        return Terms(terms, status)

    def with_details(self, table: MixedTable, terms: Terms, own: bool) -> Terms:
        """The ``terms`` of some rows, with their `LeastSquares.residuals`."""
        details = np.tile([[np.nan], [0], [np.nan], [np.nan]], table.n_rows)
        for block, rows, data in self._blocks(table):
            details[:, rows] = self.fits[block].residuals(*data, terms.deviance[rows], own)
        return Terms(terms.deviance, terms.status, *details)

    def residual_df(self) -> Indices:
        """Per cell, the degrees of freedom of its fit; negative where the fit leaves no term to simulate."""
        df = np.array([-1 if fit.exact else fit.df for fit in self.fits.values()])
        return np.repeat(df, self.cells.n_cells + 1) if self.homogeneous else np.append(df, -1)

    def sample(self, table: MixedTable, rng: np.random.Generator) -> Floats:
        """Draw the variable given its parents. A cell too small for a variance takes the pooled one."""
        fits = self.fits.values()
        pooled = sum(fit.sse for fit in fits) / max(sum(fit.df for fit in fits), 1)
        draws = rng.standard_normal(table.n_rows)
        for block, rows, (x, _, groups) in self._blocks(table):
            fit = self.fits[block]
            spread = np.sqrt(fit.sse / fit.df if fit.df else pooled)
            draws[rows] = fit.predict(x, groups) + spread * draws[rows]
        return draws
