"""Simulated samples, and the shares of them that the MCD flags."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np
from scipy import special

from offkilter.core.arrays import Floats
from offkilter.robust import MCD, chi2_null

ALPHAS = (0.1, 0.025, 0.001)
_MODULUS = 2**31 - 1


def portable_normals(seed: int, count: int) -> Floats:
    """Normal deviates from the Lehmer generator, which the R script repeats to get the same samples."""
    states = accumulate(range(count), lambda state, _: 48271 * state % _MODULUS, initial=seed)
    return special.ndtri(np.fromiter(states, float)[1:] / _MODULUS)


def shortest_axis_sample(deviates: Floats, share: float, shift: float) -> Floats:
    """Correlated normal rows, the first ``share`` of them shifted along the shortest principal axis.

    Of the n + p rows of ``deviates``, the last p orient the axes, whose lengths fall from 1 to 0.03.
    ``shift`` is in units of the 97.5% radius, so the shifted rows hardly stand out in any one column.
    """
    p = deviates.shape[1]
    z = deviates[:-p].copy()
    z[: round(share * len(z)), -1] += shift * chi2_null(p).isf(0.025) ** 0.5
    return (z * np.geomspace(1, 0.03, p)) @ np.linalg.qr(deviates[-p:])[0]


def false_alarm_rates(detector: MCD, n: int, p: int, replicates: int, rng: np.random.Generator) -> Floats:
    """The shares of clean rows flagged, by replicate, fitted or new rows, and level in ``ALPHAS``."""
    rates = np.empty((replicates, 2, len(ALPHAS)))
    for replicate in rates:
        detector.fit(rng.standard_normal((n, p)))
        for row, results in enumerate([detector.results_, detector.test(rng.standard_normal((500, p)))]):
            replicate[row] = (results["pvalue"].to_numpy()[:, None] <= ALPHAS).mean(axis=0)
    return rates


def sample_with_gaps(n: int, p: int, share: float | None, rng: np.random.Generator) -> Floats:
    """Normal rows correlated at 0.7. Each cell is missing with chance ``share``; None: one in each row."""
    X = 0.7**0.5 * rng.standard_normal((n, 1)) + 0.3**0.5 * rng.standard_normal((n, p))
    draws = rng.random((n, p))
    return np.where(draws == draws.min(axis=1, keepdims=True) if share is None else draws < share, np.nan, X)


def marginal_rates(n: int, p: int, share: float | None, replicates: int, rng: np.random.Generator) -> Floats:
    """As `false_alarm_rates`, among the tested rows of incomplete samples."""
    rates = np.empty((replicates, 2, len(ALPHAS)))
    for replicate in rates:
        fit = MCD(missing="marginal").fit(sample_with_gaps(n, p, share, rng))
        for row, results in enumerate([fit.results_, fit.test(sample_with_gaps(500, p, share, rng))]):
            replicate[row] = (results["pvalue"].dropna().to_numpy()[:, None] <= ALPHAS).mean(axis=0)
    return rates


def detection_rates(case: Mapping[str, Any], replicates: int) -> Floats:
    """The shares of shifted and of clean rows flagged, in the first samples of a case stored from R."""
    n, p = case["n"], case["p"]
    deviates = portable_normals(case["seed"], replicates * (n + p) * p).reshape(replicates, n + p, p)
    shifted, rates = round(case["share"] * n), np.empty((replicates, 2))
    for block, replicate in zip(deviates, rates, strict=True):
        flagged = MCD().fit_predict(shortest_axis_sample(block, case["share"], case["shift"])) == -1
        replicate[:] = flagged[:shifted].sum() / max(shifted, 1), flagged[shifted:].mean()
    return rates
