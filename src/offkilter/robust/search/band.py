"""Concentration of one subset of a long sample, mostly on the few rows near its edge.

A step moves only rows whose score is close to the last one inside. So after a step on all rows, further
steps see only a band of them, and the rest count through their fixed Gram matrix. Another step on all rows
then confirms the result. ``columns`` and the objectives are those of `offkilter.robust.search.batch`.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from offkilter.columns.screen import cholesky
from offkilter.core.arrays import Floats, Mask
from offkilter.robust.geometry import blocks, whitened_lengths
from offkilter.robust.search.batch import NO_RESIDUAL, as_if_inside
from offkilter.robust.ties import TIE, smallest

#: A band holds this many rows for each that has just moved, since steps shrink by about a quarter each.
_BAND_PER_MOVE = 10
#: A narrower band saves nothing, and one above this share of the rows too little.
_NARROWEST, _WIDEST_SHARE = 600, 0.3


class Settled(NamedTuple):
    """A subset, its Gram matrix, and the logarithm of its objective."""

    subset: Mask
    gram: Floats
    objective: float


def settle(columns: Floats, gram: Floats, h: int, regression: bool, most_steps: int) -> Settled:
    """Take the ``h`` rows nearest to the fit that has this ``gram``, and step on from there."""
    subset = smallest(_scores(columns, gram, regression), h)
    members = np.flatnonzero(subset)
    taken = (columns.take(members[part], axis=1) for part in blocks(h, len(columns)))
    gram = np.sum([block @ block.T for block in taken], axis=0)
    found = _steps(columns, Settled(subset, gram, _objective(gram, regression)), h, regression, most_steps)
    if not regression:
        return found
    # The Gram matrix holds too few digits of a small residual sum to compare fits by.
    total = _scores(columns, found.gram, regression) @ found.subset
    return found._replace(objective=float(np.log(total + NO_RESIDUAL * len(subset))))


def _steps(columns: Floats, best: Settled, h: int, regression: bool, most_steps: int) -> Settled:
    n = columns.shape[1]
    for step in range(most_steps):
        if best.objective == -np.inf:
            break
        scores = _scores(columns, best.gram, regression)
        scores = scores if regression else as_if_inside(scores, best.subset)
        subset = smallest(scores, h)
        moved = np.flatnonzero(subset != best.subset)
        rows = columns.take(moved, axis=1)
        gram = best.gram + (rows * (2.0 * subset[moved] - 1)) @ rows.T
        if not (objective := _objective(gram, regression)) < best.objective - TIE:
            break
        best = Settled(subset, gram, objective)
        side = max(_BAND_PER_MOVE * len(moved), _NARROWEST) // 2
        if 2 * side <= _WIDEST_SHARE * n and step < most_steps - 1:
            near = smallest(scores, min(h + side, n))
            band = np.flatnonzero(near & ~smallest(scores, h - side))
            within = best._replace(subset=subset[band])
            best = _steps(columns.take(band, axis=1), within, side, regression, most_steps)
            subset[band] = best.subset
            best = best._replace(subset=subset)
    return best


def _coefficients(gram: Floats) -> Floats:
    """The combination of the variables that is the residual. A dependent regressor has no part in it."""
    factor, free = cholesky(gram[:-1, :-1])
    combination = np.zeros(len(gram))
    if free.any():
        combination[:-1][free] = -lapack.dpotrs(factor, gram[-1, :-1][free], lower=True)[0]
    combination[-1] = 1
    return combination


def _objective(gram: Floats, regression: bool) -> float:
    if regression:
        total = gram[-1] @ _coefficients(gram)
        return float(np.log(total)) if total > 0 else -np.inf
    factor, free = cholesky(gram)
    return 2 * float(np.log(factor.diagonal()).sum()) if free.all() else -np.inf


def _scores(columns: Floats, gram: Floats, regression: bool) -> Floats:
    """Squared residuals, or leverages. Under a singular fit, the rows on its plane come first."""
    if regression:
        return np.asarray(_coefficients(gram) @ columns) ** 2
    factor, free = cholesky(gram)
    if not free.all():
        factor = lapack.dpotrf(gram + TIE * np.diag(gram.diagonal() + TIE), lower=True)[0]
    return whitened_lengths(columns, factor)
