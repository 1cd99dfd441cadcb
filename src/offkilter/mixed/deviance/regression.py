"""The regression of a continuous variable on its parents, and its share of the deviance."""

from enum import IntEnum

import numpy as np

from offkilter.core.arrays import Floats, Indices
from offkilter.mixed.cells import Cells, rows_by_cell
from offkilter.mixed.table import LARGEST

#: Relative sizes below which a direction, or a residual, is taken for floating-point error.
_COLLINEAR, _EXACT = 1e-10, 1e-12
#: A row that carries all but this share of a fit is refitted without, not removed by formula.
_DOMINANT = 1e-6
#: A row departs from an exact relation if it misses by this many times the floating-point error.
_BEYOND_ROUNDING = 100
#: A value that its cell cannot judge is judged against all rows if it is this many standard deviations out,
#: as a fill value such as 999999 is.
EXTREME = 1e3


class Status(IntEnum):
    """How a continuous variable entered a row's deviance."""

    REGULAR = 0
    SMALL_CELL = 1
    ON_EXACT_FIT = 2
    OFF_EXACT_FIT = 3
    COLLINEAR = 4
    OFF_COLLINEAR = 5
    MISSING = 6
    EXTREME = 7


LEFT_OUT = (Status.SMALL_CELL, Status.ON_EXACT_FIT, Status.OFF_COLLINEAR)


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
            status[np.abs(residual) > _BEYOND_ROUNDING * self.noise * np.sqrt(1 + leverage)] = (
                Status.OFF_EXACT_FIT
            )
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
    """One continuous variable given its parents: a fit per cell, or one for all if homogeneous.

    Attributes
    ----------
    own_terms, own_status : ndarray
        Each training row against the others.
    """

    #: The mean and the standard deviation of all rows, which judge an extreme value if its cell cannot.
    overall = (0.0, np.inf)

    def __init__(self, x: Floats, y: Floats, cells: Cells, homogeneous: bool) -> None:
        if np.ptp(y) > 0:
            self.overall = float(y.mean()), float(y.std())
        self.cells, self.homogeneous = cells, homogeneous
        self.resolution = float(steps.min()) if len(steps := np.diff(np.unique(y))) else _EXACT
        self.fits: dict[int, LeastSquares] = {}
        self.own_terms, self.own_status = np.empty(len(y)), np.empty(len(y), dtype=np.int8)
        n_groups = cells.n_cells + 1 if homogeneous else 1
        for block, rows, groups in self._blocks(cells.of_row):
            fit = self.fits[block] = LeastSquares(x[rows], y[rows], groups, n_groups)
            self.own_terms[rows], self.own_status[rows] = fit.test_own(
                x[rows], y[rows], groups, self.resolution
            )

    def _blocks(self, cells: Indices) -> list[tuple[int, Indices, Indices]]:
        """The fit that serves each set of rows, and their groups within it."""
        if self.homogeneous:
            return [(0, np.arange(len(cells)), cells)]
        return [(cell, rows, np.zeros_like(rows)) for cell, rows in rows_by_cell(cells).items()]

    def test(self, x: Floats, y: Floats, cells: Indices) -> tuple[Floats, Indices]:
        """The deviance terms of new rows, and their status."""
        x, y = np.clip(x, -LARGEST, LARGEST), np.clip(y, -LARGEST, LARGEST)
        terms, status = np.zeros(len(y)), np.full(len(y), Status.SMALL_CELL)
        for block, rows, groups in self._blocks(cells):
            if block in self.fits:
                terms[rows], status[rows] = self.fits[block].test(x[rows], y[rows], groups, self.resolution)
        sizes, n_rows = np.abs(y - self.overall[0]) / self.overall[1], len(self.own_terms)
        extreme = (sizes > EXTREME) & np.isin(status, LEFT_OUT)
        terms[extreme], status[extreme] = (
            (n_rows + 1) * np.log1p(sizes[extreme] ** 2 / (n_rows + 1)),
            Status.EXTREME,
        )
        return terms, status

    def residuals(self, x: Floats, y: Floats, cells: Indices, terms: Floats, own: bool) -> Floats:
        """`LeastSquares.residuals` of new rows, or of ``own`` ones."""
        x, found = np.clip(x, -LARGEST, LARGEST), np.tile([[np.nan], [0], [np.nan], [np.nan]], len(y))
        for block, rows, groups in self._blocks(cells):
            if fit := self.fits.get(block):
                found[:, rows] = fit.residuals(x[rows], y[rows], groups, terms[rows], own)
        return found

    def residual_df(self) -> Indices:
        """Per cell, the degrees of freedom of its fit; negative where the fit leaves no term to simulate."""
        df = np.array([-1 if fit.exact else fit.df for fit in self.fits.values()])
        return np.repeat(df, self.cells.n_cells + 1) if self.homogeneous else np.append(df, -1)

    def sample(self, x: Floats, cells: Indices, rng: np.random.Generator) -> Floats:
        """Draw the variable. A cell too small to estimate a variance takes the pooled one."""
        fits = self.fits.values()
        pooled = sum(fit.sse for fit in fits) / max(sum(fit.df for fit in fits), 1)
        draws = rng.standard_normal(len(cells))
        for block, rows, groups in self._blocks(cells):
            fit = self.fits[block]
            spread = np.sqrt(fit.sse / fit.df if fit.df else pooled)
            draws[rows] = fit.predict(x[rows], groups) + spread * draws[rows]
        return draws
