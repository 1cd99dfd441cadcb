"""One run of the solver, from the user's units to the working scale and back."""

from dataclasses import dataclass, replace

import numpy as np

from offkilter.core.arrays import Floats, Mask
from offkilter.core.errors import ConvergenceWarning, warn
from offkilter.core.wording import argument, text
from offkilter.glasso import penalties
from offkilter.glasso.inputs import Scatter
from offkilter.glasso.solver.admm import Iterate, Solution, solve

# The fixed schedule of mu suits matrices with large entries, so correlations are magnified first.
# One lam for all entries must also exceed the entries of Theta, which takes the larger factor.
AUTO_GAIN, FIXED_GAIN = 30.0, 100.0

#: With lam="auto": the penalty on suspect entries, and on the rest, which move only to keep F semidefinite.
SUSPECT_LAM, ORDINARY_LAM = 0.03, 1e3

#: With lam="auto", an entry that must move this far to make F semidefinite is reported too.
LARGE_REPAIR = 0.2


@dataclass(frozen=True)
class Settings:
    """The checked arguments that stay the same along a path."""

    rho: float
    tol: float
    max_iter: int
    algorithm: str
    max_partners: int
    min_strength: float


@dataclass(frozen=True)
class Split:
    """The solver's run, its last iterate in the user's units, and the pairs that it found."""

    solution: Solution
    matrices: Iterate
    lam: float | Floats
    size: Floats
    found: Mask


def run_split(scatter: Scatter, matrix: Floats | None, lam: float | None, settings: Settings) -> Split:
    """Split ``matrix`` as given if there is one and ``lam`` is a number, and the correlations otherwise."""
    if matrix is None or lam is None:
        split = _split_standardised(scatter, lam, settings)
    else:
        split = _split_as_given(matrix, scatter, lam, settings)
    if not split.solution.converged:
        stopped = f"The solver stopped at its limit of {len(split.solution.history)} passes before reaching "
        remedy = text("Raise ", argument("max_iter"), " or ", argument("tol"), ".")
        warn(ConvergenceWarning(stopped + argument("tol", settings.tol) + ".", remedy, argument="max_iter"))
    return split


def _split_as_given(matrix: Floats, scatter: Scatter, lam: float, settings: Settings) -> Split:
    """The solver on the matrix itself, in its own units."""
    solution = solve(matrix, settings.rho, lam, settings.tol, settings.max_iter, settings.algorithm)
    size = np.abs(solution.last.anomaly)
    found = size > settings.min_strength * np.outer(scatter.scale, scatter.scale)
    return Split(solution, solution.last, lam, size, found)


def _split_standardised(scatter: Scatter, lam: float | None, settings: Settings) -> Split:
    """The solver on the correlations, with one lam or, for ``None``, a lam for each entry."""
    correlation = scatter.correlation
    if lam is not None:
        solution, matrices, size = _solve_magnified(scatter, lam, FIXED_GAIN, settings)
        return Split(solution, matrices, lam, size, size > settings.min_strength)
    suspect = penalties.standing_out(correlation, scatter.n_samples, settings.max_partners)
    sizes = penalties.ordinary_sizes(correlation, suspect)
    lams = np.where(np.isfinite(sizes), SUSPECT_LAM, ORDINARY_LAM)
    # Standardise by the cleaned variances, or rho would cut the ordinary edges of an inflated variable.
    kept = np.sqrt(np.minimum(np.diag(sizes), 1))
    shrink = np.outer(kept, kept)
    cleaned = replace(scatter, correlation=correlation / shrink, scale=scatter.scale * kept)
    start = AUTO_GAIN * np.clip(correlation, -sizes, sizes) / shrink
    solution, matrices, size = _solve_magnified(cleaned, lams, AUTO_GAIN, settings, start)
    size *= shrink
    return Split(solution, matrices, lams, size, suspect | (size > LARGE_REPAIR))


def _solve_magnified(
    scatter: Scatter, lam: float | Floats, gain: float, settings: Settings, start: Floats | None = None
) -> tuple[Solution, Iterate, Floats]:
    M, rho = gain * scatter.correlation, gain * settings.rho
    solution = solve(M, rho, lam, settings.tol, settings.max_iter, settings.algorithm, start)
    theta, Z, F, S = solution.last
    with np.errstate(all="ignore"):  # units near the ends of the floating-point range spoil only these
        unit = np.outer(scatter.scale, scatter.scale) / gain
        matrices = Iterate(theta / unit, Z / unit, F * unit, S * unit)
    return solution, matrices, np.abs(S) / gain
