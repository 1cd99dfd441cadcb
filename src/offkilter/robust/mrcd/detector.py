"""The regularised minimum covariance determinant detector."""

import math
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from offkilter.columns import screen
from offkilter.columns.tables import NumericTable
from offkilter.core import doubts
from offkilter.core.arguments import bad_argument, check_alpha, check_choice, check_support_fraction
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.blame import removable_parts
from offkilter.core.errors import DataWarning, ExactFitWarning, InputError, warn_with
from offkilter.core.memory import check_memory
from offkilter.core.results import describe_flags, flagging_level
from offkilter.core.threads import one_thread_if
from offkilter.core.wording import Notice, labels, spelled, text
from offkilter.robust import diagnosis, geometry
from offkilter.robust.base import CovarianceDetector
from offkilter.robust.distributions.cube_root import CubeRootT
from offkilter.robust.mrcd.estimate import IDENTITY, Ridge, Shrinkage, Target, best_subset, column_scales
from offkilter.robust.ties import canonical_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The authors' recommendation, which resists outliers in a quarter of the rows.
_DEFAULT_FRACTION = 0.75
#: A subset needs three rows for one of them to be measured from the others, and there must be more to test.
_FEWEST_ROWS = 5
#: Rows with a smaller p-value stay out of the refit. It is made twice, as the subset's distances are uneven.
_REWEIGHTING_LEVEL, _N_REFITS = 0.005, 2
#: With at most this many rows per column, a fit passes so close to each row that a copy of it looks central.
_WIDE = 2


