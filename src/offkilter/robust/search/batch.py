"""Concentration steps on many subsets at once, shared by the MCD and least trimmed squares.

Both work on the Gram matrix of a subset. The data come as ``columns``, one variable to a row. For the MCD
the first variable is the constant 1, which makes the Gram determinant ``h`` times that of the subset's
scatter. For regression the last one is the response.

With the product of each pair of variables at hand, one matrix product gives the Gram matrices of all
subsets, and another all their leverages. So BLAS does the work, and nothing has to be compiled.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.robust.geometry import EXTREME, SINGULAR, medians
from offkilter.robust.ties import TIE, first_least, smallest

#: Beyond this many variables their pairwise products take more room than they save time.
_MOST_PAIRED = 34
#: Up to this many matrices are inverted one at a time; more, all together.
_FEW_MATRICES = 80
#: Values are cut here, so that their products can be multiplied by an inverse without overflow.
_FARTHEST = 1e50
#: Every start holds this share of an average row, so none is singular and rounding decides no rank.
_RIDGE = 1e-6
#: Swaps are sought among this many rows on each side of a subset's edge.
_SWAP_CANDIDATES = 12
#: A mean squared residual below this is rounding, so all exact fits tie.
NO_RESIDUAL = 1e-22
#: A row whose leverage is this close to 1 decides a coefficient alone.
ALONE = 1e-6


class Fits(NamedTuple):
    """Subsets, the logarithms of their objectives, and their inverse Gram matrices, ``U diag(weights) U'``.

    ``units`` holds each U, upper triangular with a unit diagonal. A dependent variable has no weight.
    """

    subsets: Mask
    objectives: Floats
    units: Floats
    weights: Floats

    def take(self, chosen: Any) -> "Fits":
        return Fits(self.subsets[chosen], self.objectives[chosen], self.units[chosen], self.weights[chosen])


class Design:
    """The ``columns`` of one sample (variables x rows), or of several samples along a first axis."""

    def __init__(self, columns: Floats, regression: bool) -> None:
        self.regression, q = regression, columns.shape[-2]
        self.columns = columns = columns.clip(-_FARTHEST, _FARTHEST, order="C")
        self.lengths = np.einsum("...jn,...jn->...n", columns, columns)[..., None, :]
        self.has_extreme_rows = self.lengths.max() > EXTREME * q
        self.products: Floats | None = None
        if q <= _MOST_PAIRED:
            self.products = np.empty((*columns.shape[:-2], q * (q + 1) // 2, columns.shape[-1]))
            for j in range(q):
                rows = self.products[..., j * (j + 1) // 2 : (j + 1) * (j + 2) // 2, :]
                np.multiply(columns[..., : j + 1, :], columns[..., j, None, :], out=rows)

    def start(self, members: Indices, h: int) -> Mask:
        """The ``h`` rows nearest to each fit to a few rows, given as samples x fits x positions."""
        typical = 3 * medians(self.lengths)[..., None] + TIE
        ridge = _RIDGE / self.lengths.shape[-1] * typical / np.maximum(self.lengths, typical)
        q, n = self.columns.shape[-2:]
        stacked = self.columns.swapaxes(-1, -2).reshape(-1, q)
        rows = stacked.take(members + n * np.arange(len(members))[:, None, None], axis=0)
        grams = np.moveaxis(np.ascontiguousarray(rows.swapaxes(-1, -2)) @ rows, 1, -1) + self._grams(ridge)
        return smallest(self._scores(*_invert(grams)), h)

    def fit(self, subsets: Mask) -> Fits:
        """A singular MCD subset scores ``-inf``, and one that an extreme row makes look singular ``inf``."""
        units, weights = _invert(self._grams(subsets.astype(float)))
        if self.regression:
            totals = np.einsum("...n,...n->...", self._squared_residuals(units), subsets)
            return Fits(subsets, np.log(totals + NO_RESIDUAL * subsets.shape[-1]), units, weights)
        if weights.all():
            return Fits(subsets, -np.log(weights).sum(axis=-1), units, weights)
        regular = weights.all(axis=-1)
        objectives = np.where(regular, -np.log(np.where(weights > 0, weights, 1.0)).sum(axis=-1), -np.inf)
        if self.has_extreme_rows:
            limit = EXTREME * self.columns.shape[-2]
            winsorised = _invert(self._grams(subsets * (limit / np.maximum(self.lengths, limit))))[1]
            objectives[~regular & winsorised.all(axis=-1)] = np.inf
        return Fits(subsets, objectives, units, weights)

    def nearest(self, fits: Fits, h: int) -> Mask:
        """The plain concentration step: the ``h`` rows nearest to each fit."""
        return _unless_singular(fits, self.carried(fits, h))

    def carried(self, fits: Fits, h: int) -> Mask:
        """`nearest`, for fits to other rows than these."""
        return smallest(self._scores(fits.units, fits.weights), h)

    def exchange_step(self, fits: Fits, h: int) -> Mask:
        """The ``h`` rows that cost least. It goes on where `nearest` stalls, but is not certain to help."""
        return _unless_singular(fits, smallest(self._costs(fits), h))

    def swapped(self, fits: Fits, h: int) -> Mask:
        """Each subset of one sample after the best swap of two rows near its edge.

        With l the cross-leverages, swapping i for j multiplies a Gram determinant by
        (1 - l_ii)(1 + l_jj) + l_ij^2. It serves the MCD alone.
        """
        costs, each = self._costs(fits), np.arange(len(fits.subsets))
        count = min(_SWAP_CANDIDATES, h, costs.shape[1] - h)
        sides = np.array([np.where(fits.subsets, -costs, np.inf), np.where(fits.subsets, np.inf, costs)])
        rows = (np.flatnonzero(smallest(sides, count)) % costs.shape[1]).reshape(2, -1, count)
        white = self.columns.T[rows] @ (fits.units * np.sqrt(fits.weights[:, None]))
        leaving, entering = np.einsum("...j,...j->...", white, white)
        out, into, cross = 1 - leaving[:, :, None], 1 + entering[:, None], white[0] @ white[1].swapaxes(1, 2)
        ratios = out * into + cross**2
        first, second = np.divmod(first_least(1 + ratios.reshape(len(each), -1)), count)
        subsets = fits.subsets.copy()
        subsets[each, rows[0, each, first]], subsets[each, rows[1, each, second]] = False, True
        return subsets

    def descend(self, fits: Fits, move: Callable[[Fits, int], Mask], h: int, most_steps: int) -> Fits:
        """Repeat ``move`` on each subset of one sample, for as long as it lowers the objective."""
        settled = []
        for _ in range(most_steps):
            trial = self.fit(move(fits, h))
            better = trial.objectives < fits.objectives - TIE
            if not better.any():
                break
            if not better.all():
                settled.append(fits.take(~better))
                trial = trial.take(better)
            fits = trial
        return Fits(*map(np.concatenate, zip(*settled, fits, strict=True))) if settled else fits

    def _grams(self, weights: Floats) -> Floats:
        """The Gram matrix under each row of ``weights``, with those rows along the last axis."""
        if self.products is not None:
            return (self.products @ weights.swapaxes(-1, -2)).take(_pairs(self.columns.shape[-2])[0], axis=-2)
        across = self.columns.swapaxes(-1, -2)
        return np.stack(
            [self.columns * w[..., None, :] @ across for w in np.moveaxis(weights, -2, 0)], axis=-1
        )

    def _leverages(self, units: Floats, weights: Floats) -> Floats:
        q = units.shape[-1]
        if self.products is None:
            each = zip(np.moveaxis(units, -3, 0), np.moveaxis(weights, -2, 0), strict=True)
            return np.concatenate(
                [w[..., None, :] @ (u.swapaxes(-1, -2) @ self.columns) ** 2 for u, w in each], axis=-2
            )
        _, lower, multiplicity = _pairs(q)
        inverses = (units * weights[..., None, :]) @ np.ascontiguousarray(units.swapaxes(-1, -2))
        packed = inverses.reshape(*units.shape[:-2], q * q).take(lower, axis=-1)
        leverages = (packed * multiplicity) @ self.products
        return np.abs(leverages) if self.has_extreme_rows else leverages

    def _squared_residuals(self, units: Floats) -> Floats:
        residuals = np.ascontiguousarray(units[..., -1]) @ self.columns
        return np.square(residuals, out=residuals)

    def _scores(self, units: Floats, weights: Floats) -> Floats:
        return self._squared_residuals(units) if self.regression else self._leverages(units, weights)

    def _costs(self, fits: Fits) -> Floats:
        """What each row adds to the objective of the subset's other rows, up to an increasing function."""
        if not self.regression:
            leverages = self._leverages(fits.units, fits.weights)
            return as_if_inside(leverages, fits.subsets)
        weights = fits.weights.copy()
        weights[..., -1] = 0
        signed = self._leverages(fits.units, weights) * (1 - 2.0 * fits.subsets)
        return self._squared_residuals(fits.units) / np.maximum(1 + signed, ALONE)


