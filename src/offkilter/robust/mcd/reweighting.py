"""The raw and the reweighted estimate with their null distributions, for each kind of cutoff."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from offkilter.core.arrays import Floats, Mask
from offkilter.robust.distributions import calibration
from offkilter.robust.distributions.factors import Correction, consistency_factor
from offkilter.robust.distributions.hardin_rocke import (
    hardin_rocke_asymptotic,
    hardin_rocke_null,
    hardin_rocke_simulated,
)
from offkilter.robust.distributions.nulls import (
    NullDistribution,
    Rescaled,
    Trimmed,
    beta_null,
    chi2_null,
    new_row_null,
)
from offkilter.robust.geometry import Moments, changed_moments
from offkilter.robust.search.subset import N_STARTS
from offkilter.robust.ties import smallest

CUTOFFS = ("auto", "chi2", "beta", "hardin-rocke", "hardin-rocke-simulated")

#: The share of clean rows that a reweighting leaves out, and that the default's last one does.
TRIM, LAST_TRIM = 0.025, 0.01
#: Few, for the reason that `grow` gives.
_GROWING_PASSES = 2
#: Growing ends once no more than one row in this many would change sides, which hardly moves the fit.
_SETTLED_ROWS = 150
#: Simulated fits get about this many multiplications a step in all. Large ones vary less, so fewer do.
_SIMULATION_WORK, _FEWEST_SIMULATIONS, _MOST_SIMULATIONS = 2e6, 3, 300


@dataclass(frozen=True)
class Settings:
    """The arguments of `MCD` that the search and the reweighting read."""

    algorithm: str = "auto"
    n_starts: int = N_STARTS
    cutoff: str = "auto"
    reweight: bool = True
    correction: Correction = field(default_factory=Correction)


@dataclass(frozen=True)
class Estimate:
    """The moments of the ``support`` rows, whose covariance (divisor: their number) takes ``factor``.

    ``distances`` are every row's, before that factor. The nulls are those of ``distances / factor``.
    """

    support: Mask
    moments: Moments
    distances: Floats
    factor: float
    fitted_null: NullDistribution
    new_null: NullDistribution

    @property
    def statistic(self) -> Floats:
        return self.distances / self.factor


@lru_cache
def raw_factor(n: int, p: int, h: int, correction: Correction) -> float:
    """What turns the subset's covariance with divisor ``h`` into robustbase's raw covariance."""
    factor = h / (h - 1) * consistency_factor(p, h / n) * correction.factor("raw", n, p, h)
    if p == 1 and h < n and correction.alpha is not None:  # In one column, covMcd keeps the divisor h.
        return factor * (h - 1) / h
    return factor


def raw_estimate(
    standard: Floats, subset: Mask, fit: Moments, settings: Settings, rng: np.random.Generator
) -> Estimate:
    """The estimate from the best subset alone."""
    (n, p), h, cutoff = standard.shape, fit.size, settings.cutoff
    factor = raw_factor(n, p, h, settings.correction)
    nulls: tuple[NullDistribution, NullDistribution]
    if cutoff == "auto":
        fitted, new = calibration.raw_nulls(n, p, h)
        nulls = Rescaled(fitted, 1 / factor), Rescaled(new, 1 / factor)
    elif cutoff == "chi2":
        nulls = chi2_null(p), chi2_null(p)
    elif cutoff == "beta":
        nulls = beta_null(n, p), new_row_null(n, p)
    else:
        if cutoff == "hardin-rocke":
            m, c = hardin_rocke_asymptotic(n, p, h)
        else:
            count = int(np.clip(_SIMULATION_WORK / (n * p * p), _FEWEST_SIMULATIONS, _MOST_SIMULATIONS))
            searched = "fast" if settings.algorithm == "exact" else settings.algorithm
            m, c = hardin_rocke_simulated(n, p, h, count, rng, algorithm=searched)
        null = hardin_rocke_null(p, m, c)
        factor, nulls = 1.0, (null, null)  # The distribution's c stands in for any factor.
    return Estimate(subset, fit, fit.distances(standard), factor, *nulls)


def reweighted_estimate(standard: Floats, raw: Estimate, settings: Settings) -> Estimate:
    """The estimate from the rows that ``raw`` does not reject."""
    (n, p), h, cutoff, correction = standard.shape, raw.moments.size, settings.cutoff, settings.correction
    if cutoff in ("chi2", "beta"):
        support, fit, distances = _refit(standard, raw, chi2_null(p).isf(TRIM))
        factor = fit.size / (fit.size - 1)
        if fit.size < n:
            share = fit.size / n if correction.alpha == 1 else 1 - TRIM  # As covMcd has it.
            factor *= consistency_factor(p, share) * correction.factor("reweighted", n, p, h)
        return Estimate(support, fit, distances, factor, raw.fitted_null, raw.new_null)
    if cutoff != "auto":
        return _trimmed(standard, raw, raw.fitted_null.isf(TRIM), TRIM)
    grown = grow(standard, raw)
    fitted, new = calibration.reweighted_nulls(grown.fitted_null, grown.new_null, n, p, h)
    return replace(grown, fitted_null=fitted, new_null=new)


def grow(standard: Floats, raw: Estimate) -> Estimate:
    """The default reweighting: start from a strict cut, and take rows back in a few passes.

    A lenient first cut would let a nearby cluster in. A strict one leaves out clean rows, but they pass
    their test against the rest and return, so the final nulls hardly depend on the raw ones. The passes
    are few, because run to the end they can swallow a neighbouring cluster row by row.
    """
    (n, p), h = standard.shape, raw.moments.size
    first_trim = calibration.first_trim(n, p, h)
    estimate = _trimmed(standard, raw, raw.fitted_null.isf(first_trim), TRIM)
    for _ in range(_GROWING_PASSES):
        limits = _limits(estimate, TRIM)
        if np.sum((estimate.statistic <= limits) != estimate.support) <= n // _SETTLED_ROWS:
            break
        estimate = _trimmed(standard, estimate, limits, TRIM)
    last = _trimmed(standard, estimate, _limits(estimate, LAST_TRIM), LAST_TRIM)
    size = last.moments.size
    return replace(last, factor=consistency_factor(p, _final_share(p, first_trim)) * size / (size - 1))


@lru_cache
def _final_share(p: int, first_trim: float) -> float:
    """The share of a large normal sample that ``grow`` ends with."""
    share, null, nominal = 1 - first_trim, chi2_null(p), consistency_factor(p, 1 - TRIM)
    for trim in (*[TRIM] * _GROWING_PASSES, LAST_TRIM):
        share = 1 - null.sf(null.isf(trim) * nominal / consistency_factor(p, share))
    return share


def _trimmed(standard: Floats, previous: Estimate, limit: Floats, trim: float) -> Estimate:
    """Refit within ``limit``, with the nulls of Cerioli (2010): Beta inside the support and F outside."""
    p = standard.shape[1]
    support, fit, distances = _refit(standard, previous, limit)
    factor = consistency_factor(p, 1 - trim) * fit.size / (fit.size - 1)
    return Estimate(support, fit, distances, factor, *trimmed_nulls(fit.size, p, trim))


def trimmed_nulls(size: int, p: int, trim: float) -> tuple[NullDistribution, NullDistribution]:
    """The distributions for fitted and for new rows, when ``size`` rows passed a test at level ``trim``."""
    outside = new_row_null(size, p)
    return Trimmed(beta_null(max(size, p + 2), p), outside, trim), outside


def _limits(estimate: Estimate, trim: float) -> Floats:
    """For each row, the statistic at which its test against the other supporting rows has level ``trim``."""
    null = estimate.fitted_null
    assert isinstance(null, Trimmed)
    return np.where(estimate.support, null.inside.isf(trim), null.outside.isf(trim))


def _refit(standard: Floats, previous: Estimate, limit: Floats) -> tuple[Mask, Moments, Floats]:
    """Fit the rows whose statistic is within ``limit``, and never too few for a Beta distribution."""
    n, p = standard.shape
    statistic = previous.statistic
    support, fewest = statistic <= limit, max(n // 2, p + 2)
    if np.count_nonzero(statistic <= np.min(limit)) < fewest:
        support |= smallest(previous.distances, fewest)
    if (support != previous.support).any():
        fit = changed_moments(standard, previous.support, previous.moments, support)
        if not fit.singular:
            return support, fit, fit.distances(standard)
    return previous.support, previous.moments, previous.distances
