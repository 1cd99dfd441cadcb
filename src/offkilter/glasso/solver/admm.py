"""ADMM for ``-log|Theta| + tr(F Theta) + rho |Theta|_1 + lam |S|_1`` subject to ``M = F + S``.

Symbols and equation numbers follow Liu, Paffenroth, Zou and Zhou (2018), arXiv:1811.04277.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from offkilter.core.arrays import Floats
from offkilter.core.compilation import compiled
from offkilter.core.errors import ConvergenceWarning, warn
from offkilter.core.progress import announce
from offkilter.core.threads import one_thread_if
from offkilter.core.wording import argument, text
from offkilter.glasso.solver.spectral import mirrored, precision_step, project

#: The schedule of the step mu, from Algorithm 1.
FIRST_MU, MU_GROWTH = 0.2, 1.2

#: A pass moves an entry of F by about lam / mu, so all passes together move it by ``REACH * lam``.
REACH = MU_GROWTH / (MU_GROWTH - 1) / FIRST_MU

#: By this pass mu is 1e78: nothing moves any more, and squares would soon overflow.
MOST_PASSES = 1000

#: Below this many variables, BLAS threads cost more than they save.
THREADED_FROM = 400


class Iterate(NamedTuple):
    """The primal variables after one pass: Theta, Z, F and S."""

    precision: Floats
    sparse_precision: Floats
    covariance: Floats
    anomaly: Floats


@dataclass(frozen=True)
class Solution:
    """The last iterate, and mu and the two stopping criteria of every pass."""

    last: Iterate
    history: Floats
    converged: bool


def solve(
    M: Floats,
    rho: float,
    lam: float | Floats,
    tol: float,
    max_iter: int,
    algorithm: str,
    start: Floats | None = None,
) -> Solution:
    """From ``F = start``, iterate until Theta and ``M - F - S`` settle."""
    passes = _authors_passes if algorithm == "authors" else _printed_passes
    M = np.ascontiguousarray(M)
    F = np.zeros_like(M) if start is None else np.array(start, order="C")
    history = []
    with one_thread_if(len(M) < THREADED_FROM):
        for mu, change, residual, upper in passes(M, F, rho, np.full(M.shape, lam)):  # noqa: B007
            history.append((mu, change, residual))
            announce("splitting the covariance")
            converged = bool(change < tol and residual < tol)
            if converged or len(history) == min(max_iter, MOST_PASSES):
                break
    if not converged:
        stopped = f"The solver stopped at its limit of {len(history)} passes before reaching "
        remedy = text("Raise ", argument("max_iter"), " or ", argument("tol"), ".")
        warn(ConvergenceWarning(stopped + argument("tol", tol) + ".", remedy, argument="max_iter"))
    return Solution(Iterate(*map(mirrored, upper)), np.array(history), converged)


#: Yields, per pass: mu, the two stopping criteria, and upper triangles that the next pass may overwrite.
Passes = Iterator[tuple[float, float, float, Iterate]]


def _authors_passes(M: Floats, F: Floats, rho: float, lam: Floats) -> Passes:
    """The iteration of the authors' software, which made the paper's tables. Its criteria are squared."""
    theta, spare, Z, S, U1, U2 = (np.zeros_like(M) for _ in range(6))
    mu, definite, size = FIRST_MU, True, float(np.square(M).sum()) or 1.0
    while True:
        _update_anomaly(M, lam, theta, U2, F, S, mu)
        definite = project(F, spare, likely_definite=definite)
        residual = _update_split_dual(M, F, S, U2, Z, U1, spare, mu)
        theta, spare = precision_step(spare, mu), theta
        change, before = _update_graph(theta, spare, Z, U1, rho / mu)
        yield mu, change / before if before else np.nan, residual / size, Iterate(theta, Z, F, S)
        mu *= MU_GROWTH


# The entrywise steps of that iteration, fused into three sweeps of the upper triangle.


@compiled
def _update_anomaly(
    M: Floats, lam: Floats, theta: Floats, U2: Floats, F: Floats, S: Floats, mu: float
) -> None:
    """Update S, and leave in F the matrix whose projection is the next F."""
    for i in range(len(M)):
        m, penalty, t, u, f, s = M[i, i:], lam[i, i:], theta[i, i:], U2[i, i:], F[i, i:], S[i, i:]
        for j in range(len(m)):
            free, bound = m[j] - f[j] + u[j] / mu, penalty[j] / mu
            s[j] = free - min(max(free, -bound), bound)
            f[j] = m[j] - s[j] + (u[j] - t[j]) / mu


@compiled(fastmath={"reassoc"})
def _update_split_dual(
    M: Floats, F: Floats, S: Floats, U2: Floats, Z: Floats, U1: Floats, out: Floats, mu: float
) -> float:
    """Update U2, leave the argument of equation 9 in ``out``, and return ``|M - F - S|^2``."""
    residual = 0.0
    for i in range(len(M)):
        m, f, s, u2, z, u1, o = M[i, i:], F[i, i:], S[i, i:], U2[i, i:], Z[i, i:], U1[i, i:], out[i, i:]
        for j in range(len(m)):
            excess = m[j] - f[j] - s[j]
            u2[j] += mu * excess
            o[j] = mu * (z[j] - u1[j]) - f[j]
            residual += (2.0 if j else 1.0) * excess * excess
    return residual


@compiled(fastmath={"reassoc"})
def _update_graph(
    theta: Floats, previous: Floats, Z: Floats, U1: Floats, bound: float
) -> tuple[float, float]:
    """Update Z and U1, and return ``|theta - previous|^2`` and ``|previous|^2``."""
    change = size = 0.0
    for i in range(len(theta)):
        new, old, z, u = theta[i, i:], previous[i, i:], Z[i, i:], U1[i, i:]
        for j in range(len(new)):
            shifted, weight = new[j] + u[j], 2.0 if j else 1.0
            u[j] = min(max(shifted, -bound), bound)
            z[j] = shifted - u[j]
            change += weight * (new[j] - old[j]) ** 2
            size += weight * old[j] ** 2
    return change, size


def _printed_passes(M: Floats, F: Floats, rho: float, lam: Floats) -> Passes:
    """Algorithm 1, with the updates of equations 9 to 12."""
    theta = Z = U1 = U2 = np.zeros_like(M)
    S, mu, scratch = M - F, FIRST_MU, np.empty_like(M)
    while True:
        previous, theta = theta, mirrored(precision_step(mu * (Z - U1) - F, mu))
        Z = soft_threshold(theta + U1, rho / mu)
        F = M - S + (U2 - theta) / mu
        project(F, scratch)
        F = mirrored(F)
        S = soft_threshold(M - F + U2, lam / mu)
        U1 = U1 + theta - Z
        U2 = U2 + M - F - S
        change = relative_norm(theta - previous, previous) if previous.any() else np.nan
        yield mu, change, relative_norm(M - F - S, M), Iterate(theta, Z, F, S)
        mu *= MU_GROWTH


def soft_threshold(values: Floats, threshold: float | Floats) -> Floats:
    """Move every entry towards zero by ``threshold``, stopping there."""
    clipped = np.clip(values, -threshold, threshold)
    return np.subtract(values, clipped, out=clipped)


def relative_norm(numerator: Floats, denominator: Floats) -> float:
    """The ratio of two Frobenius norms; a denominator of zero counts as one."""
    return float(np.sqrt(np.square(numerator).sum() / (np.square(denominator).sum() or 1.0)))
