"""The regression of edge differences, the null distribution of its statistics, and its reweighting."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.special import betainc, betaincinv, chdtrc, chdtri

from offkilter.core.arrays import Floats, Mask
from offkilter.edgewise.estimation.edges import Edges
from offkilter.robust.geometry import squared_lengths

#: The paper refits once, on the edges whose chi-square p-value is above this.
PAPER_LEVEL = 0.025
#: Calibrated fits cut at that level too, given this many degrees of freedom for each response. With
#: fewer, each cut shrinks the fit and causes another, so the level falls in proportion, down to this share.
AMPLE_DOF, LEAST_LEVEL_SHARE = 75, 0.1
#: Refits settle or cycle within about ten rounds.
MAX_REFITS = 40
#: Residuals this small beside their terms count as lying on an exact fit, as in data of six digits.
ON_PLANE = 1e-5
#: Added to columns of typical size one: its square is below rounding, yet no pivot is zero.
RIDGE = 1e-9
#: A median statistic below the ridge's square is zero, and cannot set the scale.
NO_SPREAD = 1e-20


@dataclass(frozen=True)
class EdgeRegression:
    """A regression of response differences on covariate differences, fitted to ``support``.

    Attributes
    ----------
    root : ndarray
        The precision matrix is ``root @ root.T``.
    design_root : ndarray
        The same for the inverse cross-products of the covariates.
    normals : ndarray
        Directions in which an exact fit leaves no residual; usually there are none.
    dof : float
        Residual degrees of freedom. Infinite means that statistics are referred to chi-square.
    inflation : float
        What turns a statistic into one whose covariance estimate is unbiased.
    """

    coef: Floats
    root: Floats
    design_root: Floats
    normals: Floats
    support: Mask
    dof: float = np.inf
    inflation: float = 1.0

    @property
    def covariance(self) -> Floats:
        inverse = np.linalg.pinv(self.root) if self.normals.size else np.linalg.inv(self.root)
        return inverse.T @ inverse

    def residuals(self, rows: Floats) -> Floats:
        q = len(self.coef)
        return rows[:, q:] - rows[:, :q] @ self.coef

    def off_plane(self, rows: Floats) -> Mask:
        directions = np.vstack([-self.coef @ self.normals, self.normals])
        tolerance = ON_PLANE * (1 + np.abs(rows) @ np.abs(directions))
        return np.count_nonzero(np.abs(rows @ directions) > tolerance, axis=1) > 0

    def distances(self, rows: Floats) -> Floats:
        """Squared Mahalanobis lengths of the residuals: the paper's Delta."""
        distances = squared_lengths(self.residuals(rows) @ self.root)
        return np.where(self.off_plane(rows), np.inf, distances) if self.normals.size else distances

    def leverage(self, rows: Floats) -> Floats:
        return squared_lengths(rows[:, : len(self.coef)] @ self.design_root)

    def pvalues(self, rows: Floats, variance: Floats, residual_variance: Floats, inside: Mask) -> Floats:
        """Upper tail probabilities. Chi-square takes no notice of estimation, so it uses ``variance``.

        Otherwise a row ``inside`` the fit has a beta distribution, and any other has Hotelling's. Both are
        exact for least squares.
        """
        p, distances = self.root.shape[1], self.distances(rows)
        if p == 0:
            return np.where(distances > 0, 0.0, 1.0)
        if np.isinf(self.dof):
            return chdtrc(p, distances / variance)
        share = self.inflation * distances / residual_variance / self.dof
        # The beta distribution ends at one, which only an approximate variance can pass.
        inside = inside & (share < 1)
        pvalues = np.empty(len(rows))
        pvalues[inside] = betainc((self.dof - p) / 2, p / 2, 1 - share[inside])
        pvalues[~inside] = betainc((self.dof - p + 1) / 2, p / 2, 1 / (1 + share[~inside]))
        return pvalues

    def scaled(self, factor: float) -> "EdgeRegression":
        """The same fit with its covariance multiplied by ``factor``."""
        return replace(self, root=self.root / np.sqrt(factor))


