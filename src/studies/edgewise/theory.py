"""The statements of sections 2 and 3 on simulated samples: distributions, likelihood and concentration."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from offkilter.core.arrays import Floats
from offkilter.edgewise import START_NAMES, edgewise_mcd, edgewise_mle, edgewise_nonlinear_mle, sample_signal
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator
from studies.edgewise.designs import Sample, draw_sample, random_correlation, random_graph
from studies.edgewise.scores import LEVEL, edge_statistics
from studies.edgewise.simulation import CELL

GRAPHS = ("erdos", "knn", "scalefree")
#: Clean samples of each kind of graph: for an identity, and for a mean; and the nodes of the latter.
IDENTITY_SAMPLES, MEAN_SAMPLES, NODES = 2, 40, 200
#: The paper "typically experienced convergence in less than ten cycles".
TYPICAL_CYCLES = 10
#: The nonlinear mean of response k is ``theta[0, k] * exp(theta[1, k] * z)``, with z uniform on [-1, 1].
THETA = np.array([[1.0, 2.0, -1.5], [1.0, -0.5, 1.5]])


def relative_error(found: Any, expected: Any) -> float:
    return float(np.abs(found - expected).max() / np.abs(expected).max())


def identities(sample: Sample) -> dict[str, float]:
    """Relative errors of the library against the paper's formulas, worked with dense matrices."""
    graph, X, Z = sample.graph, sample.X, sample.Z
    laplacian, noise = graph.laplacian.toarray(), X - Z @ sample.coef
    inverse, vector = np.linalg.pinv(laplacian, 1e-10, hermitian=True), noise.ravel(order="F")
    total = vector @ np.linalg.pinv(np.kron(sample.covariance, inverse), 1e-10, hermitian=True) @ vector
    delta = edge_statistics(sample, sample.coef, sample.covariance) * graph.weight * graph.resistances().edge
    coef = np.linalg.solve(Z.T @ laplacian @ Z, Z.T @ laplacian @ X)
    covariance = (X - Z @ coef).T @ laplacian @ (X - Z @ coef) / len(X)
    linear = edgewise_mle(graph, X, Z)
    general = edgewise_nonlinear_mle(graph, X, lambda theta: Z @ theta, np.zeros(coef.shape))
    untrimmed = edgewise_mcd(graph, X, Z, starts=["rank"], support_fraction=1.0).starts["rank"].raw[0]
    return {
        "lemma_2_2": relative_error(delta.sum(), total),
        "equations_8_9": max(map(relative_error, linear[:2], (coef, covariance))),
        "general_mean_when_linear": max(map(relative_error, general[:2], (coef, covariance))),
        "nothing_trimmed": relative_error(untrimmed, coef),
    }


def rejected_shares(sample: Sample) -> dict[str, float]:
    """The shares of edges and of nodes that the paper's rules reject under the true parameters."""
    noise, variance = sample.X - sample.Z @ sample.coef, sample.graph.resistances().node
    linked, cutoff = sample.graph.strength > 0, chdtri(noise.shape[1], LEVEL)
    nodes = np.sum(noise @ np.linalg.inv(sample.covariance) * noise, axis=1)[linked] / variance[linked]
    edges = edge_statistics(sample, sample.coef, sample.covariance)
    return {"edges_rejected": np.mean(edges > cutoff), "nodes_rejected": np.mean(nodes > cutoff)}


def nonlinear_fit(kind: str, rng: np.random.Generator) -> dict[str, float]:
    """How nearly an exponential mean's fit solves Theorem 3.1, and its likelihood ratio against the truth."""
    graph, z = random_graph(kind, NODES, rng), rng.uniform(-1, 1, (NODES, 1))

    def mean(theta: Floats) -> Floats:
        return theta[0] * np.exp(theta[1] * z)

    X = mean(THETA) + sample_signal(graph, random_correlation(3, rng), random_state=rng).to_numpy()
    fit = edgewise_nonlinear_mle(graph, X, mean, start=THETA / 2)
    weighted = graph.laplacian @ (mean(fit.coef) - X) @ np.linalg.inv(fit.covariance)
    terms = weighted * np.array([np.exp(fit.coef[1] * z), z * mean(fit.coef)])
    # The differences hold as many independent rows as the Laplacian's rank.
    ratio = graph.rank * (edgewise_mle(graph, X - mean(THETA)).objective - fit.objective)
    balance = np.abs(terms.sum(axis=1)) / np.abs(terms).sum(axis=1)
    return {"nonlinear_score": balance.max(), "nonlinear_likelihood_ratio": ratio}


