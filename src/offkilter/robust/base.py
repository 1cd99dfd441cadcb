"""What `MCD` and `MRCD` share: the table that a fit keeps, and how later rows are read and recognised."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from offkilter.columns import screen
from offkilter.columns.tables import MISSING, NumericTable, numeric_table
from offkilter.core.arrays import Floats
from offkilter.core.detector import RowDetector


class CovarianceDetector(RowDetector):
    """A detector that measures the rows of a numeric table from a location and a covariance."""

    missing: str
    _table: NumericTable
    #: The values of ``missing`` that it accepts.
    _offered: ClassVar[tuple[str, ...]] = MISSING
    #: Stand in for the fitted rows in the copy from `_for_batches`.
    _fingerprints: NDArray[np.uint64] | None = None

    @property
    def correlation_(self) -> Floats:
        """The correlations of ``covariance_``; NaN for a column without variance."""
        check_is_fitted(self)
        covariance = self.covariance_  # type: ignore[attr-defined]
        deviations = np.sqrt(covariance.diagonal())
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(covariance / deviations / deviations[:, None])

    def _numbers(self, data: Any, missing: str, **reading: Any) -> NumericTable:
        return numeric_table(data, missing=missing, offered=self._offered, keep_infinite=True, **reading)

    def _read(self, new: Any) -> NumericTable:
        """New rows by the schema of the fit; for None, the fitted rows."""
        check_is_fitted(self)
        if new is None:
            return self._table
        self._check_width(new)
        return self._numbers(new, self.missing, name="new", schema=self.schema_, columns=self._table.columns)

    def _fitted_keys(self) -> NDArray[np.uint64]:
        """A hash of each fitted row. A later row that equals one in every digit is tested as that row."""
        return screen.fingerprints(self._table.values) if self._fingerprints is None else self._fingerprints

    def _for_batches(self) -> Self:
        light, table = super()._for_batches(), self._table
        light._fingerprints = self._fitted_keys()
        light._table = replace(
            table, values=table.values[:0].copy(), index=pd.RangeIndex(0), complete=np.ones(0, bool)
        )
        return light