def least_squares(rows: Floats, q: int, support: Mask) -> EdgeRegression:
    """The fit to ``support``, with the residual cross-products as its covariance.

    A vanishing ridge gives a covariate that is constant on ``support`` a coefficient of zero, and
    the rows where it varies so much leverage that the next refit takes them in.
    """
    d = rows.shape[1]
    stacked = np.vstack([rows[support], RIDGE * np.eye(d)])
    inverse = np.triu(lapack.dtrtri(lapack.dgeqrf(stacked)[0][:d])[0])
    root = inverse[q:, q:]
    coef = -np.linalg.solve(root.T, inverse[:q, q:].T).T
    return EdgeRegression(coef, root, inverse[:q, :q], np.zeros((d - q, 0)), support)


def median_scaled(edges: Edges, support: Mask) -> EdgeRegression:
    """The fit to ``support``, its covariance scaled so that the median statistic is that of chi-square."""
    model = least_squares(edges.rows, edges.q, support)
    statistics = model.distances(edges.rows) / edges.variance
    median = np.median(statistics)
    return model.scaled((median if median > NO_SPREAD else statistics.mean()) / chdtri(edges.p, 0.5))


def maximum_likelihood(edges: Edges) -> EdgeRegression:
    """Equations 8 and 9 of the paper, with the exact distribution of their statistics."""
    model = least_squares(edges.rows, edges.q, np.ones(len(edges.rows), dtype=bool))
    dof = max(edges.dof, edges.p + 0.5)
    return replace(model.scaled(1 / edges.n_nodes), dof=dof, inflation=dof / edges.n_nodes)


def _unrejected(raw: EdgeRegression, edges: Edges) -> Mask:
    return raw.distances(edges.rows) <= chdtri(edges.p, PAPER_LEVEL) * edges.variance


def paper_reweighting(raw: EdgeRegression, edges: Edges) -> EdgeRegression:
    """One refit, and the covariance scaled to the median again."""
    return median_scaled(edges, _unrejected(raw, edges))


def calibrated_reweighting(raw: EdgeRegression, edges: Edges) -> EdgeRegression:
    """Refit until the edges that a fit does not reject are the edges it was fitted to.

    The raw subset was chosen for fitting well, which makes the other edges look too far out. Taking
    them back until only clear outliers remain removes that bias: on clean data the result is close
    to least squares, whose distribution is known.
    """
    kept = raw.support | _unrejected(raw, edges)
    seen: list[Mask] = []
    while len(seen) < MAX_REFITS:
        seen.append(kept)
        model, kept = _refit(edges, kept)
        for step, earlier in enumerate(seen):
            if np.array_equal(kept, earlier):
                # Borderline edges can go in and out by turns; they stay in.
                return model if step == len(seen) - 1 else _refit(edges, np.any(seen[step:], axis=0))[0]
    return model


def _refit(edges: Edges, kept: Mask) -> tuple[EdgeRegression, Mask]:
    """The fit to ``kept``, corrected for the tail that is cut off, and the rows it does not reject."""
    p = edges.p
    level = PAPER_LEVEL * np.clip(edges.dof / (AMPLE_DOF * p), LEAST_LEVEL_SHARE, 1)
    model = least_squares(edges.rows, edges.q, kept)
    residual_variance = edges.residual_variance(model.design_root, kept)
    total = residual_variance[kept].sum()
    dof = max(total, p + 0.5)
    inner_limit = betaincinv(p / 2, (dof - p) / 2, 1 - level)
    outer_limit = 1 / betaincinv((dof - p + 1) / 2, p / 2, level) - 1
    truncation = betainc(p / 2 + 1, (dof - p) / 2, inner_limit) / (1 - level)
    model = replace(model.scaled(1 / (total * truncation)), dof=dof)
    share = model.distances(edges.rows) / residual_variance / dof
    return model, share <= np.where(kept, inner_limit, outer_limit)
