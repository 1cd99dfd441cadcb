"""The conditional distribution of one column given the others: a regression, a classifier, or both."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.scan.cellwise.forest import Forest
from offkilter.scan.cellwise.linear import GaussianRegression
from offkilter.scan.encoding import MISSING, Number
from offkilter.scan.null import ReferenceGroups
from offkilter.scan.table import Bins, Keys, Singles

#: Real residuals have tails like Student's t with this many degrees of freedom.
DEGREES_OF_FREEDOM = 4
#: Trees separate the residuals between these quantiles, and so find changes of level and of spread alike.
_CLASSES = (0.1, 0.35, 0.65, 0.9)
#: Rows' worth of a parent in each node: more for a variance, which is noisy, than for a level's share.
_SHRINK_MOMENTS, _SHRINK_SHARES = 10.0, 2.0
#: Until the errors are known, residuals are winsorised here, so that the trees do not learn a far cluster.
_LARGEST_RESIDUAL = 30.0
#: No neighbourhood's variance is taken to be below this share of the column's residual variance.
_LEAST_VARIANCE = 0.1
#: Spreads are stretched until a high quantile of the sizes is a normal one's, or shrunk to `_LEAST_STRETCH`.
#: It lies in this range, with `_ROWS_BEYOND` above it if it can: among fewer, errors would set it.
_COVERED, _ROWS_BEYOND, _LEAST_STRETCH = (0.9, 0.97), 50, 0.7
#: The spread that rounding adds, in steps, so that a count that is off by one is never far out.
ROUNDING = 0.4
#: A level that its row makes this much less likely than it is overall is left out of the second fit.
_SUSPECT = 0.1
#: The least chance of a level, in rows of the sample.
_LEAST_ROWS = 0.1
#: Temperature scaling: the powers tried on the chances, and the share of wrong levels that it allows for.
_POWERS, _WRONG = (0.5, 0.7, 1.0, 1.4, 2.0), 0.01


@dataclass(frozen=True)
class Predictors:
    """What a model sees of rows: linear ``terms``, and for its trees ``bins`` that may be ``ordered``."""

    terms: Floats
    bins: Bins
    ordered: Mask
    keys: Keys

    def __getitem__(self, rows: Indices | Mask) -> "Predictors":
        return Predictors(self.terms[rows], self.bins[rows], self.ordered, self.keys[rows])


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
    def fit(cls, column: Number, target: Floats, given: Predictors, groups: Bins) -> "ConditionalRegression":
        """Learn the transformed values ``target``, without the outliers among all rows and in their group."""
        reference = ReferenceGroups.of(target, groups)
        inliers = reference.inliers(target)
        linear = GaussianRegression.fit(given.terms[inliers], target[inliers], reference[inliers])
        expected, variance = linear.predict(given.terms)
        residuals = ((target - expected) / np.sqrt(variance)).astype(np.float32).astype(float)

        edges = np.quantile(expected, np.arange(1, MISSING) / MISSING, method="lower").astype(np.float32)
        bins, keys = _with_prediction(given.bins, expected, edges), given.keys
        classes = np.searchsorted(np.quantile(residuals, _CLASSES, method="lower"), residuals)
        forest = Forest.grow(bins, np.append(given.ordered, True), classes, keys)
        winsorised = np.clip(residuals, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)[:, None]
        fitted = forest.predict(forest.average(bins, keys, winsorised, _SHRINK_MOMENTS), bins, keys)[:, 0]
        kept = reference.inliers(residuals - fitted)
        powers = np.column_stack([residuals, residuals**2])[kept]
        model = cls(
            column, linear, edges, forest, forest.average(bins[kept], keys[kept], powers, _SHRINK_MOMENTS)
        )
        return replace(model, stretch=_stretch(model.residuals(target, given), reference))

    def predict(self, given: Predictors) -> Floats:
        """The centre and the spread of the transformed value, in two columns."""
        (expected, variance), usual = self.linear.predict(given.terms), self.linear.variance
        bins = _with_prediction(given.bins, expected, self.edges)
        mean, square = self.forest.predict(self.moments, bins, given.keys).T
        centre = expected + mean * np.sqrt(usual)
        local = (np.maximum(square - mean**2, 0) + _LEAST_VARIANCE) * usual * self.stretch**2
        rounding = ROUNDING * self.column.step * self.column.slope(centre)
        return np.array([centre, np.sqrt(local + np.maximum(variance - usual, 0) + rounding**2)]).T

    def residuals(self, target: Floats, given: Predictors) -> Floats:
        """The absolute standardised residuals."""
        centre, spread = self.predict(given).T
        return np.asarray(np.abs(target - centre) / spread)


def _stretch(sizes: Floats, reference: ReferenceGroups) -> float:
    """The factor on the spreads that gives absolute residuals the coverage of normal ones."""
    logs = np.log(sizes + 0.5)  # On this scale a heavy tail is within the fence.
    kept, covered = logs <= reference.fence(logs), np.clip(1 - _ROWS_BEYOND / len(sizes), *_COVERED)
    usual = max(np.quantile(sizes[rows], covered) for rows in (kept, kept & reference.off_mode) if rows.any())
    return max(float(usual / ndtri((1 + covered) / 2)), _LEAST_STRETCH)


def _with_prediction(bins: Bins, expected: Floats, edges: Singles) -> Bins:
    """The ``bins`` with a further column: how many of the ``edges`` lie below the ``expected`` value."""
    below = edges[:, None] < expected.astype(np.float32)
    return np.vstack([bins.T, below.view(np.uint8).sum(axis=0, dtype=np.uint8)]).T


@dataclass(frozen=True)
class ConditionalClassifier:
    """Trees for the chance of each level. Logarithms are averaged, so a few unsure trees count little."""

    forest: Forest
    logs: Singles

    @classmethod
    def fit(cls, labels: Indices, n_labels: int, given: Predictors) -> "ConditionalClassifier":
        """Learn ``labels``, learn again without those that look wrong, and calibrate the chances."""
        bins, keys = given.bins, given.keys
        forest, targets = Forest.grow(bins, given.ordered, labels, keys), np.eye(n_labels)[labels]
        overall, own = targets.mean(axis=0)[labels], (np.arange(len(labels)), labels)
        least = np.float32(_LEAST_ROWS / len(labels))

        def fitted_to(rows: Mask) -> tuple[Singles, Floats]:
            logs = np.log(forest.average(bins[rows], keys[rows], targets[rows], _SHRINK_SHARES) + least)
            return logs, cls(forest, logs).predict(given)

        _, chances = fitted_to(np.ones(len(labels), bool))
        logs, chances = fitted_to((odds := chances[own] / overall) >= min(_SUSPECT, odds.max()))

        def log_likelihood(power: float) -> float:
            scaled = chances**power
            mixture = (1 - _WRONG) * scaled[own] / scaled.sum(axis=1) + _WRONG * overall
            return float(np.log(mixture).sum().round(6))

        return cls(forest, np.maximum(logs * np.float32(max(_POWERS, key=log_likelihood)), np.log(least)))

    def predict(self, given: Predictors) -> Floats:
        """The chance of each label in each row."""
        chances = np.exp(self.forest.predict(self.logs, given.bins, given.keys))
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class HurdleRegression:
    """A two-part model of a column that is mostly 0, as rain is: whether it is 0, and its amount if not.

    A 0 is tested as a level. An amount is compared with the other amounts, so is not odd for being rare.
    """

    occurrence: ConditionalClassifier
    amount: ConditionalRegression

    @classmethod
    def fit(cls, column: Number, target: Floats, given: Predictors, groups: Bins) -> "HurdleRegression":
        """As `ConditionalRegression.fit`. The column's mode has the transformed value 0."""
        occurs = target != 0
        occurrence = ConditionalClassifier.fit(occurs.astype(np.intp), 2, given)
        amount = ConditionalRegression.fit(column, target[occurs], given[occurs], groups[occurs])
        return cls(occurrence, amount)

    @property
    def forest(self) -> Forest:
        """The trees whose predictors a reason names."""
        return self.amount.forest

    def predict(self, given: Predictors) -> Floats:
        """The centre and the spread of the amount."""
        return self.amount.predict(given)

    def residuals(self, target: Floats, given: Predictors) -> Floats:
        """The absolute standardised residual of an amount, or the equivalent of the odds against a 0."""
        (none, some), occurs = self.occurrence.predict(given).T, np.abs(target) > 0
        sizes = odds_as_residual(some / none)
        sizes[occurs] = self.amount.residuals(target[occurs], given[occurs])
        return sizes


def odds_as_residual(odds: Floats) -> Floats:
    """The residual at which the density of Student's t is ``odds`` times lower than at its mode."""
    return np.sqrt(DEGREES_OF_FREEDOM * (np.maximum(odds, 1) ** (2 / (DEGREES_OF_FREEDOM + 1)) - 1))