def model_table(seed: int) -> pd.DataFrame:
    """Each quantity's mean, standard error and largest value over clean samples of every kind of graph."""
    rows = []
    for kind in GRAPHS:
        rng = generator(seed, "edgewise", "model", kind)
        rows += [identities(draw_sample(kind, 3, 50, 0, rng)) for _ in range(IDENTITY_SAMPLES)]
        rows += [rejected_shares(draw_sample(kind, 3, NODES, 0, rng)) for _ in range(MEAN_SAMPLES)]
        rows += [nonlinear_fit(kind, rng) for _ in range(MEAN_SAMPLES)]
    summary = pd.DataFrame(rows).agg(["count", "mean", "sem", "max"]).T
    return (
        summary.set_axis(["samples", "mean", "se", "largest"], axis=1).rename_axis("quantity").reset_index()
    )


def cycles(sample: Sample, coef: Floats, covariance: Floats) -> Iterator[tuple[float, Floats]]:
    """Objective 13 and the coefficients, at first and after each cycle (steps 1 to 4) on a new subset."""
    dz, dx = sample.graph.differences(sample.Z), sample.graph.differences(sample.X)
    (m, p), subset = dx.shape, np.zeros(0, dtype=np.intp)
    h = (m + p + 1) // 2
    divisor = sample.graph.n_nodes * h / m
    while True:
        residuals = dx - dz @ coef
        delta = np.sum(residuals @ np.linalg.inv(covariance) * residuals, axis=1)
        previous, subset = subset, np.sort(np.argpartition(delta, h - 1)[:h])
        yield delta[subset].sum() + divisor * np.linalg.slogdet(covariance)[1], coef
        if np.array_equal(previous, subset):
            return
        coef = np.linalg.solve(dz[subset].T @ dz[subset], dz[subset].T @ dx[subset]).astype(float)
        residuals = dx[subset] - dz[subset] @ coef
        covariance = residuals.T @ residuals / divisor


def concentration_table(grid: dict[str, list[Any]], seed: int) -> pd.DataFrame:
    """By the number of nodes, how the C-steps behave from the four starts in each cell's first sample."""
    rows = []
    for cell in product(*(grid[name] for name in CELL)):
        kind, p, n, contamination = cell
        sample = draw_sample(kind, p, n, contamination, generator(seed, "edgewise", "grid", *cell, 0))
        for start in edgewise_mcd(sample.graph, sample.X, sample.Z, starts=START_NAMES).starts.values():
            objectives, coefs = zip(*cycles(sample, *start.initial), strict=True)
            rises, elsewhere = (np.diff(objectives) > 0).sum(), not np.allclose(coefs[-1], start.raw[0])
            rows.append((str(n), len(objectives) - 1, rises, elsewhere))
    runs = pd.DataFrame(rows, columns=["nodes", "cycles", "rises", "elsewhere"])
    runs = pd.concat([runs, runs.assign(nodes="all")]).assign(typical=lambda r: r["cycles"] < TYPICAL_CYCLES)
    return runs.groupby("nodes", sort=False, as_index=False).agg(
        runs=("cycles", "size"),
        median_cycles=("cycles", "median"),
        most_cycles=("cycles", "max"),
        under_ten=("typical", "mean"),
        rises=("rises", "sum"),
        ends_elsewhere=("elsewhere", "sum"),
    )


def write_tables(job: Job) -> None:
    save_table(job, model_table(job.params["seed"]), prefix="model_")
    save_table(job, concentration_table(job.params["grid"], job.params["seed"]), prefix="concentration_")