def as_if_inside(leverages: Floats, subset: Mask) -> Floats:
    """The leverages, where a row outside the subset gets the l / (1 + l) that it would have inside."""
    divisors = leverages * ~subset
    divisors += 1
    return np.divide(leverages, divisors, out=divisors)


def _unless_singular(fits: Fits, subsets: Mask) -> Mask:
    """``subsets``, but a fit that is singular keeps its own: none is better."""
    if (singular := fits.objectives == -np.inf).any():
        subsets[singular] = fits.subsets[singular]
    return subsets


@cache
def _pairs(q: int) -> tuple[Indices, Indices, Floats]:
    """For a packed symmetric matrix: each cell's pair, each pair's flat cell, and how many cells it has."""
    rows, columns = np.tril_indices(q)
    pair = np.empty((q, q), np.intp)
    pair[rows, columns] = pair[columns, rows] = np.arange(len(rows))
    return pair, rows * q + columns, 2.0 - (rows == columns)


def _invert_each(grams: Floats) -> tuple[Floats, Floats] | None:
    """`_invert` by LAPACK, or None if any matrix is singular."""
    stacked = grams.swapaxes(-1, -3)
    try:
        factors = np.linalg.cholesky(stacked)
    except np.linalg.LinAlgError:
        return None
    roots = factors.diagonal(0, -1, -2)
    if not (roots**2 > SINGULAR * stacked.diagonal(0, -1, -2)).all():
        return None
    uppers = (factors / roots[..., None, :]).reshape(-1, *factors.shape[-2:]).swapaxes(1, 2)
    units = np.array([lapack.dtrtri(upper)[0] for upper in uppers])
    return units.reshape(factors.shape), np.asarray(roots**-2, float)


def _invert(grams: Floats) -> tuple[Floats, Floats]:
    """The ``units`` and ``weights`` of Gram matrices that lie along the last axis, by elimination.

    The identity, written under a matrix, turns into its units.
    """
    *samples, q, _, count = grams.shape
    if grams.size <= _FEW_MATRICES * q * q and (inverted := _invert_each(grams)) is not None:
        return inverted
    work, weights = np.zeros((*samples, 2 * q, q, count)), np.zeros((*samples, q, count))
    work[..., :q, :, :], work[..., q:, :, :] = grams, np.eye(q)[:, :, None]
    floors = SINGULAR * np.diagonal(grams, axis1=-3, axis2=-2)
    for j in range(q):
        column = work[..., j : q + j + 1, j, :]
        if j:
            multipliers = work[..., j, :j, :] * weights[..., :j, :]
            column -= np.einsum("...iks,...ks->...is", work[..., j : q + j + 1, :j, :], multipliers)
        pivot = column[..., 0, :]
        np.divide(1.0, pivot, out=weights[..., j, :], where=pivot > floors[..., j])
    units = work[..., q:, :, :].swapaxes(-1, -2).swapaxes(-2, -3)
    return np.ascontiguousarray(units), weights.swapaxes(-1, -2)
