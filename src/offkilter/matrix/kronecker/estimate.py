"""Maximum likelihood and the reweighted matrix MCD, from standardised data to p-values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from offkilter.columns.screen import constant_columns
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.errors import ConvergenceWarning, DataWarning, InputError, warn
from offkilter.core.memory import check_memory
from offkilter.core.wording import argument, call, labels, text
from offkilter.matrix.explanation import CellExplainer
from offkilter.matrix.kronecker import null
from offkilter.matrix.kronecker.constraints import Constraints
from offkilter.matrix.kronecker.likelihood import (
    KroneckerFit,
    cell_contributions,
    fit_kronecker,
    squared_distances,
)
from offkilter.matrix.kronecker.search import MOST_STARTS, mmcd_subset
from offkilter.matrix.sample import MatrixSample
from offkilter.matrix.scaling import SeparableScaling
from offkilter.robust import chi2_null, consistency_factor

#: The share of clean observations that reweighting leaves out: by default, and in robustmatrix's one step.
TRIMMED, TRIMMED_ONCE = 0.01, 0.025
#: The looser tolerance of a fit that gives only one p-value, which saves a quarter of a small fit's time.
_DELETION_TOLERANCE = 1e-6
#: At its peak a fit holds this many copies of the data, and of both factors for every start.
_DATA_COPIES, _FACTOR_COPIES = 8, 4
#: Mirrored cells of a symmetric matrix agree to this share.
_MIRRORED = 1e-12

#: The maximum likelihood fit to a support.
Refit = Callable[[Mask], KroneckerFit]


@dataclass
class KroneckerEstimate:
    """A mean and a Kronecker covariance, and the distances of the observations that they were fitted to.

    ``fit`` describes the standardised free rows and columns, and its covariance is multiplied by ``factor``.
    An observation that breaks a constraint is infinitely far away.
    """

    scaling: SeparableScaling
    constraints: Constraints
    fit: KroneckerFit
    factor: float
    chi2: bool
    support: Mask
    raw_support: Mask

    def __post_init__(self) -> None:
        size = int(self.support.sum()), *self.constraints.free_shape
        self.null = chi2_null(size[1] * size[2]) if self.chi2 else null.fitted_null(*size)
        self.new_null = self.null if self.chi2 else null.new_null(*size)
        self.converged = self.fit.converged

    def score(self, matrices: Floats) -> tuple[Floats, Floats]:
        """Squared distances and p-values of observations that took no part in the estimates."""
        sample = self.scaling.standardise(matrices)
        statistic = squared_distances(self.constraints.free(sample), self.fit) / self.factor
        statistic[~self.constraints.obeyed(sample)] = np.inf
        return statistic, np.array(self.new_null.sf(statistic))

    def contributions(self, matrices: Floats) -> Floats:
        """The Shapley values of the cells; infinite for those that break a constraint."""
        sample, constraints = self.scaling.standardise(matrices), self.constraints
        shares = np.zeros(sample.shape)
        free = np.ix_(constraints.free_rows, np.ones(len(matrices), dtype=bool), constraints.free_columns)
        shares[free] = cell_contributions(constraints.free(sample), self.fit) / self.factor
        shares[constraints.broken_cells(sample)] = np.inf
        return shares.transpose(1, 0, 2)

    def explainer(self, data: MatrixSample) -> CellExplainer:
        """The fitted distribution in the form that reasons need. ``data`` is not used."""
        unit = self.scaling.columns[self.constraints.free_columns][0]
        rows, columns = self.scaling.rows * unit, self.scaling.columns / unit
        return CellExplainer(self.mean, (self.row_covariance, rows), (self.column_covariance, columns))

    @np.errstate(all="ignore")  # Units beyond 1e154 have no finite variance; flags are unaffected.
    def set_parameters(self, members: Floats) -> None:
        """The mean and both factors in the user's units, with the redundant rows and columns put back."""
        rows, columns = self.scaling.rows, self.scaling.columns
        free_rows, free_columns = self.constraints.free_rows, self.constraints.free_columns
        mean = members.mean(axis=1)
        centred = members - mean[:, None]
        wide = (centred[:, :, free_columns] @ self.fit.column.whitener.T).reshape(len(mean), -1)
        tall = np.tensordot(self.fit.row.whitener, centred[free_rows], 1).reshape(-1, mean.shape[1])
        row = wide @ wide.T / wide.shape[1] * np.outer(rows, rows)
        column = tall.T @ tall / len(tall) * np.outer(columns, columns)
        unit = np.diag(column)[free_columns][0]
        self.mean = self.scaling.centre + mean * np.outer(rows, columns)
        self.row_covariance, self.column_covariance = row * unit * self.factor, column / unit

    def set_results(self, matrices: Floats, members: Floats, positions: Indices) -> None:
        """Test the fitted matrices. ``members`` are those of the support, which stand at ``positions``."""
        self.statistic, self.pvalue = self.score(matrices)
        self.exact_fit = bool(np.isinf(self.statistic).any())
        if self.chi2:
            return
        n, shape = len(positions), self.constraints.free_shape
        if null.fitted_null_holds(n, *shape):
            self.pvalue[positions] = self.null.sf(self.statistic[positions])
        else:
            deleted = _deletion_distances(self.constraints.free(members), self.fit)
            self.pvalue[positions] = null.new_null(n - 1, *shape).sf(deleted / self.factor)


