"""Finite-sample corrections behind the default p-values.

Each distribution is an exact one for rows chosen at random, corrected for the rows having been chosen by
their distances. A correction is a smooth function of the sample's shape that vanishes in large samples. Its
coefficients were fitted once to simulations, by tools/calibrate_mcd.py.
"""

from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from offkilter.core.arrays import Floats
from offkilter.robust.distributions.calibration_constants import COEFFICIENTS
from offkilter.robust.distributions.factors import consistency_factor
from offkilter.robust.distributions.nulls import (
    NullDistribution,
    Relevelled,
    Rescaled,
    Trimmed,
    Warped,
    beta_null,
    new_row_null,
)

#: Knots of the raw corrections: tail areas, as multiples of the share of rows outside the subset.
RAW_TAILS = {
    "fitted": np.array([0.8, 0.5, 0.2, 0.05, 0.01, 0.002]),
    "new": np.array([1.6, 0.8, 0.2, 0.05, 0.01, 0.002]),
}
#: Knots of the reweighted corrections: uncorrected p-values.
LEVELS = np.array([0.0001, 0.001, 0.005, 0.025, 0.1, 0.4])
_COEFFICIENTS = {name: np.array(rows) for name, rows in COEFFICIENTS.items()}
# The coefficients were fitted with the settings below, so a change to any needs a new calibration.
#: The first trim is the usual one with this many rows to spare, and grows as this power of their number.
_USUAL_TRIM, _USUAL_SPARE, _TRIM_POWER = 0.025, 15, 1.7
#: It stops at this share, or in many dimensions at this number over theirs.
_MOST_TRIM, _TRIM_COLUMNS = 0.2, 5
#: Two humps in the logarithm of the rows to spare, of this width, span the sizes that need most correction.
_HUMP_CENTRES, _HUMP_WIDTH = np.array([8, 35]), 0.65
#: The last slope is carried on over this many units of log p-value, and is kept from flattening out.
_TAIL_REACH, _LEAST_TAIL_SLOPE = 20, 0.3
#: A correction may shrink a step between knots by these factors at most, so that p-values stay monotone.
_RAW_SQUEEZE, _REWEIGHTED_SQUEEZE = 4, 10


def first_trim(n: int, p: int, h: int) -> float:
    """The share of clean rows that the first reweighting leaves out.

    It is small where few rows are to spare, since a support that is too small cannot grow back, and in
    many dimensions, where growing is costly and outliers stand out anyway.
    """
    growing = _USUAL_TRIM * ((n - p) / _USUAL_SPARE) ** _TRIM_POWER
    trim = min(growing, max(_TRIM_COLUMNS / p, _USUAL_TRIM), _MOST_TRIM)
    return min(trim, max((n - h) / (2 * n), _USUAL_TRIM))


def _quadratic(*coordinates: float) -> Floats:
    return np.array([a * b for a, b in combinations_with_replacement([1.0, *coordinates], 2)])


def raw_terms(n: int, p: int, h: int) -> Floats:
    """The regressors of a raw correction. Every coordinate is within [0, 1], at any size."""
    spare, width, left_out = (h - p) ** -0.5, (p / n) ** 0.5, (1 - h / n) ** 0.5
    return left_out * np.outer([spare, width, width**3], _quadratic(spare, width, p**-0.5, left_out)).ravel()


@lru_cache
def reweighted_terms(n: int, p: int, h: int) -> Floats:
    """The regressors of a correction after reweighting, which is largest with 5 to 50 rows to spare."""
    humps = np.exp(-0.5 * (np.log((n - p) / _HUMP_CENTRES) / _HUMP_WIDTH) ** 2)
    return np.outer([1 / (n - p), *humps], _quadratic(p / n, p**-0.5, 1 - h / n)).ravel()


def raw_baseline(n: int, p: int, h: int) -> NullDistribution:
    """The null of a distance from ``h`` random rows (divisor ``h``), had they shrunk as the MCD's do."""
    return new_row_null(h, p, (h - 1) / h / consistency_factor(p, h / n))


@lru_cache
def raw_nulls(n: int, p: int, h: int) -> tuple[NullDistribution, NullDistribution]:
    """The distributions of raw distances without any factor, for fitted and for new rows."""
    baseline = raw_baseline(n, p, h)
    inside = Rescaled(beta_null(max(h, p + 2), p), consistency_factor(p, h / n) * h / (h - 1))
    if h == n:
        return inside, baseline
    nulls, terms = {}, raw_terms(n, p, h)
    for kind, tails in RAW_TAILS.items():
        nominal = np.log(baseline.isf(tails * (1 - h / n)))
        actual = nominal + _COEFFICIENTS[f"raw_{kind}"] @ terms
        nulls[kind] = Warped(baseline, nominal, _increasing(actual, np.diff(nominal) / _RAW_SQUEEZE))
    return Trimmed(inside, nulls["fitted"], 1 - h / n), nulls["new"]


def reweighted_nulls(
    fitted: NullDistribution, new: NullDistribution, n: int, p: int, h: int
) -> tuple[NullDistribution, NullDistribution]:
    """Correct the Beta and F distributions of reweighted distances, for fitted and for new rows."""
    nulls, nominal, terms = [], np.log(LEVELS), reweighted_terms(n, p, h)
    for kind, null in (("fitted", fitted), ("new", new)):
        actual = nominal + _COEFFICIENTS[f"reweighted_{kind}"] @ terms
        # Carry the last slope on, since the excess in small samples keeps growing far out in the tail.
        slope = min(max((actual[1] - actual[0]) / (nominal[1] - nominal[0]), _LEAST_TAIL_SLOPE), 1)
        source = np.concatenate([[nominal[0] - _TAIL_REACH], nominal, [0]])
        target = np.concatenate([[actual[0] - _TAIL_REACH * slope], actual, [0]])
        least_steps = np.diff(source)[::-1] / _REWEIGHTED_SQUEEZE
        nulls.append(Relevelled(null, source, -_increasing(-target[::-1], least_steps)[::-1]))
    return nulls[0], nulls[1]


def _increasing(values: Floats, least_steps: Floats) -> Floats:
    """Raise later values until each step is at least the given one."""
    floor = np.concatenate([[0], least_steps.cumsum()])
    return np.maximum.accumulate(values - floor) + floor
