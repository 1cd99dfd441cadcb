"""Outliers among matrix-valued observations."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from offkilter.core.arguments import check_alpha, check_choice, check_count, check_support_fraction
from offkilter.core.arrays import Floats, Indices
from offkilter.core.detector import Detector
from offkilter.core.errors import InputError
from offkilter.core.results import describe_flags, flagging_level
from offkilter.core.seeds import Seed, generator
from offkilter.core.wording import Notice, argument, text
from offkilter.matrix.choice import CUTOFFS, choose_estimator, originals, within_scale
from offkilter.matrix.doubts import extreme_matrices, matrix_doubts, warn_of_ties
from offkilter.matrix.explanation import CellExplainer
from offkilter.matrix.kronecker.estimate import KroneckerEstimate, estimate_kronecker
from offkilter.matrix.kronecker.search import elemental_size
from offkilter.matrix.sample import MatrixSample, cell_names, matrix_sample
from offkilter.matrix.transform import CellTransform
from offkilter.matrix.vectorised import ClassicalEstimate, VectorisedEstimate
from offkilter.robust import MCD, SUPPORT_RULES, subset_size
from offkilter.robust.transform import check_transform

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {
    "classical": "classical mean and covariance of the cells",
    "mcd": "minimum covariance determinant of the cells",
    "mle": "maximum likelihood with a Kronecker covariance",
    "mmcd": "matrix MCD with a Kronecker covariance",
}
_ROBUST = ("mcd", "mmcd")
_PASSED_TO_MCD = ("alpha", "support_fraction", "support_rule", "random_state", "cutoff", "reweight")


def _transformed(data: MatrixSample, transform: CellTransform | None) -> MatrixSample:
    return data if transform is None else data.holding(transform.forward(data.table.values))


class MatrixDetector(Detector):
    """Find outliers among observations that are matrices, by the generalized Mahalanobis distance.

    Parameters
    ----------
    estimator : {"auto", "classical", "mcd", "mle", "mmcd"}
        "classical" and "mcd" estimate a full covariance of the cells, and need more observations than
        cells. "mle" and "mmcd" estimate one covariance for rows and one for columns, and need only a few.
        "mcd" and "mmcd" resist outliers. "auto" is "mcd" from five observations per cell, else "mmcd".
    alpha : float
        The share of observations that are flagged in clean matrix normal data.
    cutoff : {"auto", "chi2", "beta", "hardin-rocke", "hardin-rocke-simulated"}
        The null distribution; "auto" holds its level in small samples. The rules of Rezaei and
        Ahmadi are "beta" for "classical", and Hardin-Rocke with ``reweight=False`` for "mcd".
    reweight : bool
        Whether a robust estimator refits on all observations that its best subset does not reject.
    support_fraction : float, optional
        The share of observations in that subset, from 0.5 to 1. The default resists the most outliers.
    support_rule : {"fraction", "robustbase"}
        "robustbase" reads ``support_fraction`` as the ``alpha`` of R's ``covMcd`` and ``mmcd``. With
        ``cutoff="chi2"``, both robust estimators then reweight and scale as those functions do.
    random_state : int, Generator or None
        Seeds the search. With a fixed seed, the flags are the same in any order and in any units.
    max_iter : int
        The most passes of the Kronecker likelihood.
    fdr : bool
        Whether ``alpha`` is a false discovery rate (Benjamini-Hochberg).
    missing : {"raise", "drop"}
        Whether a missing or infinite cell is an error, or leaves its observation untested.
    transform : {None, "auto"}
        "auto" makes skewed cells normal first, by logarithms or a robust Yeo-Johnson curve. Reasons stay in
        the original units; ``mean_`` and the covariances are those of the transformed cells.
    types : dict or "auto", optional
        For matrices given as tables, the roles of some columns. Any role but "number" leaves its column out.
        With "auto", all roles are inferred, as on the command line.

    Attributes
    ----------
    results_ : DataFrame
        ``statistic`` (squared distance), ``pvalue``, ``outlier`` and ``tested``, in input order.
    estimator_, reason_ : str
        The estimator used, and why.
    mean_ : ndarray of shape (rows, columns)
    covariance_ : ndarray of shape (cells, cells)
        For "classical" and "mcd". Cells are in row-major order.
    row_covariance_, column_covariance_ : ndarray
        For "mle" and "mmcd". Only their Kronecker product is identified; the first column has variance 1.
    row_labels_, column_labels_ : Index
    support_, raw_support_ : ndarray of bool
        The observations behind the estimates, and those in the best subset.
    cutoff_ : float
        The ``statistic`` from which an observation in the support is flagged.
    exact_fit_, converged_ : bool
    transform_ : CellTransform or None
        ``forward`` and ``inverse`` map cells, in row-major order, to the scale of the fit and back.
    doubts_ : list of str
        What speaks against the model on these data, each with what to try.

    See Also
    --------
    MCD : For one row of numbers per observation.
    offkilter.matrix.gmd : The distance under known parameters.

    References
    ----------
    Rezaei and Ahmadi (2023), "Generalized Mahalanobis distance and its application in detecting matrix
    outliers", Filomat.

    Mayrhofer, Radojicic and Filzmoser (2025), "Robust covariance estimation and explainable outlier detection
    for matrix-valued data", Technometrics.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(40, 4, 6))
    >>> X[7, 2, 5] += 12
    >>> detector = MatrixDetector(alpha=0.001).fit(X)
    >>> detector.estimator_, detector.results_.query("outlier").index.tolist()
    ('mmcd', [7])
    >>> int(detector.explain(by="row").loc[7].idxmax())
    2
    """

    transform_: CellTransform | None = None

    def __init__(
        self,
        estimator: str = "auto",
        alpha: float = 0.025,
        *,
        cutoff: str = "auto",
        reweight: bool = True,
        support_fraction: float | None = None,
        support_rule: str = "fraction",
        random_state: Seed = 0,
        max_iter: int = 1000,
        fdr: bool = False,
        missing: str = "raise",
        transform: str | None = None,
        types: Mapping[Any, str] | str | None = None,
    ) -> None:
        self.estimator = estimator
        self.alpha = alpha
        self.cutoff = cutoff
        self.reweight = reweight
        self.support_fraction = support_fraction
        self.support_rule = support_rule
        self.random_state = random_state
        self.max_iter = max_iter
        self.fdr = fdr
        self.missing = missing
        self.transform = transform
        self.types = types

    def fit(self, X: Any, y: None = None) -> Self:
        """Fit to a sample of matrices.

        Parameters
        ----------
        X : array-like of shape (observations, rows, columns)
            To keep labels: a DataFrame indexed by observation and matrix row, a dict or list of tables, or
            an xarray object. If the observations' labels repeat, they are numbered as well.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        self._check_arguments()

        # The matrices, the estimator that their number allows, and the scale on which they are fitted.
        data = matrix_sample(X, self.missing, types=self.types)
        estimator, reason = choose_estimator(self.estimator, len(data.matrices), data.shape, self.cutoff)
        transform = CellTransform.fit(data.matrices) if self.transform else None
        scaled = _transformed(data, transform)

        # The mean and covariance, and each matrix's distance and p-value.
        estimate: KroneckerEstimate | VectorisedEstimate
        if estimator == "classical":
            estimate = ClassicalEstimate(scaled, within_scale(scaled, estimator), self.cutoff)
        elif estimator == "mcd":
            mcd = MCD(**{name: getattr(self, name) for name in _PASSED_TO_MCD})
            estimate = VectorisedEstimate(scaled.cells, scaled.shape, mcd)
        else:
            estimate = self._fit_kronecker(estimator, scaled)

        self.estimator_, self.reason_, self.transform_ = estimator, reason, transform
        self._store(data, estimate)
        self._keep(self._frame(data, estimate.statistic, estimate.pvalue), data.table.columns)
        self.schema_ = data.schema
        self._reflag()
        if isinstance(estimate, KroneckerEstimate) and not estimate.exact_fit:  # An MCD warns by itself.
            flagged = self.results_["outlier"].to_numpy()[data.table.complete]
            warn_of_ties(data, estimate.raw_support, flagged, self.alpha)
        return self

    def _check_arguments(self) -> None:
        check_alpha(self.alpha)
        check_choice("estimator", self.estimator, ("auto", *CUTOFFS))
        check_choice("cutoff", self.cutoff, CUTOFFS["mcd"])
        check_count("max_iter", self.max_iter)
        check_support_fraction(self.support_fraction)
        check_choice("support_rule", self.support_rule, SUPPORT_RULES)
        check_transform(self.transform)
        if not isinstance(self.random_state, np.random.RandomState):  # That would draw from it.
            generator(self.random_state)

    def _fit_kronecker(self, estimator: str, data: MatrixSample) -> KroneckerEstimate:
        """Choose the matrices that may be fitted and the subset's size. A copy shares its original's test."""
        robust, chi2, each = estimator == "mmcd", self.cutoff == "chi2", np.arange(len(data.matrices))
        original = originals(data) if robust and not chi2 else each
        eligible = within_scale(data, estimator) & (original == each)
        n = h = int(eligible.sum())
        if robust:  # Its elemental sets are those of an MCD in one dimension fewer.
            size = int((original == each).sum()), elemental_size(*data.shape) - 1
            h = min(n, subset_size(*size, self.support_fraction, support_rule=self.support_rule))
        if h < n and not self.reweight and not chi2:
            problem = "Distances from the raw matrix MCD have no calibrated distribution."
            raise InputError(problem, text("Pass ", argument("cutoff", "chi2"), "."), argument="reweight")
        as_in_r = chi2 and h < n and self.support_rule == "robustbase"
        steps = None if not self.reweight else "once" if as_in_r else "iterated"
        rng = generator(self.random_state)
        estimate = estimate_kronecker(data, h, eligible, steps, chi2=chi2, max_iter=self.max_iter, rng=rng)
        for name in ("pvalue", "support", "raw_support"):
            setattr(estimate, name, getattr(estimate, name)[original])
        return estimate

    def _store(self, data: MatrixSample, estimate: KroneckerEstimate | VectorisedEstimate) -> None:
        """Set the fitted attributes, and keep a copy of the data, which the caller may change later."""
        for name in ("covariance_", "row_covariance_", "column_covariance_"):
            self.__dict__.pop(name, None)
        values, is_copied = data.table.values, False
        if isinstance(estimate, KroneckerEstimate):
            self.row_covariance_ = estimate.row_covariance
            self.column_covariance_ = estimate.column_covariance
        else:
            self.covariance_ = estimate.covariance
            if is_copied := not self.transform_ and estimate.values.shape == values.shape:
                values = estimate.values
        self._data, self._estimate = data.holding(values if is_copied else values.copy()), estimate
        self.mean_, self.row_labels_, self.column_labels_ = estimate.mean, data.rows, data.columns
        self.support_ = data.table.spread(estimate.support, False)
        self.raw_support_ = data.table.spread(estimate.raw_support, False)
        self.exact_fit_, self.converged_ = estimate.exact_fit, estimate.converged

    def _reflag(self) -> None:
        self.cutoff_ = float(self._estimate.null.isf(flagging_level(self.results_, self.alpha)))

    def _frame(self, data: MatrixSample, statistic: np.ndarray, pvalue: np.ndarray) -> pd.DataFrame:
        table = data.table
        return self._results(table.spread(statistic), table.spread(pvalue), table.index)

    def _read(self, new: Any) -> MatrixSample:
        """The fitted matrices or ``new`` ones, in the original units."""
        check_is_fitted(self)
        return self._data if new is None else matrix_sample(new, self.missing, "new", self._data)

    def _test(self, new: Any) -> pd.DataFrame:
        data = _transformed(self._read(new), self.transform_)
        scores = self._estimate.score(data.matrices) if len(data.matrices) else (np.empty(0), np.empty(0))
        return self._frame(data, *scores)

    def explain(self, new: Any = None, by: str = "cell") -> pd.DataFrame:
        """Shapley contributions, which add up to each observation's ``statistic``.

        Parameters
        ----------
        new : array-like, optional
            By default, the fitted observations.
        by : {"cell", "row", "column"}
            The parts of the matrices. Cells are labelled (row, column), so
            ``explain().loc[name].unstack(sort=False)`` is one observation's matrix of contributions.

        Returns
        -------
        DataFrame
            One row per observation, and one column per part.
        """
        data = _transformed(self._read(new), self.transform_)
        check_choice("by", by, ("cell", "row", "column"))
        shares = self._estimate.contributions(data.matrices) if len(data.matrices) else data.matrices
        if by == "cell":
            return data.table.frame(shares.reshape(data.table.values.shape))
        axis, names = (2, data.rows) if by == "row" else (1, data.columns)
        return pd.DataFrame(data.table.spread(shares.sum(axis=axis)), data.table.index, names)

    def _cells(self, new: Any, positions: Indices) -> tuple[Floats, Floats]:
        """The tested matrices at ``positions``, in the original units and in those of the fit."""
        table = self._read(new).table
        given = table.values[table.complete.cumsum()[positions] - 1]
        return given, given if self.transform_ is None else self.transform_.forward(given)

    def _contributions(self, new: Any, positions: Indices) -> pd.DataFrame:
        parts = self._explainer().blame(self._cells(new, positions)[1])
        return pd.DataFrame(parts, columns=cell_names(self._data.table.columns))

    def _compare(self, new: Any, positions: Indices) -> tuple[pd.DataFrame, pd.DataFrame]:
        given, fitted = self._cells(new, positions)
        explainer, names = self._explainer(), cell_names(self._data.table.columns)
        expected = explainer.expected(fitted, explainer.blame(fitted))
        expected = expected if self.transform_ is None else self.transform_.inverse(expected)
        return pd.DataFrame(given, columns=names), pd.DataFrame(expected, columns=names)

    def _explainer(self) -> CellExplainer:
        return self._estimate.explainer(_transformed(self._data, self.transform_))

    def _tie_break(self, new: Any) -> Floats | None:
        if not np.isinf((self.results_ if new is None else self._test(new))["statistic"]).any():
            return None
        table = _transformed(self._read(new), self.transform_).table
        return table.spread(self._explainer().distances(table.values))

    def _doubts(self) -> list[Notice]:
        data = _transformed(self._data, self.transform_)
        found = matrix_doubts(data, self.results_, self.alpha, self.transform_ is not None)
        return found if self.estimator_ in _ROBUST else extreme_matrices(data, self._estimate.support) + found

    def _title(self) -> str:
        return f"Matrix outliers: {_TITLES[self.estimator_]}"

    def _facts(self) -> dict[str, Any]:
        facts = {
            "data": f"{len(self.results_):,} matrices of {self.mean_.shape[0]} x {self.mean_.shape[1]}",
            "estimator": f"{self.estimator_} ({self.reason_})",
            "estimate": f"from {self.support_.sum():,} matrices",
            "cutoff": f"squared distance {self.cutoff_:.4g} ({self.cutoff})",
            "flagged": describe_flags(self.results_, self.alpha),
        }
        if self.transform_ is not None:
            facts["transformed"] = f"{len(self.transform_.cells):,} of {self.mean_.size:,} cells"
        if self.exact_fit_:
            facts["exact fit"] = f"{np.isinf(self.results_['statistic']).sum():,} matrices lie off it"
        return facts

    def plot(self) -> "Figure":
        """Index and QQ plots of the distances, and cell heat maps of the farthest observations."""
        from offkilter.plots.matrix import matrix_figure

        check_is_fitted(self)
        tested = self._data.table.complete
        expected = self._estimate.null.isf(1 - (np.arange(tested.sum()) + 0.5) / tested.sum())
        robust = self.estimator_ in _ROBUST
        flagged, statistic = self.ranking(), self.results_["statistic"].to_numpy()
        others = np.argsort(np.where(self.results_["outlier"], np.nan, -statistic), kind="stable")
        shown = np.r_[flagged, others][: 4 if len(flagged) > 2 else 2]
        matrices = self._cells(None, shown)[1].reshape(-1, *self.mean_.shape)
        shares = self._estimate.contributions(matrices).reshape(len(shown), -1)
        cells = pd.DataFrame(shares, self.results_.index[shown], self._data.table.columns)
        return matrix_figure(self.results_[tested], cells, self.cutoff_, expected, robust, len(flagged))
