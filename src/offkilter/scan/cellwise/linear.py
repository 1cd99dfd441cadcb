"""Robust linear regression on a few selected terms, of which a row may lack any."""

from dataclasses import dataclass

import numpy as np

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.compilation import compiled
from offkilter.scan.null import ReferenceGroups

#: The most terms in one prediction. The trees account for further ones.
_MOST_TERMS = 16
#: Added to each variance, so that a column that repeats another is predicted to 1% and not exactly.
_RIDGE = 1e-4
#: Rounds of refitting without the rows that fit worst, each of them also a step of EM for missing values.
_ROUNDS = 6
#: A term with less than this share of its variance left is a copy of those already chosen.
_COPY = 1e-3


def correlations(terms: Floats) -> Floats:
    """The correlations of the columns of ``terms``, with the mean in place of a missing value."""
    present = ~np.isnan(terms)
    centred = np.where(present, terms - np.nansum(terms, axis=0) / np.maximum(present.sum(axis=0), 1), 0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), _RIDGE)
    return np.asarray(centred.T @ centred)


def choose_terms(correlation: Floats, is_target: Mask, n: int) -> Indices:
    """Forward selection under the risk inflation criterion, by a pivoted Cholesky factorisation."""
    target, allowed = int(is_target.argmax()), ~is_target
    left, link = correlation.diagonal().copy(), correlation[target].copy()
    factors, chosen = np.zeros((0, len(left))), list[int]()
    penalty = 2 * np.log(allowed.sum() + 1) + 2
    while len(chosen) < min(_MOST_TERMS, n // 10) and left[target] > _RIDGE:
        gains = np.where(allowed & (left > _COPY), link**2 / np.maximum(left, _COPY), 0)
        best = int(np.argmax(gains >= gains.max() * (1 - 1e-9)))
        if gains[best] < left[target] * -np.expm1(-penalty / (n - len(chosen) - 2)):
            break
        factor = (correlation[best] - factors[:, best] @ factors) / np.sqrt(left[best])
        factors, left, link = np.vstack([factors, factor]), left - factor**2, link - factor * factor[target]
        chosen.append(best)
    return np.array(chosen, np.intp)


@dataclass(frozen=True)
class GaussianRegression:
    """A joint normal distribution of some terms and, last, the target. Missing terms are integrated out."""

    mean: Floats
    precision: Floats

    @classmethod
    def fit(cls, terms: Floats, target: Floats, reference: ReferenceGroups) -> "GaussianRegression":
        """Fit by EM, trimming the rows whose residuals are outliers in each of their ``reference`` groups."""
        joint = np.column_stack([terms, target])
        missing, kept = np.isnan(joint), np.ones(len(joint), bool)
        filled = np.where(missing, np.nansum(joint, axis=0) / np.maximum((~missing).sum(axis=0), 1), joint)
        unknown = np.diag(missing.sum(axis=0) * filled.var(axis=0))
        for _ in range(_ROUNDS):
            mean = filled.mean(axis=0)
            covariance = ((filled - mean).T @ (filled - mean) + unknown) / len(filled)
            fit = cls(mean, np.linalg.inv(covariance + _RIDGE * np.eye(len(mean))))
            expected, variance = fit.predict(terms)
            is_exact = np.abs(target - expected) < np.sqrt(_RIDGE)  # But for the ridge's own bias.
            before, kept = kept, reference.inliers((target - expected) / np.sqrt(variance)) | is_exact
            if not missing.any() and np.array_equal(before, kept):
                break
            filled, _, unknown = fit._complete(joint[kept])
        return fit

    @property
    def variance(self) -> float:
        """The target's variance given every term."""
        return float(1 / self.precision[-1, -1])

    def predict(self, terms: Floats) -> tuple[Floats, Floats]:
        """The target's mean and variance, given the terms that are not NaN."""
        slopes = -self.precision[-1, :-1] * self.variance
        expected = terms @ slopes + (self.mean[-1] - self.mean[:-1] @ slopes)
        variance, incomplete = np.full(len(terms), self.variance), np.flatnonzero(np.isnan(expected))
        if len(incomplete):
            joint = np.column_stack([terms[incomplete], np.full(len(incomplete), np.nan)])
            filled, variance[incomplete], _ = self._complete(joint)
            expected[incomplete] = filled[:, -1]
        return expected, variance

    def _complete(self, joint: Floats) -> tuple[Floats, Floats, Floats]:
        """The E-step: the rows imputed, each one's last imputation variance, and the summed covariances."""
        centred, width = np.ascontiguousarray(joint - self.mean), len(self.mean)
        variance, unknown = np.zeros(len(joint)), np.zeros((width, width))
        if np.isnan(centred).any():
            scratch = np.zeros(width, np.intp), np.zeros((width, width + 1))
            _fill(centred, np.ascontiguousarray(self.precision), variance, unknown, *scratch)
        return centred + self.mean, variance, unknown


@compiled(nogil=True)
def _fill(
    rows: Floats, precision: Floats, variance: Floats, unknown: Floats, missing: Indices, block: Floats
) -> None:
    """Impute conditional means in centred rows, inverting the missing cells' precision by Gauss-Jordan."""
    for i in range(len(rows)):
        m = 0
        for j in range(len(precision)):
            if np.isnan(rows[i, j]):
                missing[m], rows[i, j] = j, 0.0
                m += 1
        for a in range(m):
            block[a, m] = 0.0
            for j in range(len(precision)):
                block[a, m] -= precision[missing[a], j] * rows[i, j]
            for b in range(m):
                block[a, b] = precision[missing[a], missing[b]]
        for a in range(m):
            pivot, block[a, a] = block[a, a], 1.0
            for b in range(m + 1):
                block[a, b] /= pivot
            for c in range(m):
                if c != a:
                    factor, block[c, a] = block[c, a], 0.0
                    for b in range(m + 1):
                        block[c, b] -= factor * block[a, b]
        for a in range(m):
            rows[i, missing[a]], variance[i] = block[a, m], block[a, a]
            for b in range(m):
                unknown[missing[a], missing[b]] += block[a, b]
