"""The robust graphical lasso against the same iteration in plain numpy, and its growth with size."""

from functools import partial

import numpy as np

from benchmarks.cases import Case, PythonPeer
from offkilter import RobustGraphicalLasso
from offkilter.core.arrays import Floats
from studies.glasso.designs import ANOMALY_SD, PRINTED_LAM, clean_covariance, sample_covariance

RHO, TOL = 0.1, 1e-7


def plain_numpy(M: Floats, rho: float, lam: float) -> tuple[Floats, Floats, Floats, int]:
    """Theta, F, S and the number of passes, with two full eigendecompositions to a pass."""

    def soft(values: Floats, threshold: float) -> Floats:
        return np.sign(values) * np.maximum(np.abs(values) - threshold, 0)

    F = theta = Z = U1 = U2 = np.zeros_like(M)
    mu = 0.2
    for passes in range(1, 501):
        S = soft(M - F + U2 / mu, lam / mu)
        values, vectors = np.linalg.eigh(M - S + (U2 - theta) / mu)
        F = (vectors * np.maximum(values, 0)) @ vectors.T
        U2 = U2 + mu * (M - F - S)
        values, vectors = np.linalg.eigh(mu * (Z - U1) - F)
        previous, theta = theta, (vectors * (values + np.sqrt(values**2 + 4 * mu)) / (2 * mu)) @ vectors.T
        Z = soft(theta + U1, rho / mu)
        U1 = U1 + theta - Z
        settled = np.sum((theta - previous) ** 2) < TOL * np.sum(previous**2)
        if settled and np.sum((M - F - S) ** 2) < TOL * np.sum(M**2):
            return theta, F, S, passes
        mu *= 1.2
    raise RuntimeError("The plain iteration did not converge.")


def objective(theta: Floats, F: Floats, S: Floats, lam: float) -> float:
    """Equation 4, per variable."""
    penalty = RHO * np.abs(theta).sum() + lam * np.abs(S).sum()
    return float((-np.linalg.slogdet(theta)[1] + (F * theta).sum() + penalty) / len(F))


def indefinite_matrix(structure: int, p: int, n: int) -> Floats:
    """A clean sample covariance plus a band of entries near 1000, so that every pass needs a projection."""
    rng = np.random.default_rng(0)
    clean = clean_covariance(structure, p, rng)
    upper = rng.normal(1000, ANOMALY_SD, (p, p)) * (np.eye(p) + np.eye(p, k=1))
    return sample_covariance(clean, n, rng) + upper + np.triu(upper, 1).T


def matrix(structure: int, p: int) -> tuple[Floats, float]:
    return indefinite_matrix(structure, p, 100_000), PRINTED_LAM[structure]


def ours(data: tuple[Floats, float]) -> float:
    M, lam = data
    fit = RobustGraphicalLasso(RHO, lam, TOL).fit_covariance(M)
    return objective(fit.precision_, fit.covariance_, fit.anomaly_, lam)


def peer(data: tuple[Floats, float]) -> float:
    M, lam = data
    return objective(*plain_numpy(M, RHO, lam)[:3], lam)


def table(n: int, p: int) -> Floats:
    """One common factor, and five planted pairs."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    X += 0.7 * rng.standard_normal((n, 1))
    X[:, :10] += 4 * rng.standard_normal((n, 5)).repeat(2, axis=1)
    return X


def default_fit(X: Floats) -> None:
    RobustGraphicalLasso().fit(X)


def robust_fit(X: Floats) -> None:
    RobustGraphicalLasso(robust=True).fit(X)


def first_call() -> None:
    ours(matrix(1, 20))


CASES = [
    *(
        Case(
            f"structure_{structure}_p{p}",
            f"Robust graphical lasso, structure {structure}, p = {p}",
            partial(matrix, structure, p),
            ours,
            peers={"plain numpy": PythonPeer(peer, limit=90)},
            objective="penalised loss per variable",
            speedup=2,
            objective_slack=1e-6,
            warm_up=partial(matrix, structure, 20),
        )
        for p in (200, 1000)
        for structure in (1, 2)
    ),
    *(
        Case(
            prefix + name,
            f"Robust graphical lasso with {how}, {n:,} x {p:,}",
            partial(table, n, p),
            fit,
            warm_up=partial(table, 100, 20),
            grows_from=None if name == "table" else f"{prefix}table",
        )
        for prefix, how, fit in (("", "defaults", default_fit), ("robust_", "robust=True", robust_fit))
        for name, n, p in (("table", 10_000, 100), ("table_long", 100_000, 100), ("table_wide", 10_000, 1000))
    ),
]