class MRCD(CovarianceDetector):
    """Find outlying rows of a numeric table that has ties, collinear columns or more columns than rows.

    The minimum regularised covariance determinant shrinks a subset's covariance towards a diagonal matrix,
    just enough to keep it well conditioned, and so never ends in an exact fit.

    Parameters
    ----------
    alpha : float
        About this share of rows is flagged in clean normal data.
    support_fraction : float, optional
        The share of rows in the subset, from 0.5 to 1, rounded up as in rrcov. By default 0.75.
    rho : float, optional
        The weight of the target, between 0 and 1. By default the least that meets ``max_condition``.
    max_condition : float
        The largest condition number of the standardised covariance.
    fdr : bool
        Whether ``alpha`` is a false discovery rate (Benjamini-Hochberg) rather than a level for each row.
    missing : {"raise", "drop"}
        Whether a missing or infinite value is an error, or leaves its row untested.
    target : {"identity", "equicorrelation"}
        What the standardised covariance is shrunk towards. The second gives every pair of columns the same
        correlation, which suits columns that share one factor.
    types : dict or "auto", optional
        Roles for some columns, as in `Scanner`. Any role but "number" leaves its column out.
        With "auto", all roles are inferred, as on the command line.

    Attributes
    ----------
    results_ : DataFrame
        ``statistic``, ``pvalue``, ``outlier`` and ``tested``, in input order. The statistic is a row's
        squared distance from a regularised fit to the other rows that are not outlying.
    location_, covariance_, support_ : ndarray
        The estimates of the best subset and its rows, as ``rrcov::CovMrcd`` gives them. In a table with
        at most two rows per column, the copies of a row count once.
    correlation_, target_ : ndarray
        The correlations of ``covariance_``, and the target in the units of the data.
    rho_ : float
        The weight used.
    cutoff_ : float
        The ``statistic`` from which a row is flagged.
    null_ : NullDistribution
        The distribution of ``statistic``, fitted to the rows that are not outlying.
    dropped_columns_ : list
        The constant columns, which are set aside. A new row with another value there is flagged.

    See Also
    --------
    MCD : Exact p-values and any condition number, for many more rows than columns and no ties.
    Scanner : For skewed columns, groups, categories and missing values.

    References
    ----------
    Boudt, Rousseeuw, Vanduffel and Verdonck (2020), "The minimum regularized covariance determinant
    estimator", Statistics and Computing.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(40, 200))
    >>> X[:3, :50] += 3
    >>> MRCD(alpha=0.001).fit(X).results_.query("outlier").index.tolist()
    [0, 1, 2]
    """

    def __init__(
        self,
        alpha: float = 0.025,
        support_fraction: float | None = None,
        *,
        rho: float | None = None,
        max_condition: float = 50.0,
        fdr: bool = False,
        missing: str = "raise",
        target: str = "identity",
        types: dict[Any, str] | str | None = None,
    ) -> None:
        self.alpha = alpha
        self.support_fraction = support_fraction
        self.rho = rho
        self.max_condition = max_condition
        self.fdr = fdr
        self.missing = missing
        self.target = target
        self.types = types

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit the model and test every row.

        Parameters
        ----------
        X : array-like of shape (n, p)
        y : None
            Ignored.

        Returns
        -------
        self
        """
        self._check_arguments()
        self._check_table(X, y)
        table = self._read_for_fit(X)
        rules = screen.find_rules(table.values, table.columns, collinear=False)
        screen.warn_of_rules(rules, len(table.columns))
        self.dropped_columns_ = [rule.column for rule in rules]
        self._table, self._varies = table, ~screen.constant_columns(table.values)

        rows, positions = _fitted_rows(table.values, int(self._varies.sum()))
        scaled, location, scale = geometry.standardise(table.values[rows])
        self._units = location, scale * column_scales(scaled)
        standard = self._standard(table.values[rows])
        n, p = standard.shape
        h = max(math.ceil(round((self.support_fraction or _DEFAULT_FRACTION) * n, 6)), 3)
        with one_thread_if(n * p * min(n, p) < geometry.SMALL_WORK):
            target = IDENTITY if self.target == "identity" else Target.equicorrelation(standard)
            subset, shrinkage = best_subset(standard, h, self.rho, self.max_condition, target)
            self._raw = shrinkage.fit(standard[subset], n)
            self._fit, kept, self.null_ = _reweight(standard, subset, shrinkage)

        self._subset, self._kept = np.isin(np.arange(len(positions)), rows[subset]), kept[positions]
        self._unseen = _unseen_factor(self._fit, standard[kept], n)
        self.rho_, self.location_ = shrinkage.rho, table.values[self._subset].mean(axis=0)
        self.support_ = table.spread(subset[positions], False)
        assert table.schema is not None
        self._keep(self._frame(table), table.columns, table.schema.with_rules(rules))
        self._reflag()
        self._warn_of_ties()
        return self

    @property
    def covariance_(self) -> Floats:
        """The regularised covariance of the best subset. It is formed when asked for, as it can be huge."""
        target = self.target_
        centred = (self._table.values[self._subset] - self.location_) * self._varies
        with np.errstate(over="ignore"):
            return self._raw.weight * centred.T @ centred + self._raw.rho * target

    @property
    def target_(self) -> Floats:
        """The target, scaled by each column's Qn."""
        check_is_fitted(self)
        check_memory(32 * len(self._varies) ** 2, "The covariance matrix", "Use fewer columns.")
        with np.errstate(over="ignore"):
            return self._raw.target.matrix(self._units[1] * self._varies)

    def explain(self, new: ArrayLike | None = None) -> pd.DataFrame:
        """Each column's Shapley contribution to ``statistic``.

        Parameters
        ----------
        new : array-like, optional
            By default, the fitted rows.

        Returns
        -------
        DataFrame
            A row sums to its ``statistic``.
        """
        table = self._read(new)
        centred = self._standard(table.values) - self._fit.mean
        shares = np.zeros(table.values.shape)
        shares[:, self._varies] = centred * self._fit.solve(centred)
        return self._with_rules(table.frame(shares * self._factors(table, shares.sum(axis=1))[:, None]), new)

    def plot(self) -> "Figure":
        """The plots of `MCD.plot`. The classical distances come from a regularised fit to all rows."""
        from offkilter.plots.distances import distance_figure

        check_is_fitted(self)
        tested, standard = self._table.complete, self._standard(self._table.values)
        everything = np.ones(len(standard), bool)
        shrinkage = Shrinkage.needed(standard, 1.0, self.max_condition, self._raw.target)
        _, classical, classical_null = _measure(standard, everything, shrinkage)
        return distance_figure(
            np.sqrt(classical),
            np.sqrt(self.results_["statistic"].to_numpy()[tested]),
            np.sqrt(classical_null.isf(self.alpha)),
            np.sqrt(self.cutoff_),
            np.sqrt(self.null_.isf(1 - (np.arange(len(standard)) + 0.5) / len(standard))),
            self.explain()[tested],
        )

    def _check_arguments(self) -> None:
        check_alpha(self.alpha)
        check_support_fraction(self.support_fraction)
        check_choice("target", self.target, ("identity", "equicorrelation"))
        if self.rho is not None and not (isinstance(self.rho, Real) and 0 < float(self.rho) < 1):
            raise bad_argument("rho", "lie between 0 and 1", self.rho)
        if not (isinstance(self.max_condition, Real) and 1 < float(self.max_condition) < math.inf):
            raise bad_argument("max_condition", "be a number above 1", self.max_condition)

    def _read_for_fit(self, X: ArrayLike) -> NumericTable:
        """A private copy of the numbers, once they are known to be enough and to fit in memory."""
        table = self._numbers(X, self.missing, types=self.types)
        n, p = table.values.shape
        if n < _FEWEST_ROWS:
            problem = text(
                f"Too few rows: {_FEWEST_ROWS} are needed, but ", spelled("n_samples=", "there are ")
            )
            raise InputError(problem + f"{n}.", "Add rows.", argument="X")
        check_memory(8 * (14 * n * p + 6 * min(n, p) ** 2), "This fit", "Fit a sample, then test the rest.")
        return replace(table, values=table.values.copy())

    def _reflag(self) -> None:
        self.cutoff_ = float(self.null_.isf(flagging_level(self.results_, self.alpha)))
        self.offset_ = -self.cutoff_
        super()._reflag()

    def _warn_of_ties(self) -> None:
        """Name the ties that cause many flags: as `MCD` does, as an exact fit if most rows share them."""
        table, flagged = self._table, self.results_["outlier"].to_numpy()
        remedy = diagnosis.remedy_for_ties(others=doubts.TRY_SCANNER)
        for said in diagnosis.find_ties(table, table.values, self.support_, flagged, self.alpha, remedy):
            exact_fit = self._exact_fit(said.place["column"], remedy) if "column" in said.place else None
            warn_with(ExactFitWarning if exact_fit else DataWarning, exact_fit or said)

    def _exact_fit(self, column: Any, remedy: str) -> Notice | None:
        """If most rows are at the median of ``column``, the values that all of those share."""
        table, medians = self._table, self._units[0]
        at_median = table.values == medians
        on = at_median[:, table.columns.get_loc(column)]
        if 2 * on.sum() <= len(on):
            return None
        tied = np.flatnonzero(at_median[on].all(axis=0) & self._varies)
        equations = [(table.columns[j], f"{medians[j]:.6g}") for j in tied]
        flagged = self.results_["outlier"].to_numpy()[table.complete]
        outcome = f"Of the other {(~on).sum():,}, {flagged[~on].sum():,} are flagged."
        return diagnosis.exact_fit_notice(equations, int(on.sum()), len(on), outcome, remedy)

    def _row_keys(self, new: Any) -> Any:
        return screen.fingerprints(self._read(new).values)

    def _for_batches(self) -> Self:
        light = super()._for_batches()
        del light._raw, light._subset, light.support_
        return light

    def _standard(self, values: Floats) -> Floats:
        location, scale = (part[self._varies] for part in self._units)
        return geometry.to_standard(values[:, self._varies], location, scale)

    def _factors(self, table: NumericTable, distances: Floats) -> Floats:
        """Factors that give all distances one distribution. A copy of a fitted row counts as that row."""
        if table is self._table:
            return np.where(self._kept, self._fit.left_out(distances), 1.0)
        given, fitted = screen.fingerprints(table.values), self._fitted_keys()
        outside = np.where(np.isin(given, fitted), 1.0, self._unseen)
        return np.where(np.isin(given, fitted[self._kept]), self._fit.left_out(distances), outside)

    def _frame(self, table: NumericTable) -> pd.DataFrame:
        distances = self._fit.distances(self._standard(table.values))
        statistic = table.spread(distances * self._factors(table, distances))
        return self._results(statistic, self.null_.sf(statistic), table.index)

    def _test(self, new: Any) -> pd.DataFrame:
        return self._frame(self._read(new))

    def _contributions(self, new: Any, positions: Indices) -> pd.DataFrame:
        table, fit = self._read(new), self._fit
        centred = self._standard(table.frame().iloc[positions].to_numpy()) - fit.mean
        parts = removable_parts(centred, np.ones(len(fit.mean)), fit.precisions(), fit.solve)
        return pd.DataFrame(parts, columns=table.columns[self._varies])

    def _compare(self, new: Any, positions: Indices) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Each value beside its regression on the rest of the row."""
        observed = self._read(new).frame().iloc[positions]
        centred = self._standard(observed.to_numpy()) - self._fit.mean
        location, scale = (part[self._varies] for part in self._units)
        expected = location + scale * (self._fit.mean + self._fit.predictions(centred))
        return observed, pd.DataFrame(expected, columns=observed.columns[self._varies])

    def _doubts(self) -> list[Notice]:
        data = self._table.frame()
        changes = "If they are a time series, analyse their changes."
        return [
            *doubts.skewed_columns(data, doubts.TRY_SCANNER),
            *doubts.tied_columns(data),
            *doubts.trending_columns(data, changes),
            *doubts.many_flags(self.results_, self.alpha, doubts.TRY_SCANNER),
        ]

    def _title(self) -> str:
        return "Minimum regularised covariance determinant"

    def _facts(self) -> dict[str, Any]:
        facts = {
            "data": f"{len(self.results_):,} rows, {self.n_features_in_:,} columns",
            "subset": f"{self.support_.sum():,} rows, with weight {self.rho_:.2g} on the target",
            "cutoff": f"squared distance {self.cutoff_:.4g}",
            "flagged": describe_flags(self.results_, self.alpha),
        }
        return facts | ({"set aside": labels(self.dropped_columns_)} if self.dropped_columns_ else {})


def _fitted_rows(values: Floats, p: int) -> tuple[Indices, Indices]:
    """The rows to fit, in canonical order, and each row's position among them.

    In a wide table, a few copies count once. Otherwise repeats are the frequencies of coarse values.
    """
    order = canonical_order(values)
    first = np.r_[True, (values[order[1:]] != values[order[:-1]]).any(axis=1)]
    if not max(_FEWEST_ROWS, len(values) / 2) <= first.sum() <= _WIDE * p:
        first[:] = True
    return order[first], (first.cumsum() - 1)[geometry.inverse_order(order)]


def _measure(standard: Floats, kept: Mask, shrinkage: Shrinkage) -> tuple[Ridge, Floats, CubeRootT]:
    """The fit to the ``kept`` rows, the leave-one-out distances from it, and their null distribution."""
    fit = shrinkage.fit(standard[kept], len(standard))
    distances = fit.distances(standard)
    distances[kept] *= fit.left_out(distances[kept])
    return fit, distances, CubeRootT.fitted(distances, fit.chi_square_weights(float(np.median(distances))))


def _reweight(standard: Floats, subset: Mask, shrinkage: Shrinkage) -> tuple[Ridge, Mask, CubeRootT]:
    """Refit on the subset and all other rows that are not outlying."""
    kept = subset
    fit, distances, null = _measure(standard, kept, shrinkage)
    for _ in range(_N_REFITS):
        kept = subset | (null.sf(distances) > _REWEIGHTING_LEVEL)
        fit, distances, null = _measure(standard, kept, shrinkage)
    return fit, kept, null


def _unseen_factor(fit: Ridge, rows: Floats, n: int) -> float:
    """New rows had no say in the columns' scales, which lengthens the diagonal's part by ``2 / n``."""
    centred = rows - fit.mean
    solved = fit.solve(centred)
    distances = (centred * solved).sum(axis=1)
    factors = fit.left_out(distances)
    diagonal = (
        fit.rho
        * (factors * (1 - 1 / len(rows))) ** 2
        @ geometry.squared_lengths(fit.target.times(solved, 0.5))
    )
    share = diagonal / max(factors @ distances, np.finfo(float).tiny)
    return float(1 / (1 + 2 * share / n))
