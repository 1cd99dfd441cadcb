"""One run of the solver, from the user's units to the working scale and back."""

from dataclasses import dataclass, replace

import numpy as np

from offkilter.core.arrays import Floats, Mask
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
    """The solver's run in the user's units, its penalty, each anomaly's size, and the pairs that it found."""

    solution: Solution
    lam: float | Floats
    size: Floats
    found: Mask


def run_split(scatter: Scatter, matrix: Floats | None, lam: float | None, settings: Settings) -> Split:
    """Split ``matrix`` as given if there is one and ``lam`` is a number, and the correlations otherwise."""
    if lam is None:
        return _split_automatically(scatter, settings)
    if matrix is None:
        solution, size = _solve_magnified(scatter.correlation, scatter.scale, lam, FIXED_GAIN, settings)
        return Split(solution, lam, size, size > settings.min_strength)
    solution = solve(matrix, settings.rho, lam, settings.tol, settings.max_iter, settings.algorithm)
    size = np.abs(solution.last.anomaly)
    return Split(solution, lam, size, size > settings.min_strength * np.outer(scatter.scale, scatter.scale))


def _split_automatically(scatter: Scatter, settings: Settings) -> Split:
    """Find the suspect pairs, give each entry its penalty, and start with those pairs at an ordinary size."""
    correlation = scatter.correlation
    suspect = penalties.standing_out(correlation, scatter.n_samples, settings.max_partners)
    sizes = penalties.ordinary_sizes(correlation, suspect)
    lams = np.where(np.isfinite(sizes), SUSPECT_LAM, ORDINARY_LAM)
    # Standardise by the cleaned variances, or rho would cut the ordinary edges of an inflated variable.
    kept = np.sqrt(np.minimum(np.diag(sizes), 1))
    shrink, scale = np.outer(kept, kept), scatter.scale * kept
    start = AUTO_GAIN * np.clip(correlation, -sizes, sizes) / shrink
    solution, size = _solve_magnified(correlation / shrink, scale, lams, AUTO_GAIN, settings, start)
    size *= shrink
    return Split(solution, lams, size, suspect | (size > LARGE_REPAIR))


def _solve_magnified(
    correlation: Floats,
    scale: Floats,
    lam: float | Floats,
    gain: float,
    settings: Settings,
    start: Floats | None = None,
) -> tuple[Solution, Floats]:
    """Split ``gain * correlation``. Matrices come in units of ``scale``, and sizes as correlations."""
    M, rho = gain * correlation, gain * settings.rho
    solution = solve(M, rho, lam, settings.tol, settings.max_iter, settings.algorithm, start)
    theta, Z, F, S = solution.last
    with np.errstate(all="ignore"):  # units near the ends of the floating-point range spoil only these
        unit = np.outer(scale, scale) / gain
        last = Iterate(theta / unit, Z / unit, F * unit, S * unit)
    return replace(solution, last=last), np.abs(S) / gain
