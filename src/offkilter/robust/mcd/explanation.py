"""What the MCD shows beside its flags: expected values, a ranking, exact fits, and the plot's numbers."""

import numpy as np
import pandas as pd
from scipy import special

from offkilter.columns.screen import ROWS, Words
from offkilter.core.arrays import Floats, Indices
from offkilter.core.blame import parts_under
from offkilter.core.reasons import LEAST_SHARE
from offkilter.core.wording import Notice, label
from offkilter.robust import diagnosis
from offkilter.robust.distributions.nulls import NullDistribution, beta_null
from offkilter.robust.geometry import Moments, blocks
from offkilter.robust.mcd.em import filled
from offkilter.robust.mcd.estimate import MCDFit
from offkilter.robust.ties import smallest

#: No more values are predicted at once, since the cost grows with the cube of their number.
_MOST_BLAMED = 20
#: More rows than a plot of contributions has room for.
_MOST_SHOWN = 20
#: More quantiles than this are interpolated, which no eye can tell.
_MOST_QUANTILES = 2000
#: A constant this small beside an equation's terms is rounding.
_NO_CONSTANT = 1e-9


def blame(model: MCDFit, standard: Floats) -> Floats:
    """Parts of the statistic for a reason. Off an exact fit, the broken equation's columns get infinity."""
    parts, fit, factor = np.zeros(standard.shape), model.final.moments, model.final.factor
    if len(model.columns):
        precision = fit.solve(np.eye(len(fit.mean))) / factor
        centred = standard[:, model.columns] - fit.mean
        parts[:, model.columns] = parts_under(centred, np.diag(fit.covariance), precision)
    return np.where(np.isinf(model.contributions(standard)), np.inf, parts) if model.planes else parts


def expected(model: MCDFit, standard: Floats) -> Floats:
    """Each row's blamed values as the others predict them, so that one bad value does not excuse another."""
    result, parts = np.empty(standard.shape), blame(model, standard)
    for block in blocks(*standard.shape):
        shares = parts[block]
        blamed = (shares >= LEAST_SHARE * shares.max(axis=1, keepdims=True)) & (shares > 0)
        if shares.shape[1] > _MOST_BLAMED:
            blamed &= smallest(-np.nan_to_num(shares), _MOST_BLAMED)
        result[block] = model.expected(standard[block], blamed)
    return result


def finite_distances(model: MCDFit, standard: Floats, fitted: Floats) -> Floats:
    """The squared distance within an exact fit, plus that from it in units of the median row off it."""
    distances = model.within_planes(standard)
    for plane in model.planes:
        units = [np.median(off[off > 0]) if off.any() else 1.0 for off in np.abs(plane.residuals(fitted)).T]
        distances += ((plane.residuals(standard) / units) ** 2).sum(axis=1)
    return distances


def describe_exact_fit(
    model: MCDFit, columns: pd.Index, location: Floats, scale: Floats, words: Words = ROWS
) -> Notice:
    """State the equations of an exact fit in the user's units."""
    equations: list[tuple[object, str]] = []
    for plane in model.planes:
        units, names = scale[plane.columns], columns[plane.columns]
        point = location[plane.columns] + units * plane.point
        for relation, involved, target in zip(plane.relations, plane.involved, plane.targets, strict=True):
            weights = -relation[involved] * units[target] / units[involved]
            constant = -weights @ point[involved]
            rounding = np.abs(_NO_CONSTANT * weights) @ (np.abs(point) / 2 + units / 2)[involved]
            terms = [
                f"{w:.6g} * {words[2]} {label(name)}"
                for w, name in zip(weights, names[involved], strict=True)
            ]
            terms = terms[:-1]
            if not terms or abs(constant) > rounding:
                terms.append(f"{constant if abs(constant) > rounding else 0:.6g}")
            equations.append((names[target], " + ".join(terms).replace("+ -", "- ")))
    n, off = len(model.statistic), int(np.isinf(model.statistic).sum())
    outcome = f"The other {off:,} are infinitely far from it, and are flagged."
    return diagnosis.exact_fit_notice(equations, n - off, n, outcome, diagnosis.remedy_for_ties(words), words)


def shown_rows(results: pd.DataFrame, ranking: Indices) -> Indices:
    """The positions of the strongest flags, or without flags those of the least p-values."""
    if len(ranking):
        return ranking[:_MOST_SHOWN]
    return np.argsort(results["pvalue"].to_numpy(), kind="stable")[
        : min(_MOST_SHOWN, results["tested"].sum())
    ]


def classical_distances(overall: Moments, standard: Floats) -> tuple[Floats, NullDistribution]:
    """Squared distances from the mean and covariance of all rows, and their distribution."""
    n, free = overall.size, overall.free
    if overall.singular:
        overall = Moments(
            n, overall.mean[free], overall.covariance[np.ix_(free, free)], overall.factor, free[free]
        )
        standard = standard[:, free]
    distances = overall.distances(filled(standard, overall)) * (n - 1) / n
    return np.minimum(distances, (n - 1) ** 2 / n), beta_null(n, int(free.sum()))


def quantiles(null: NullDistribution, n: int) -> Floats:
    """The ascending values that ``n`` draws from ``null`` take on average."""
    levels = 1 - (np.arange(n) + 0.5) / n
    if n <= _MOST_QUANTILES:
        return np.asarray(null.isf(levels))
    scores = -special.ndtri(levels)
    knots = np.linspace(scores[0], scores[-1], _MOST_QUANTILES)
    return np.interp(scores, knots, null.isf(special.ndtr(-knots)))
