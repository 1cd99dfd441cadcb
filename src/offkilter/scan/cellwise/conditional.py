"""The conditional distribution of one column given the others: a regression, or a classifier."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.scan.cellwise.forest import Forest
from offkilter.scan.cellwise.linear import GaussianRegression
from offkilter.scan.encoding import MISSING, Number, count_below
from offkilter.scan.null import ReferenceGroups
from offkilter.scan.table import Bins, Keys, Singles

#: Trees separate the residuals between these quantiles, and so find changes of level and of spread alike.
_CLASSES = (0.1, 0.35, 0.65, 0.9)
#: Rows' worth of a parent in each node: more for a variance, which is noisy, than for a level's share.
_SHRINK_MOMENTS, _SHRINK_SHARES = 10.0, 2.0
#: Until the errors are known, residuals are winsorised at this quantile of their size.
_WINSORISED = 0.98
#: No neighbourhood's variance is taken to be below this share of the column's residual variance.
_LEAST_VARIANCE = 0.1
#: Spreads are stretched until a high quantile of the sizes is a normal one's, or shrunk to `_LEAST_STRETCH`.
#: It lies in this range, with `_ROWS_BEYOND` above it if it can: among fewer, errors would set it.
_COVERED, _ROWS_BEYOND, _LEAST_STRETCH = (0.9, 0.97), 50, 0.7
#: The spread that rounding adds, in steps, so that a count that is off by one is never far out.
_ROUNDING = 0.4
#: A level that its row makes this much less likely than it is overall is left out of the second fit.
_SUSPECT = 0.1
#: The least chance of a level, in rows of the sample.
_LEAST_ROWS = 0.1
#: Temperature scaling: the powers tried on the chances, and the share of wrong levels that it allows for.
_POWERS, _WRONG = (0.5, 0.7, 1.0, 1.4, 2.0), 0.01


@dataclass(frozen=True)
class ConditionalRegression:
    """A linear regression, with trees for the mean and the variance of its residuals."""

    column: Number
    linear: GaussianRegression
    edges: Singles
    forest: Forest
    moments: Singles
    stretch: float = 1.0

    @classmethod
    def fit(
        cls,
        column: Number,
        target: Floats,
        reference: ReferenceGroups,
        terms: Floats,
        bins: Bins,
        ordered: Mask,
        keys: Keys,
    ) -> "ConditionalRegression":
        """Learn ``target`` from linear ``terms`` and from the ``bins`` of other columns."""
        inliers = reference.inliers(target)
        linear = GaussianRegression.fit(terms[inliers], target[inliers], reference[inliers])
        expected, variance = linear.predict(terms)
        residuals = ((target - expected) / np.sqrt(variance)).astype(np.float32).astype(float)
        edges = np.quantile(expected, np.arange(1, MISSING) / MISSING, method="lower").astype(np.float32)
        both = _with_prediction(bins, expected, edges)
        labels = np.searchsorted(np.quantile(residuals, _CLASSES, method="lower"), residuals)
        forest = Forest.grow(both, np.append(ordered, True), labels, keys)

        limit = np.quantile(np.abs(residuals), _WINSORISED)
        means = forest.average(both, keys, np.clip(residuals, -limit, limit)[:, None], _SHRINK_MOMENTS)
        fitted = forest.predict(means, both, keys)[:, 0]
        # Keep rows that the out-of-bag prediction fits, even where shrinkage leaves it short.
        kept = reference.inliers(residuals - fitted) | (np.abs(residuals - fitted) < np.abs(fitted))
        powers = np.column_stack([residuals, residuals**2])[kept]
        model = cls(
            column, linear, edges, forest, forest.average(both[kept], keys[kept], powers, _SHRINK_MOMENTS)
        )

        centre, spread = model.expect(terms, bins, keys)
        sizes = np.abs(target - centre) / spread
        logs = np.log(sizes + 0.5)  # On this scale a heavy tail is within the fence.
        kept = logs <= reference.fence(logs)
        covered = np.clip(1 - _ROWS_BEYOND / len(sizes), *_COVERED)
        usual = max(
            np.quantile(sizes[rows], covered) for rows in (kept, kept & reference.off_mode) if rows.any()
        )
        return replace(model, stretch=max(float(usual / ndtri((1 + covered) / 2)), _LEAST_STRETCH))

    def expect(self, terms: Floats, bins: Bins, keys: Keys) -> tuple[Floats, Floats]:
        """The centre and the spread of the transformed value in each row."""
        (expected, variance), usual = self.linear.predict(terms), self.linear.variance
        mean, square = self.forest.predict(self.moments, _with_prediction(bins, expected, self.edges), keys).T
        centre = expected + mean * np.sqrt(usual)
        local = (np.maximum(square - mean**2, 0) + _LEAST_VARIANCE) * usual * self.stretch**2
        rounding = _ROUNDING * self.column.step * self.column.slope(centre)
        return centre, np.sqrt(local + np.maximum(variance - usual, 0) + rounding**2)


def _with_prediction(bins: Bins, expected: Floats, edges: Singles) -> Bins:
    return np.column_stack([bins, count_below(edges, expected.astype(np.float32)).astype(np.uint8)])


@dataclass(frozen=True)
class ConditionalClassifier:
    """Trees for the chance of each level. Logarithms are averaged, so a few unsure trees count little."""

    forest: Forest
    logs: Singles

    @classmethod
    def fit(
        cls, labels: Indices, n_labels: int, bins: Bins, ordered: Mask, keys: Keys
    ) -> "ConditionalClassifier":
        """Learn ``labels``, learn again without those that look wrong, and calibrate the chances."""
        forest, targets = Forest.grow(bins, ordered, labels, keys), np.eye(n_labels)[labels]
        overall, own = targets.mean(axis=0)[labels], (np.arange(len(labels)), labels)
        least = np.float32(_LEAST_ROWS / len(labels))

        def fitted_to(rows: Mask) -> tuple[Singles, Floats]:
            logs = np.log(forest.average(bins[rows], keys[rows], targets[rows], _SHRINK_SHARES) + least)
            return logs, cls(forest, logs).expect(bins, keys)

        _, chances = fitted_to(np.ones(len(labels), bool))
        logs, chances = fitted_to((odds := chances[own] / overall) >= min(_SUSPECT, odds.max()))

        def log_likelihood(power: float) -> float:
            scaled = chances**power
            mixture = (1 - _WRONG) * scaled[own] / scaled.sum(axis=1) + _WRONG * overall
            return float(np.log(mixture).sum().round(6))

        return cls(forest, np.maximum(logs * np.float32(max(_POWERS, key=log_likelihood)), np.log(least)))

    def expect(self, bins: Bins, keys: Keys) -> Floats:
        """The chance of each level in each row."""
        chances = np.exp(self.forest.predict(self.logs, bins, keys))
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))
