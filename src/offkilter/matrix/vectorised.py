"""The estimators of Rezaei and Ahmadi, which treat a matrix as the vector of its cells."""

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Mask, spread
from offkilter.matrix.explanation import CellExplainer
from offkilter.matrix.kronecker.null import fitted_null, new_null
from offkilter.matrix.sample import WORDS, MatrixSample
from offkilter.matrix.scaling import cell_spreads
from offkilter.robust import MCD, NullDistribution, beta_null, chi2_null


class VectorisedEstimate:
    """A mean and a full covariance of the cells, in row-major order, from the given MCD."""

    converged = True

    def __init__(self, cells: pd.DataFrame, shape: tuple[int, int], mcd: MCD) -> None:
        mcd.__dict__.update(_words=WORDS)
        self.mcd = mcd.fit(cells)
        self.mean, self.covariance = mcd.location_.reshape(shape), mcd.covariance_
        self.support, self.raw_support, self.exact_fit = mcd.support_, mcd.raw_support_, mcd.exact_fit_
        self.statistic, self.pvalue = (mcd.results_[name].to_numpy() for name in ("statistic", "pvalue"))
        self.null: NullDistribution = mcd.null_

    @property
    def values(self) -> Floats:
        """The MCD's own copy of what it was fitted to."""
        return self.mcd._table.values

    def explainer(self, data: MatrixSample) -> CellExplainer:
        """The fitted distribution in the form that reasons need. ``data`` scales the mostly tied cells."""
        untied = cell_spreads(data.table.values)[2]
        full = self.covariance, np.where(untied > 0, untied, 1.0)
        return CellExplainer(self.mean, full, (np.ones((1, 1)), np.ones(1)))

    def score(self, matrices: Floats) -> tuple[Floats, Floats]:
        results = self.mcd.test(matrices.reshape(len(matrices), -1))
        return results["statistic"].to_numpy(), results["pvalue"].to_numpy()

    def contributions(self, matrices: Floats) -> Floats:
        return self.mcd.explain(matrices.reshape(len(matrices), -1)).to_numpy().reshape(matrices.shape)


class ClassicalEstimate(VectorisedEstimate):
    """The mean and covariance of the ``eligible`` observations, with the paper's divisor n.

    The paper's Beta distribution is for divisor n - 1; "beta" applies it as printed, and "auto" is exact.
    """

    def __init__(self, data: MatrixSample, eligible: Mask, cutoff: str) -> None:
        members = data.cells if eligible.all() else data.cells[eligible]
        super().__init__(members, data.shape, MCD(support_fraction=1, reweight=False, cutoff="hardin-rocke"))
        n, cells = int(self.support.sum()), self.mean.size - len(self.mcd.dropped_columns_)
        self.null, self.new_null = {
            "auto": (fitted_null(n, cells, 1), new_null(n, cells, 1)),
            "beta": (beta_null(n, cells), beta_null(n, cells)),
            "chi2": (chi2_null(cells), chi2_null(cells)),
        }[cutoff]
        self.pvalue = np.asarray(self.null.sf(self.statistic))
        if not eligible.all():
            self.statistic, self.pvalue = spread(self.statistic, eligible), spread(self.pvalue, eligible)
            self.statistic[~eligible], self.pvalue[~eligible] = self.score(data.matrices[~eligible])
            self.support = self.raw_support = spread(self.support, eligible, False)

    def score(self, matrices: Floats) -> tuple[Floats, Floats]:
        statistic, _ = super().score(matrices)
        return statistic, np.asarray(self.new_null.sf(statistic))
