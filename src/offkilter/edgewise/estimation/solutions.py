"""The estimator's steps in order: the search, exact fits, and the reweighting of each near-best optimum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg import null_space

from offkilter.columns.screen import COLLINEAR
from offkilter.core.arguments import (
    bad_argument,
    check_choice,
    check_count,
    check_support_fraction,
    support_size,
)
from offkilter.core.arrays import Floats, Mask
from offkilter.core.seeds import Seed, generator
from offkilter.core.wording import labels
from offkilter.edgewise.estimation.edges import Edges
from offkilter.edgewise.estimation.regression import (
    EdgeRegression,
    calibrated_reweighting,
    least_squares,
    maximum_likelihood,
    median_scaled,
    paper_reweighting,
)
from offkilter.edgewise.estimation.search import Optimum, best_first, search_named, search_widely
from offkilter.edgewise.estimation.starts import START_NAMES, unit_rows

#: The share of edges in the raw subset when ``starts="auto"``. Half has the least repeatable optimum, and
#: larger subsets break down sooner.
DEFAULT_SUPPORT_FRACTION = 0.55
#: So many near-best optima give an edge's agreement to a tenth, and each costs a reweighting.
MOST_SOLUTIONS = 25


class Settings:
    """Checked arguments of an estimate. ``starts`` is empty for the automatic search."""

    def __init__(
        self,
        estimator: str = "mcd",
        starts: str | Sequence[str] = "auto",
        support_fraction: float | None = None,
        cutoff: str = "auto",
        n_starts: int = 500,
        max_iter: int = 500,
        random_state: Seed = 0,
    ) -> None:
        check_choice("estimator", estimator, ("mcd", "mle"))
        check_choice("cutoff", cutoff, ("auto", "calibrated", "chi2"))
        check_count("n_starts", n_starts, 0)
        check_count("max_iter", max_iter)
        check_support_fraction(support_fraction)
        self.estimator, self.starts, self.support_fraction = estimator, _start_names(starts), support_fraction
        self.calibrated = cutoff == "calibrated" or (cutoff == "auto" and not self.starts)
        self.n_starts, self.max_iter, self.rng = n_starts, max_iter, generator(random_state)

    def subset_size(self, m: int, q: int, p: int) -> int:
        fraction = self.support_fraction or (None if self.starts else DEFAULT_SUPPORT_FRACTION)
        return min(m, support_size(m, fraction, least=max((m + p + 1) // 2, q + p + 1)))


def _start_names(starts: Any) -> tuple[str, ...]:
    if isinstance(starts, str) and starts == "auto":
        return ()
    names = tuple(starts) if np.iterable(starts) and not isinstance(starts, str) else (starts,)
    if not names or not all(isinstance(name, str) and name in START_NAMES for name in names):
        raise bad_argument("starts", f'be "auto" or a list of {labels(START_NAMES)}', starts)
    return tuple(dict.fromkeys(names))


@dataclass(frozen=True)
class Solution:
    """One local optimum: its raw fit, its final fit, and the log-determinant of its subset's covariance."""

    start: str
    objective: float
    converged: bool
    raw: EdgeRegression
    reweight: Callable[[EdgeRegression], EdgeRegression]
    initial: tuple[Floats, Floats] | None = None

    @cached_property
    def final(self) -> EdgeRegression:
        """Worked out when asked for, since a simulation needs only that of the best solution."""
        return self.reweight(self.raw)


def estimate(edges: Edges, settings: Settings) -> list[Solution]:
    """The best solution, then the others that the data hardly tell from it.

    Near-best means within one standard error of a log-determinant. Named starts are all kept.
    """
    rows, m, q, p = edges.rows, len(edges.rows), edges.q, edges.p
    if settings.estimator == "mle":
        model = maximum_likelihood(edges)
        model = model if settings.calibrated else replace(model, dof=np.inf)
        return [Solution("mle", np.linalg.slogdet(model.covariance)[1], True, model, lambda raw: raw)]

    # A response that is unchanged over half of the edges is an exact fit, and needs no search.
    size, unchanged = settings.subset_size(m, q, p), rows[:, q:] == 0
    if unchanged.sum(axis=0).max() >= min(size, (m + p + 1) // 2):
        return [_exact_fit(edges, settings, unchanged[:, unchanged.sum(0).argmax()])]

    # Concentration steps. A singular subset is an exact fit too.
    if settings.starts:
        optima = search_named(rows, q, size, settings.starts, settings.max_iter)
    else:
        optima = search_widely(rows, q, size, settings.n_starts, settings.max_iter, settings.rng)
    regular = []
    for optimum in optima:
        if optimum.log_determinant == -np.inf:
            if _hyperplanes(rows[optimum.support], q)[1].size:
                return [_exact_fit(edges, settings, optimum.support)]
            # One huge row can swamp the cross-products without any exact fit.
            root = least_squares(rows, q, optimum.support).root
            optimum = replace(optimum, log_determinant=-2 * np.linalg.slogdet(root)[1])
        regular.append(optimum)

    # The near-best optima, each scaled to the median and then reweighted.
    regular = best_first(regular)
    margin = np.inf if settings.starts else np.sqrt(2 * p / max(edges.dof, 1))
    near = [optimum for optimum in regular if optimum.log_determinant <= regular[0].log_determinant + margin]
    return [_finish(optimum, edges, settings.calibrated) for optimum in near[:MOST_SOLUTIONS]]


def _finish(optimum: Optimum, edges: Edges, calibrated: bool) -> Solution:
    raw = median_scaled(edges, optimum.support)
    reweight = partial(calibrated_reweighting if calibrated else paper_reweighting, edges=edges)
    objective = optimum.log_determinant - len(raw.root) * np.log(optimum.support.sum() - 1)
    return Solution(optimum.start, objective, optimum.converged, raw, reweight, optimum.initial)


def _hyperplanes(rows: Floats, q: int) -> tuple[Floats, Floats]:
    """Least-squares coefficients, and the directions in which they leave no residual.

    They are judged a little more loosely than concentration judges them, so that it finds no other.
    """
    rows = unit_rows(rows)
    coef = np.linalg.lstsq(rows[:, :q], rows[:, q:])[0].astype(float)
    triangle = np.linalg.qr(rows[:, q:] - rows[:, :q] @ coef, mode="r")
    _, spreads, directions = np.linalg.svd(triangle)
    return coef, directions[np.sum(spreads**2 > COLLINEAR * len(rows)) :].T


def _exact_fit(edges: Edges, settings: Settings, subset: Mask) -> Solution:
    """Edges off the hyperplane of ``subset`` are infinitely far; the rest are fitted within it."""
    rows, q = edges.rows, edges.q
    coef, normals = _hyperplanes(rows[subset], q)
    model = EdgeRegression(coef, np.zeros((len(normals), 0)), np.zeros((q, 0)), normals, subset)
    on_plane, within = ~model.off_plane(rows), null_space(normals.T)
    support = on_plane.copy()
    if within.size:
        inner = estimate(edges.within(on_plane, within), settings)[0].final
        support[on_plane] = inner.support
        model = replace(
            inner,
            coef=coef @ normals @ normals.T + inner.coef @ within.T,
            root=within @ inner.root,
            normals=np.hstack([normals, within @ inner.normals]),
        )
    model = replace(model, support=support)
    return Solution(
        "exact fit", -np.inf, True, replace(model, support=~model.off_plane(rows)), lambda _: model
    )
