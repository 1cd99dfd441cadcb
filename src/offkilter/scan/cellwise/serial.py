"""A number given its row and one of its neighbours in time."""

from dataclasses import dataclass, replace

import numpy as np

from offkilter.core.arrays import Floats
from offkilter.scan.cellwise.conditional import ConditionalRegression, Predictors
from offkilter.scan.encoding import FEWEST_IN_GROUP, Number
from offkilter.scan.table import Bins


@dataclass(frozen=True)
class SerialRegression:
    """One regression with the previous value as a further term, and one with the next.

    A value is odd only if neither predicts it. So a step is no outlier, nor is the neighbour of one.
    """

    sides: dict[int, ConditionalRegression]

    @classmethod
    def fit(
        cls, column: Number, target: Floats, given: Predictors, groups: Bins, neighbours: Floats
    ) -> "SerialRegression":
        """As `ConditionalRegression.fit`, with the previous and the next value in two columns."""
        sides = {}
        for side, values in enumerate(neighbours.T):
            if (rows := ~np.isnan(values)).sum() >= FEWEST_IN_GROUP:
                sides[side] = ConditionalRegression.fit(
                    column, target[rows], _with(given, values)[rows], groups[rows]
                )
        return cls(sides)

    def predict(self, target: Floats, given: Predictors, neighbours: Floats) -> tuple[Floats, Floats]:
        """The lesser residual of ``target``, and that side's centre and spread; NaN with no neighbour."""
        least, predicted = np.full(len(target), np.nan), np.full((len(target), 2), np.nan)
        for side, model in self.sides.items():
            rows = np.flatnonzero(~np.isnan(neighbours[:, side]))
            own = model.predict(_with(given, neighbours[:, side])[rows])
            residuals = np.abs(target[rows] - own[:, 0]) / own[:, 1]
            is_less = ~(residuals >= least[rows])
            least[rows[is_less]], predicted[rows[is_less]] = residuals[is_less], own[is_less]
        return least, predicted


def _with(given: Predictors, term: Floats) -> Predictors:
    return replace(given, terms=np.column_stack([given.terms, term]))