def estimate_kronecker(
    data: MatrixSample,
    h: int,
    eligible: Mask,
    reweighting: str | None,
    *,
    chi2: bool,
    max_iter: int,
    rng: np.random.Generator,
) -> KroneckerEstimate:
    """Fit the ``h`` best of the ``eligible`` matrices, then reweight "once", "iterated" or not at all.

    With ``h`` equal to their number this is maximum likelihood.
    """
    matrices, n = data.matrices, len(data.matrices)
    factors = MOST_STARTS * sum(size**2 for size in data.shape) * (h < eligible.sum())
    needed = 8 * (_DATA_COPIES * matrices.size + _FACTOR_COPIES * factors)
    check_memory(needed, f"{n:,} matrices of {data.shape[0]} x {data.shape[1]}", "Use smaller matrices.")

    # Standardise and sort, so that neither the units nor the order of the input matter.
    scaling = SeparableScaling.fit(matrices[eligible])
    sample = scaling.standardise(matrices)
    order = _canonical_order(sample)
    order = order[eligible[order]]
    sample = sample.take(order, axis=1)

    # Find the subset of least determinant, and the rows and columns that are redundant in it.
    subset, constraints = _raw_subset(sample, h, rng)
    free, obeying = constraints.free(sample), constraints.obeyed(sample)

    def refit(support: Mask) -> KroneckerFit:
        fit = fit_kronecker(free.compress(support, axis=1), max_iter=max_iter)
        if fit.singular:
            raise _singular_error(data, order[support])
        return fit

    # Reweight, and make the covariance consistent for the share that was kept.
    support, kept = subset, h / obeying.sum()
    if reweighting is not None:
        reweight = _reweight_once if reweighting == "once" else _reweight_repeatedly
        support, kept = reweight(free, subset, obeying, refit)
    factor = consistency_factor(free[:, 0].size, kept) if h < obeying.sum() else 1.0
    fit = refit(support)

    # Return to the user's units and order, and test each matrix.
    masks = (np.isin(np.arange(n), order[rows]) for rows in (support, subset))
    estimate, members = KroneckerEstimate(scaling, constraints, fit, factor, chi2, *masks), sample[:, support]
    estimate.set_parameters(members)
    estimate.set_results(matrices, members, order[support])
    constraints.report(data, int(np.isfinite(estimate.statistic).sum()))
    _warn_if_symmetric(matrices)
    if not fit.converged:
        problem = f"The Kronecker factors had not converged after {max_iter:,} passes."
        warn(ConvergenceWarning(problem, text("Raise ", argument("max_iter"), "."), argument="max_iter"))
    return estimate


