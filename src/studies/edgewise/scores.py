"""The three measures of section 4."""

import numpy as np
from scipy.special import chdtri

from offkilter.core.arrays import Floats, Mask
from studies.edgewise.designs import Sample

LEVEL = 0.025


def kl_divergence(sample: Sample, coef: Floats, covariance: Floats) -> float:
    """The authors' divergence: that of the covariances, plus the error in the clean means over p."""
    p, precision = len(covariance), np.linalg.inv(sample.covariance)
    ratio, shift = precision @ covariance, sample.clean_Z @ (coef - sample.coef)
    return (
        float(np.trace(ratio) - p - np.linalg.slogdet(ratio)[1] + np.sum(shift @ precision * shift) / p) / 2
    )


def relative_distance(sample: Sample, coef: Floats) -> float:
    return float(np.linalg.norm(coef - sample.coef) / np.linalg.norm(sample.coef))


def edge_statistics(sample: Sample, coef: Floats, covariance: Floats) -> Floats:
    graph = sample.graph
    residuals = graph.differences(sample.X - sample.Z @ coef)
    delta = np.einsum("ij,ij->i", residuals @ np.linalg.inv(covariance), residuals)
    return delta / (graph.weight * graph.resistances().edge)


def outlying_edges(sample: Sample, coef: Floats, covariance: Floats) -> Mask:
    """The paper's rule, under the given parameters."""
    return edge_statistics(sample, coef, covariance) > chdtri(len(covariance), LEVEL)


def f_score(truth: Mask, found: Mask) -> float:
    """Harmonic mean of precision and recall; one if both sets are empty."""
    total = truth.sum() + found.sum()
    return float(2 * (truth & found).sum() / total) if total else 1.0


def all_scores(sample: Sample, coef: Floats, covariance: Floats) -> tuple[float, float, float]:
    """KL, RD and F-score of an estimate."""
    truth, found = (
        outlying_edges(sample, sample.coef, sample.covariance),
        outlying_edges(sample, coef, covariance),
    )
    return kl_divergence(sample, coef, covariance), relative_distance(sample, coef), f_score(truth, found)
