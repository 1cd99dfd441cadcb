"""The synthetic design of Section 5, and how a fit is scored against it.

The authors did not release their generator. docs/discrepancies.md says which parts are inferred.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.stats import wishart
from sklearn.datasets import make_sparse_spd_matrix

from offkilter.core.arrays import Floats
from studies.common.seeds import generator

STRUCTURES = (1, 2, 3)
PRINTED_LAM = {1: 4.0, 2: 1.98, 3: 36.0}
ANOMALY_SD = 10

#: The anomalies' means in Figure 3, at which the paper reports an F1 score of about 0.7.
HISTOGRAM_MEANS = {1: 50, 2: 30, 3: 200}

#: Readings of the anomaly matrix's diagonal. The study uses the first.
DIAGONALS = ("row sum", "doubled", "as written")

#: The solver's passes together move an entry by at most about this many times lam: the sum of 1 / mu.
REACH = 30


class Sample(NamedTuple):
    """The observed matrix M, the true anomalies S0, and the clean covariance."""

    observed: Floats
    anomalies: Floats
    clean: Floats


def clean_covariance(structure: int, p: int, rng: Generator) -> Floats:
    """The inverse of a tridiagonal, five-diagonal or random precision matrix with a unit diagonal."""
    if structure == 3:
        seed = int(rng.integers(2**32))
        precision = make_sparse_spd_matrix(p, alpha=0.95, norm_diag=True, random_state=seed)
    else:
        upper = 0.5 * np.eye(p, k=1) + (0.25 * np.eye(p, k=2) if structure == 2 else 0)
        precision = np.eye(p) + upper + upper.T
    return np.linalg.inv(precision).astype(np.float64)


def anomaly_matrix(p: int, mean: float, rng: Generator, diagonal: str = DIAGONALS[0]) -> Floats:
    """A symmetric tridiagonal matrix whose entries beside the diagonal are normal around ``mean``.

    With the "row sum" diagonal it is the covariance of one hidden effect for each pair of neighbours.
    "as written" draws the diagonal like the other entries, and "doubled" takes twice that, as A + A' does.
    """
    drawn, upper = rng.normal(mean, ANOMALY_SD, p), np.diag(rng.normal(mean, ANOMALY_SD, p - 1), 1)
    beside = upper + upper.T
    variances = {"row sum": np.abs(beside).sum(axis=1), "doubled": 2 * drawn, "as written": drawn}
    return beside + np.diag(variances[diagonal])


def made_definite(matrix: Floats) -> Floats:
    """The matrix with its eigenvalues replaced by their sizes, which is what numpy's sampler draws from."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.abs(values)) @ vectors.T


def sample_covariance(covariance: Floats, n: int, rng: Generator) -> Floats:
    """The sample covariance of n normal rows, drawn from its Wishart distribution without the rows."""
    return wishart(n - 1, covariance / (n - 1)).rvs(random_state=rng)


def sample_rows(covariance: Floats, n: int, rng: Generator) -> Floats:
    return rng.standard_normal((n, len(covariance))) @ np.linalg.cholesky(covariance).T


def contaminated(
    structure: int, p: int, n: int, mean: float, rng: Generator, diagonal: str = DIAGONALS[0]
) -> Sample:
    """The sample covariance of n rows whose covariance is the clean one plus the anomalies."""
    clean, anomalies = clean_covariance(structure, p, rng), anomaly_matrix(p, mean, rng, diagonal)
    return Sample(sample_covariance(made_definite(clean + anomalies), n, rng), anomalies, clean)


def draw(
    settings: dict[str, Any], structure: int, mean: float, replicate: int, diagonal: str = DIAGONALS[0]
) -> Sample:
    """One replicate of the design. It keeps its random numbers at every mean and diagonal."""
    rng = generator(settings["seed"], "glasso", "design", structure, replicate)
    return contaminated(structure, settings["p"], settings["n"], mean, rng, diagonal)


def f1_score(estimate: Floats, anomalies: Floats, above: float = 0.0) -> float:
    """F1 over all entries, the diagonal included. By default every nonzero entry counts, as in the paper."""
    found, truth = np.abs(estimate) > above, anomalies != 0
    return float(2 * (found & truth).sum() / (found.sum() + truth.sum()))


def recall(estimate: Floats, anomalies: Floats) -> float:
    """The share of the true anomalies that are nonzero in the estimate."""
    return float((estimate[anomalies != 0] != 0).mean())


def best_threshold_f1(estimate: Floats, anomalies: Floats) -> float:
    """The highest F1 that any threshold on the size of the entries reaches."""
    sizes = np.abs(estimate).ravel()
    order = np.argsort(-sizes)
    hits = np.cumsum(anomalies.ravel()[order] != 0)
    scores = 2 * hits / (np.arange(1, len(hits) + 1) + hits[-1])
    can_cut = np.diff(sizes[order], append=0) < 0
    return float(scores[can_cut].max(initial=0))