def _canonical_order(sample: Floats) -> Indices:
    """Nearest to the centre first: an order that the input's order and units do not affect."""
    # Sizes that differ by rounding alone count as equal, and a fixed projection then decides.
    weights = np.sqrt(np.arange(2, 2 + sample[:, 0].size)).reshape(sample[:, 0].shape)
    size = np.einsum("rnc,rnc->n", sample, sample)
    return np.lexsort((np.einsum("rnc,rc->n", sample, weights), np.log1p(size).astype(np.float32)))


def _raw_subset(sample: Floats, h: int, rng: np.random.Generator) -> tuple[Mask, Constraints]:
    """The best subset and the constraints that it obeys. Each one narrows the search, which starts again."""
    n_rows, n, n_columns = sample.shape
    constraints = Constraints(np.ones(n_rows, dtype=bool), np.ones(n_columns, dtype=bool), [])
    subset = pool = np.arange(n)
    searched = h == n
    while True:
        if constraints.add_next(sample[:, subset]):
            subset = pool = np.union1d(subset, np.flatnonzero(constraints.obeyed(sample)))
            searched = h >= len(pool)
        elif not searched:
            subset, searched = pool[mmcd_subset(constraints.free(sample).take(pool, axis=1), h, rng)], True
        else:
            return np.isin(np.arange(n), subset), constraints


def _singular_error(data: MatrixSample, members: Indices) -> InputError:
    """The refusal of a singular fit to ``members``, naming any cells that are constant among them."""
    constant = data.table.columns[constant_columns(data.table.values[members])]
    cause = "a block of their cells is redundant, or one value is far larger than all others"
    cause = f"they are tied in the cells {labels(constant)}" if len(constant) else cause
    problem = f"No Kronecker covariance fits {len(members):,} of the {len(data.matrices):,} matrices: "
    remedy = text("Leave out the rows or columns concerned, raise ", argument("support_fraction"))
    remedy += text(", or use ", argument("estimator", "mcd"), ".")
    return InputError(f"{problem}{cause}.", remedy, argument="X")


def _reweight_once(sample: Floats, subset: Mask, obeying: Mask, refit: Refit) -> tuple[Mask, float]:
    """The support and the share kept after the chi-square step of Mayrhofer, Radojicic and Filzmoser."""
    cells = sample[:, 0].size
    limit = chi2_null(cells).isf(TRIMMED_ONCE) * consistency_factor(cells, subset.sum() / obeying.sum())
    within = obeying & (squared_distances(sample, refit(subset)) < limit)
    support = within if within.sum() >= subset.sum() else subset
    return support, support.sum() / obeying.sum()


def _reweight_repeatedly(sample: Floats, support: Mask, obeying: Mask, refit: Refit) -> tuple[Mask, float]:
    """The support and the nominal share kept, once no further observation passes its test against it.

    One step is not enough in a small sample, where the raw subset is far tighter than the data.
    """
    (n_rows, _, n_columns), kept = sample.shape, float(support.sum() / obeying.sum())
    while support.sum() < obeying.sum():
        fit = refit(support)
        limit = null.new_null(int(support.sum()), n_rows, n_columns).isf(TRIMMED)
        within = squared_distances(sample, fit) < limit * consistency_factor(n_rows * n_columns, kept)
        if not (admitted := obeying & ~support & within).any():
            break
        support, kept = support | admitted, 1 - TRIMMED
    return support, 1 - TRIMMED


def _deletion_distances(members: Floats, fit: KroneckerFit) -> Floats:
    """Each member's squared distance from the fit to the others."""
    distances = np.empty(members.shape[1])
    for i in range(len(distances)):
        others = fit_kronecker(np.delete(members, i, axis=1), fit.column.whitener, tol=_DELETION_TOLERANCE)
        distances[i] = squared_distances(members[:, [i]], others)[0]
    return distances


@np.errstate(over="ignore")
def _warn_if_symmetric(matrices: Floats) -> None:
    _, n_rows, n_columns = matrices.shape
    if n_rows == n_columns > 1 and np.allclose(matrices, matrices.mT, rtol=_MIRRORED, atol=0):
        problem = "Every matrix is symmetric, which no Kronecker covariance describes: too many are flagged."
        remedy = text("Give the cells of one triangle to ", call("MCD"), " instead.")
        warn(DataWarning(problem, remedy, argument="X"))
