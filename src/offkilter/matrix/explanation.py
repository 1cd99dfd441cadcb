"""The cells to blame for a distance, and what the fit expects of them given the rest of their matrix."""

import numpy as np

from offkilter.core.arrays import Floats
from offkilter.core.blame import removable_parts
from offkilter.robust.geometry import to_standard

#: Added to the diagonal of correlations, so that an exact fit has an inverse and keeps its form.
_RIDGE = 1e-8
#: This many cells are always suspect: as many as a reason names.
_BLAMED = 3
#: A cell this many deviations from its mean is not used to predict another.
_OUTLYING = 4.0
#: With more suspect cells than this, the whole matrix is suspect, and the mean is all that can be expected.
_MOST_SUSPECT = 100


def _precision(covariance: Floats, fallback: Floats) -> tuple[Floats, Floats]:
    """The deviations and the inverse correlation matrix. A constant takes its scale from ``fallback``."""
    spread = np.sqrt(np.diag(covariance))
    spread = np.where((spread > _RIDGE * fallback) & np.isfinite(spread), spread, fallback)
    correlation = np.nan_to_num(covariance / spread / spread[:, None], posinf=0, neginf=0)
    return spread, np.asarray(np.linalg.inv(correlation + _RIDGE * np.eye(len(spread))), dtype=float)


class CellExplainer:
    """Contributions and conditional means of the cells, for a covariance with two Kronecker factors.

    Each factor comes with scales for its constants. For a full covariance, the second is 1 x 1.
    """

    def __init__(self, mean: Floats, first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> None:
        (left, self.left), (right, self.right) = _precision(*first), _precision(*second)
        self.mean, self.scale = mean.ravel(), np.outer(left, right).ravel()

    def _solved(self, standard: Floats) -> Floats:
        if len(self.right) == 1:  # One matrix product then serves all observations.
            return standard @ self.left * self.right[0]
        matrices = standard.reshape(-1, len(self.left), len(self.right))
        return (self.left @ matrices @ self.right).reshape(standard.shape)

    def distances(self, values: Floats) -> Floats:
        """Finite squared distances. Off an exact fit they grow with the distance from it."""
        standard = to_standard(values, self.mean, self.scale)
        return np.asarray(np.einsum("ij,ij->i", standard, self._solved(standard)))

    def blame(self, values: Floats) -> Floats:
        """Parts of each squared distance, by what the correction of each cell removes."""
        diagonal = np.outer(np.diag(self.left), np.diag(self.right)).ravel()
        standard = to_standard(values, self.mean, self.scale)
        return removable_parts(standard, np.ones(len(diagonal)), diagonal, self._solved)

    def expected(self, values: Floats, parts: Floats) -> Floats:
        """For each observation, the conditional mean of its suspect cells; the mean for any other."""
        standard = to_standard(values, self.mean, self.scale)
        suspect = np.abs(standard) > _OUTLYING
        np.put_along_axis(suspect, np.argsort(-parts, kind="stable")[:, :_BLAMED], True, axis=1)
        gradients, expected = self._solved(np.where(suspect, 0, standard)), np.zeros(values.shape)
        for i in np.flatnonzero(suspect.sum(axis=1) <= _MOST_SUSPECT):
            cells = np.flatnonzero(suspect[i])
            rows, columns = np.divmod(cells, len(self.right))
            precision = self.left[np.ix_(rows, rows)] * self.right[np.ix_(columns, columns)]
            expected[i, cells] = -np.linalg.lstsq(precision, gradients[i, cells])[0]
        return self.mean + self.scale * expected
