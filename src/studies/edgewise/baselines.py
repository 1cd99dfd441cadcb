"""The estimators that the simulation compares. Each gives coefficients and a covariance."""

import numpy as np
from scipy.special import chdtri

from offkilter import InputError
from offkilter.core.arrays import Floats, Mask
from offkilter.edgewise import START_NAMES, EdgewiseFit, edgewise_mcd, edgewise_mle, laplacian_root_times
from studies.edgewise.designs import Sample
from studies.edgewise.plain_searches import detmcd_subset, distances_from, fast_lts
from studies.edgewise.scores import LEVEL, edge_statistics

Estimate = tuple[Floats, Floats]

DETMCD_ROWS_PER_COLUMN = 5
#: Whitened nodes tie: zero without an edge, and opposite in a component of two. Rounding them to this many
#: decimals makes those ties exact, so that LTS breaks them by its rule and not by the processor's last digit.
WHITENED_DECIMALS = 7


def edgemcd(sample: Sample) -> list[Estimate]:
    """The paper's method, which is the best of four starts, and what the authors' code makes of those."""
    fit = edgewise_mcd(sample.graph, sample.X, sample.Z, starts=START_NAMES)
    return [(fit.coef, fit.covariance), mixed_scales(sample, fit)]


def own_scale_objectives(fit: EdgewiseFit) -> dict[str, float]:
    """What the authors' code compares: each log-determinant in units of that start's initial deviations."""
    return {
        name: start.objective - np.log(np.diag(start.initial[1])).sum() for name, start in fit.starts.items()
    }


def mixed_scales(sample: Sample, fit: EdgewiseFit) -> Estimate:
    """The effect of the fault in the authors' choice among starts, to show that it is the only difference.

    Each determinant is taken in units of its own start's standard deviations, and the winner is put back
    in the units of the last start.
    """
    deviations = {name: np.sqrt(np.diag(start.initial[1])) for name, start in fit.starts.items()}
    objectives = own_scale_objectives(fit)
    winner = min(objectives, key=objectives.__getitem__)
    (coef, covariance), error = fit.starts[winner].raw, deviations[START_NAMES[-1]] / deviations[winner]
    p = len(covariance)
    statistics = edge_statistics(sample, coef * error, covariance * np.outer(error, error))
    kept = statistics / np.median(statistics) < chdtri(p, LEVEL) / chdtri(p, 0.5)
    dz, dx = sample.graph.differences(sample.Z)[kept], sample.graph.differences(sample.X)[kept]
    coef = np.linalg.lstsq(dz, dx)[0]
    scatter = (dx - dz @ coef).T @ (dx - dz @ coef)
    return coef, scatter * np.median(edge_statistics(sample, coef, scatter)) / chdtri(p, 0.5)


def std(sample: Sample) -> list[Estimate]:
    """Maximum likelihood, equations 8 and 9."""
    return [edgewise_mle(sample.graph, sample.X, sample.Z)[:2]]


def mcd(sample: Sample) -> list[Estimate]:
    """LTS for each response on whitened nodes, then DetMCD of the residual edge differences."""
    coef = lts_step(sample)[0]
    rows = residual_differences(sample, coef)
    return [(coef, reweighted_covariance(rows, detmcd_subset(rows)))]


def lts_step(sample: Sample) -> tuple[Floats, float]:
    """The coefficients of all responses, and the mean logarithm of their objectives."""
    (Z, X), rng = whitened_nodes(sample), np.random.default_rng(0)
    coefs, objectives = zip(*(fast_lts(Z, y, rng) for y in X.T), strict=True)
    return np.column_stack(coefs), np.log(objectives).mean()


def whitened_nodes(sample: Sample) -> list[Floats]:
    """The covariates and the responses, each times the Laplacian's square root."""
    whitened = laplacian_root_times(sample.graph, np.hstack([sample.Z, sample.X]))
    return np.hsplit(whitened.round(WHITENED_DECIMALS) + 0.0, [sample.Z.shape[1]])


def residual_differences(sample: Sample, coef: Floats) -> Floats:
    """The rows of the covariance step, which R's DetMCD refuses if there are under five for each column."""
    m, p = sample.graph.n_edges, coef.shape[1]
    if m < DETMCD_ROWS_PER_COLUMN * p:
        raise InputError(f"DetMCD needs {DETMCD_ROWS_PER_COLUMN * p} edges for {p} responses; there are {m}.")
    return sample.graph.differences(sample.X - sample.Z @ coef)


def reweighted_covariance(rows: Floats, subset: Mask) -> Floats:
    """The conventions of R's DetMCD: an order statistic scales the raw fit, and nothing the final one."""
    (m, p), h = rows.shape, subset.sum()
    distances = distances_from(rows, subset)[0]
    scale = np.sort(distances)[h - 1] / chdtri(p, 1 - h / m)
    return np.cov(rows[distances <= scale * chdtri(p, LEVEL)], rowvar=False)


METHODS = {("edgemcd", "edgemcd_mixed_scales"): edgemcd, ("mcd",): mcd, ("std",): std}
