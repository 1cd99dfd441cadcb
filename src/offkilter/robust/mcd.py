"""The minimum covariance determinant detector."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from offkilter.core import doubts
from offkilter.core.arguments import bad_argument, check_alpha, check_choice, check_count, check_flag
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.detector import RowDetector
from offkilter.core.errors import ExactFitWarning, warn_with
from offkilter.core.memory import check_memory
from offkilter.core.results import describe_flags, flagging_level
from offkilter.core.seeds import Seed, generator
from offkilter.core.tables import MISSING_OR_MARGINAL, NumericTable, numeric_table
from offkilter.core.threads import one_thread_if
from offkilter.core.wording import Notice, argument, labels, text
from offkilter.robust import diagnosis, explanation, geometry, marginal
from offkilter.robust.arguments import subset_size
from offkilter.robust.factors import Correction
from offkilter.robust.fitting import Prepared, prepare, usable
from offkilter.robust.irregular import ROWS, TRY_OTHERS, Words, warn_of_ties
from offkilter.robust.model import Model, fit_model
from offkilter.robust.reweighting import CUTOFFS, Settings
from offkilter.robust.search import ALGORITHMS, N_STARTS, choose_algorithm
from offkilter.robust.transform import YeoJohnson

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Below this many multiplications in a covariance, a second BLAS thread costs more than it gains.
_SMALL_WORK = 2e9
#: At its peak a fit holds about this many copies of the table, numbers per row, and covariance matrices.
_COPIES, _PER_ROW, _MATRICES = 7, 80, 12


class MCD(RowDetector):
    """Find outlying rows of a numeric table by the minimum covariance determinant.

    Parameters
    ----------
    alpha : float
        The share of rows that are flagged in clean normal data.
    support_fraction : float, optional
        The share of rows in the subset, from 0.5 to 1. The default and least size, ``(n + p + 1) // 2``,
        resists the most outliers.
    algorithm : {"auto", "deterministic", "fast", "exact"}
        Deterministic starts; those and 500 random ones; or enumeration. "auto" enumerates small samples,
        and otherwise is "fast" up to 32 columns and "deterministic" beyond.
    random_state : int, Generator or None
        With a fixed seed, the flags are the same in any row order and in any units.
    cutoff : {"auto", "chi2", "beta", "hardin-rocke", "hardin-rocke-simulated"}
        The law behind the p-values. "auto" holds its level in small samples; "chi2" is robustbase's rule.
    reweight : bool
        Whether to refit on all rows that the subset does not reject. Without it, the two Hardin-Rocke
        cutoffs measure distances from the subset's plain covariance, with divisor h and no factor.
    fdr : bool
        Whether ``alpha`` is a false discovery rate (Benjamini-Hochberg) rather than a level for each row.
    missing : {"raise", "drop", "marginal"}
        Whether a missing or infinite value is an error, leaves its row untested, or leaves it to be tested
        on its other values. "marginal" needs ``reweight``, and the cutoff "auto" or "chi2".
    transform : {None, "auto"}
        "auto" makes the bulk of each skewed column normal, by a robust Yeo-Johnson transform. Locations and
        covariances are then on that scale; reasons stay in the original units.
    support_rule : {"fraction", "robustbase"}
        "robustbase" reads ``support_fraction`` as the ``alpha`` of R's ``covMcd``, in the size of the subset
        and in the small-sample factors. See `subset_size`.
    n_starts : int
        The number of random starts of the "fast" algorithm.
    small_sample_correction : bool
        Whether ``raw_covariance_``, and the estimate of the cutoffs "chi2" and "beta", take robustbase's
        small-sample factors. The p-values of the other cutoffs do not depend on it.

    Attributes
    ----------
    results_ : DataFrame
        ``statistic`` (squared distance), ``pvalue``, ``outlier`` and ``tested``, in input order.
    location_, covariance_, support_ : ndarray
        The estimates that ``statistic`` uses, and the rows that they come from.
    correlation_ : ndarray
        The correlations of ``covariance_``; NaN for a column without variance.
    raw_location_, raw_covariance_, raw_support_ : ndarray
        The same for the best subset. The covariance has robustbase's two factors.
    raw_log_determinant_ : float
        Of the subset's covariance with divisor h and no factor, over the columns not set aside.
    cutoff_ : float
        The ``statistic`` from which a complete fitted row is flagged.
    null_ : NullLaw
        The law of a fitted row's ``statistic``.
    exact_fit_ : bool
        Whether the subset lies on a hyperplane. Rows off it have an infinite ``statistic``.
    dropped_columns_ : list
        The columns set aside because they are constant or determined by others.
    algorithm_ : str
        The algorithm used.
    transform_ : YeoJohnson or None
        The curves of ``transform="auto"``.
    offset_ : float
        ``decision_function`` is ``score_samples`` less this.

    See Also
    --------
    MRCD : For ties, and for more columns than rows.
    Scanner : For any table, with no normal law.

    References
    ----------
    Rousseeuw and Van Driessen (1999), "A fast algorithm for the minimum covariance determinant estimator",
    Technometrics.

    Hubert, Rousseeuw and Verdonck (2012), "A deterministic algorithm for robust location and scatter",
    Journal of Computational and Graphical Statistics.

    Hardin and Rocke (2005), "The distribution of robust distances", Journal of Computational and Graphical
    Statistics.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 3))
    >>> X[:4, 2] += 9
    >>> mcd = MCD(alpha=0.001).fit(X)
    >>> mcd.results_.query("outlier").index.tolist()
    [0, 1, 2, 3]
    >>> mcd.explain().head(4).idxmax(axis=1).tolist()
    [2, 2, 2, 2]
    """

    transform_: YeoJohnson | None = None
    _words: Words = ROWS
    _laws: marginal.MarginalLaws | None = None
    _gaps: Mask | None = None

    def __init__(
        self,
        alpha: float = 0.025,
        support_fraction: float | None = None,
        algorithm: str = "auto",
        random_state: Seed = 0,
        *,
        cutoff: str = "auto",
        reweight: bool = True,
        fdr: bool = False,
        missing: str = "raise",
        transform: str | None = None,
        support_rule: str = "fraction",
        n_starts: int = N_STARTS,
        small_sample_correction: bool = True,
    ) -> None:
        self.alpha = alpha
        self.support_fraction = support_fraction
        self.algorithm = algorithm
        self.random_state = random_state
        self.cutoff = cutoff
        self.reweight = reweight
        self.fdr = fdr
        self.missing = missing
        self.transform = transform
        self.support_rule = support_rule
        self.n_starts = n_starts
        self.small_sample_correction = small_sample_correction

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
        rng = generator(self.random_state)
        table = numeric_table(X, missing=self.missing, offered=MISSING_OR_MARGINAL)
        diagnosis.check_enough_rows(table)
        n, p = table.values.shape
        needed = 8 * (n * (_COPIES * p + _PER_ROW) + _MATRICES * p**2)
        check_memory(needed, "This MCD", "Fit a sample, then test the rest.")
        with one_thread_if(n * p**2 < _SMALL_WORK):
            self._estimate(table, rng)
        if not table.values.flags.owndata or table.values is X:
            table = NumericTable(table.values.copy(), table.index, table.columns, table.complete)
        self._table, self._gaps = table, None
        if self.missing == "drop" and not table.complete.all():
            whole = numeric_table(X, missing="marginal", offered=MISSING_OR_MARGINAL)
            self._gaps = whole.spread(np.isnan(whole.values), True)
        if not self.exact_fit_:
            subset, flagged = self.raw_support_, self.results_["outlier"].to_numpy()
            given = subset[table.complete], flagged[table.complete], self.alpha
            index = table.index if table.complete.all() else table.index[table.complete]
            remedy = TRY_OTHERS if self._words == ROWS else ""
            warn_of_ties(table.values, *given, index, table.columns, words=self._words, remedy=remedy)
        return self

    @property
    def correlation_(self) -> Floats:
        """The correlations of ``covariance_``."""
        check_is_fitted(self)
        return geometry.correlation(self.covariance_)

    def _check_arguments(self) -> None:
        check_alpha(self.alpha)
        check_choice("algorithm", self.algorithm, ALGORITHMS)
        check_choice("cutoff", self.cutoff, CUTOFFS)
        check_count("n_starts", self.n_starts)
        check_flag("reweight", self.reweight)
        check_flag("fdr", self.fdr)
        if self.missing == "marginal" and not (self.reweight and self.cutoff in ("auto", "chi2")):
            other = argument("cutoff", self.cutoff) if self.reweight else argument("reweight", False)
            raise bad_argument("missing", text("be 'raise' or 'drop' with ", other), self.missing)

    def _estimate(self, table: NumericTable, rng: np.random.Generator) -> None:
        gaps = np.isnan(table.values) if self.missing == "marginal" else np.zeros((0, 0), bool)
        has_gaps = gaps.any()
        data = prepare(table, gaps if has_gaps else None, vars(self)["transform"], rng)
        size = partial(subset_size, support_fraction=self.support_fraction, support_rule=self.support_rule)
        eligible, overall = usable(data, table, size(*table.values.shape), self._words)
        n, p = overall.size, int(overall.free.sum())
        h = size(n, p)
        correction = Correction.of(self.support_fraction, self.support_rule, self.small_sample_correction)
        settings = Settings(self.algorithm, self.n_starts, self.cutoff, self.reweight, correction)
        model = fit_model(data.standard, overall, h, settings, rng, eligible)
        self._laws = None
        if self.missing == "marginal":
            model = marginal.refitted(model, data.observed, self.cutoff) if has_gaps else model
            self._laws = marginal.marginal_laws(model, ~gaps[data.order], self.cutoff)
        self._model, self._overall = model, overall
        self._units, self.transform_ = (data.location, data.scale), data.curves
        self.algorithm_ = choose_algorithm(self.algorithm, n, p, h)
        if model.planes:
            warn_with(ExactFitWarning, self._exact_fit(table.columns))
        self._publish(table, data)

    def _publish(self, table: NumericTable, data: Prepared) -> None:
        """Set the fitted attributes, in the user's units and row order."""
        model, scale, back = self._model, data.scale, np.empty_like(data.order)
        back[data.order] = np.arange(len(back))
        self.dropped_columns_ = list(table.columns[~self._overall.free]) if self._overall.singular else []
        self.exact_fit_ = bool(model.planes)
        self.location_, self.covariance_ = data.in_user_units(model.final, model.support, model.final.factor)
        self.raw_location_, self.raw_covariance_ = data.in_user_units(
            model.raw, model.raw_support, model.raw_factor
        )
        self.support_ = table.spread(model.support[back], False)
        self.raw_support_ = table.spread(model.raw_support[back], False)
        log_determinant = model.raw.moments.log_determinant + 2 * np.log(scale[model.columns]).sum()
        self.raw_log_determinant_ = -np.inf if self.exact_fit_ else float(log_determinant)
        self.null_ = model.fitted_null
        self._keep(self._frame(table, model.statistic[back], np.ones(len(back), bool)), table.columns)
        level = flagging_level(self.results_, self.alpha) if self.fdr else self.alpha
        self.cutoff_, self.offset_ = float(self.null_.isf(level)), -float(model.new_null.isf(level))

    def _frame(self, table: NumericTable, statistic: Floats, fitted: Mask) -> pd.DataFrame:
        """A fit lies closer to its own rows than to new ones, so the two have different laws."""
        pvalue = self.null_.sf(statistic)
        if not fitted.all():
            pvalue[~fitted] = self._model.new_null.sf(statistic[~fitted])
        if self._laws is not None:
            rows, seen = self._incomplete(table)
            pvalue[rows] = self._laws.pvalues(seen, statistic[rows], fitted[rows])
        return self._results(table.spread(statistic), table.spread(pvalue), table.index)

    def _test(self, new: ArrayLike) -> pd.DataFrame:
        return self._frame(*self._measure(new))

    def explain(self, new: ArrayLike | None = None) -> pd.DataFrame:
        """Each column's Shapley contribution to ``statistic``.

        Parameters
        ----------
        new : array-like, optional
            By default, the fitted rows.

        Returns
        -------
        DataFrame
            A row sums to its ``statistic``. A gap gets zero. Off an exact fit, the columns of the broken
            equation get infinity.
        """
        table = self._read(new)
        return table.frame(self._model.contributions(self._standardised(table.values)))

    def score_samples(self, X: ArrayLike) -> Floats:
        """Minus the squared distance, so lower is more abnormal; NaN for an untested row.

        The distance of a fitted or incomplete row is first scaled to a new row's, so one offset serves all.
        """
        if self._calibration is not None:
            return super().score_samples(X)
        table, statistic, fitted = self._measure(X)
        return table.spread(statistic * (self.offset_ / self._cutoffs(table, fitted)))

    def plot(self) -> "Figure":
        """Distance-distance, index and QQ plots, and the contributions of the strongest outliers."""
        from offkilter.plots.distances import distance_figure

        table = self._read(None)
        statistic = self.results_["statistic"].to_numpy()[table.complete]
        scaled = statistic * (self.cutoff_ / self._cutoffs(table, np.ones(len(statistic), bool)))
        shown = explanation.shown_rows(self.results_, self.ranking())
        classical, law = explanation.classical_distances(self._overall, self._standardised(table.values))
        return distance_figure(
            np.sqrt(classical),
            np.sqrt(scaled),
            np.sqrt(law.isf(self.alpha)),
            np.sqrt(self.cutoff_),
            np.sqrt(explanation.quantiles(self._model.final.fitted_null, len(scaled))),
            self._parts(None, shown, Model.contributions),
            names=table.index[table.complete],
        )

    def _title(self) -> str:
        return "Minimum covariance determinant"

    def _facts(self) -> dict[str, Any]:
        columns = self._table.columns
        facts: dict[str, Any] = {
            "data": f"{len(self.results_):,} rows, {self.n_features_in_:,} columns",
            "subset": f"{self.raw_support_.sum():,} rows, by the {self.algorithm_} algorithm",
            "estimate": f"reweighted, from {self.support_.sum():,} rows" if self.reweight else "raw",
            "cutoff": f"squared distance {self.cutoff_:.4g} ({self.cutoff})",
            "flagged": describe_flags(self.results_, self.alpha),
        }
        if self._laws is not None and (count := np.isnan(self._table.values).any(axis=1).sum()):
            facts["gaps"] = f"{count:,} rows are tested on the values that they have, at lower cutoffs"
        if self.transform_ is not None:
            facts["transformed"] = labels(columns[self.transform_.columns]) or "no column needs it"
        if self.dropped_columns_:
            facts["set aside"] = labels(self.dropped_columns_)
        if self.exact_fit_:
            facts["exact fit"] = self._exact_fit(columns).problem
        return facts

    def _exact_fit(self, columns: pd.Index) -> Notice:
        return diagnosis.describe_exact_fit(self._model, columns, *self._units, self._words)

    def _doubts(self) -> list[Notice]:
        table, curves = self._table, self.transform_
        data = table.frame(None if curves is None else curves.forward(table.values))
        data = data.drop(columns=self.dropped_columns_) if self.dropped_columns_ else data
        marginally = text("Try ", argument("missing", "marginal"), ", or leave such columns out.")
        return [
            *([] if self._gaps is None else doubts.untested_rows(self._gaps, table.columns, marginally)),
            *doubts.tied_columns(data, TRY_OTHERS),
            *doubts.skewed_columns(data, doubts.TRY_TRANSFORM if curves is None else doubts.TRY_SCANNER),
            *doubts.trending_columns(data, "If they are a time series, analyse their changes."),
            *doubts.many_flags(self.results_, self.alpha, doubts.TRY_SCANNER),
        ]

    def _parts(self, new: Any, positions: Indices, of: Callable[[Model, Floats], Floats]) -> pd.DataFrame:
        observed = self._read(new).frame().iloc[positions]
        parts = of(self._model, self._standardised(observed.to_numpy()))
        return pd.DataFrame(parts, observed.index, observed.columns, copy=False)

    def _contributions(self, new: Any, positions: Indices) -> pd.DataFrame:
        return self._parts(new, positions, explanation.blame)

    def _compare(self, new: Any, positions: Indices) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Each blamed value beside its mean given the row's other values."""
        observed, (location, scale) = self._read(new).frame().iloc[positions], self._units
        expected = location + scale * explanation.expected(
            self._model, self._standardised(observed.to_numpy())
        )
        if self.transform_ is not None:
            expected = self.transform_.inverse(expected)
        return observed, pd.DataFrame(expected, observed.index, observed.columns, copy=False)

    def _tie_break(self, new: Any) -> Floats | None:
        if not self.exact_fit_:
            return None
        table = self._read(new)
        standard, fitted = (self._standardised(given.values) for given in (table, self._table))
        return table.spread(explanation.finite_distances(self._model, standard, fitted))

    def _read(self, new: Any) -> NumericTable:
        check_is_fitted(self)
        if new is None:
            return self._table
        self._check_width(new)
        columns = self._table.columns
        return numeric_table(
            new, missing=self.missing, name="new", columns=columns, offered=MISSING_OR_MARGINAL
        )

    def _standardised(self, values: Floats) -> Floats:
        values = values if self.transform_ is None else self.transform_.forward(values)
        return geometry.to_standard(values, *self._units)

    def _measure(self, X: ArrayLike) -> tuple[NumericTable, Floats, Mask]:
        """The table, the statistic of its testable rows, and which equal a fitted row in every digit."""
        table = self._read(X)
        fitted = np.isin(geometry.fingerprints(table.values), geometry.fingerprints(self._table.values))
        return table, self._model.distances(self._standardised(table.values)), fitted

    def _incomplete(self, table: NumericTable) -> tuple[Mask, Mask]:
        """The rows with gaps in the model's columns, and the cells that they have there."""
        seen = ~np.isnan(table.values)[:, self._model.columns]
        rows = np.asarray(~seen.all(axis=1))
        return rows, seen[rows]

    def _cutoffs(self, table: NumericTable, fitted: Mask) -> Floats:
        """The statistic from which each row is flagged."""
        cutoffs = np.where(fitted, self.cutoff_, -self.offset_)
        if self._laws is not None:
            rows, seen = self._incomplete(table)
            cutoffs[rows] = self._laws.cutoffs(seen, flagging_level(self.results_, self.alpha), fitted[rows])
        return cutoffs
