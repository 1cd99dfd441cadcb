"""Which estimator a sample's size allows, and which of its matrices enter the fit."""

import numpy as np

from offkilter.columns import screen
from offkilter.core.arrays import Indices, Mask
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, label, labels, text
from offkilter.matrix.kronecker.null import least_observations
from offkilter.matrix.kronecker.search import elemental_size
from offkilter.matrix.sample import MatrixSample

#: The cutoffs that each estimator has.
CUTOFFS = {
    "classical": ("auto", "beta", "chi2"),
    "mcd": ("auto", "chi2", "beta", "hardin-rocke", "hardin-rocke-simulated"),
    "mle": ("auto", "chi2"),
    "mmcd": ("auto", "chi2"),
}

#: Observations per cell from which a full covariance is estimated well enough to prefer it, since it
#: assumes no structure.
ENOUGH_PER_CELL = 5

_COLLECT = "Collect more, or use smaller matrices."


def least_matrices(estimator: str, shape: tuple[int, int]) -> int:
    """The fewest observations that an estimator accepts."""
    if estimator in ("classical", "mcd"):
        return shape[0] * shape[1] + 2
    least = least_observations(*shape)
    return least if estimator == "mle" else 2 * least - elemental_size(*shape)


def within_scale(data: MatrixSample, estimator: str) -> Mask:
    """The matrices with no value too extreme for a covariance; all of them if those would be too few."""
    within = ~screen.out_of_scale(data.table.values).any(axis=1)
    return np.asarray(within | (within.sum() < least_matrices(estimator, data.shape)))


def originals(data: MatrixSample) -> Indices:
    """For each matrix the one that stands for it in a matrix MCD: in a small sample, its first copy.

    There a single copy shrinks the fit. In a large sample, or as a majority, copies are taken as frequencies.
    """
    n, cells = data.table.values.shape
    if n < ENOUGH_PER_CELL * cells:
        hashes = screen.fingerprints(data.table.values)
        _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
        if len(firsts) >= max(n / 2, least_matrices("mmcd", data.shape)):
            return firsts[groups]
    return np.arange(n)


def choose_estimator(requested: str, n: int, shape: tuple[int, int], cutoff: str) -> tuple[str, str]:
    """The estimator to use, and the reason in words."""
    cells = shape[0] * shape[1]
    least = {name: least_matrices(name, shape) for name in ("mmcd", "mle", "mcd", "classical")}
    sizes = f"{n:,} observations of {cells:,} cells"
    if requested != "auto":
        estimator, reason = requested, "as requested"
    elif n >= ENOUGH_PER_CELL * cells:
        estimator, reason = "mcd", f"{sizes} are enough for a full covariance"
    elif min(shape) == 1:
        estimator, reason = "mcd", "each matrix is a vector"
    elif n >= least["mmcd"]:
        wanted = ENOUGH_PER_CELL * cells
        estimator, reason = "mmcd", f"{sizes} are too few for a full covariance, which wants {wanted:,}"
    else:
        estimator, reason = "mle", f"{sizes} are too few for a robust fit, which needs {least['mmcd']}"
    if n < least[estimator]:
        others = [name for name in least if n >= least[name]]
        remedy = text("Use ", argument("estimator", others[0]), ".") if others else _COLLECT
        problem = (
            f"Too few observations: {label(estimator)} needs at least {least[estimator]:,} complete matrices "
            f"of {shape[0]} x {shape[1]}, but there are {n:,}."
        )
        raise InputError(problem, remedy, argument="estimator" if others else "X")
    if cutoff not in CUTOFFS[estimator]:
        problem = f"The estimator {label(estimator)} ({reason}) has no cutoff {label(cutoff)}."
        remedy = text(f"Use one of {labels(CUTOFFS[estimator])}, or ", argument("estimator", "mcd"), ".")
        raise InputError(problem, remedy, argument="cutoff")
    return estimator, reason
