"""The minimum covariance determinant detector."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from offkilter.columns import screen
from offkilter.columns.tables import MISSING_OR_MARGINAL, NumericTable
from offkilter.core import doubts
from offkilter.core.arguments import bad_argument, check_alpha, check_choice, check_count, check_flag
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.errors import DataWarning, ExactFitWarning, warn_with
from offkilter.core.memory import check_memory
from offkilter.core.results import describe_flags, flagging_level
from offkilter.core.seeds import Seed, generator
from offkilter.core.threads import one_thread_if
from offkilter.core.wording import Notice, argument, labels, text
from offkilter.robust import diagnosis, geometry
from offkilter.robust.arguments import subset_size
from offkilter.robust.base import CovarianceDetector
from offkilter.robust.distributions.factors import Correction
from offkilter.robust.mcd import explanation, marginal
from offkilter.robust.mcd.estimate import MCDFit, fit_mcd
from offkilter.robust.mcd.reweighting import CUTOFFS, Estimate, Settings
from offkilter.robust.search.subset import ALGORITHMS, N_STARTS, choose_algorithm
from offkilter.robust.ties import canonical_order
from offkilter.robust.transform import YeoJohnson, fit_transform

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: At its peak a fit holds about this many copies of the table, numbers per row, and covariance matrices.
_COPIES, _PER_ROW, _MATRICES = 7, 80, 12
#: Stands for a missing value while rows are put in order. Unlike 0, no standardised value ties with it.
_MISSING_KEY = np.pi


@dataclass(frozen=True)
class _Standardised:
    """A table's rows in canonical order, and each row's ``positions`` there.

    ``observed`` keeps missing values, and ``filled`` has none.
    """

    positions: Indices
    observed: Floats
    filled: Floats


class MCD(CovarianceDetector):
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
        The null distribution. "auto" holds its level in small samples; "chi2" is robustbase's rule.
    reweight : bool
        Whether to refit on all rows that the subset does not reject. Without it, the two Hardin-Rocke
        cutoffs measure distances from the subset's plain covariance, with divisor h and no factor.
    fdr : bool
        Whether ``alpha`` is a false discovery rate (Benjamini-Hochberg) rather than a level for each row.
    missing : {"raise", "drop", "marginal"}
        Whether a missing value is an error, leaves its row untested, or leaves it to be tested on its other
        values. "marginal" flags an infinite value, which the others treat as missing. It needs
        ``reweight``, and the cutoff "auto" or "chi2".
    transform : {None, "auto"}
        "auto" makes the central part of each skewed column normal, by a robust Yeo-Johnson transform.
        Locations and covariances are then on that scale; reasons stay in the original units.
    support_rule : {"fraction", "robustbase"}
        "robustbase" reads ``support_fraction`` as the ``alpha`` of R's ``covMcd``, in the size of the subset
        and in the small-sample factors. See `subset_size`.
    n_starts : int
        The number of random starts of the "fast" algorithm.
    small_sample_correction : bool
        Whether ``raw_covariance_``, and the estimate of the cutoffs "chi2" and "beta", take robustbase's
        small-sample factors. The p-values of the other cutoffs do not depend on it.
    types : dict or "auto", optional
        Roles for some columns, as in `Scanner`. Any role but "number" leaves its column out.
        With "auto", all roles are inferred, as on the command line.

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
    null_ : NullDistribution
        The distribution of a fitted row's ``statistic``.
    exact_fit_ : bool
        Whether the subset lies on a hyperplane. Rows off it have an infinite ``statistic``.
    dropped_columns_ : list
        The columns set aside because they are constant or determined by others. A new row that breaks such
        a relation is flagged.
    algorithm_ : str
        The algorithm used.
    transform_ : YeoJohnson or None
        The curves of ``transform="auto"``.
    offset_ : float
        ``decision_function`` is ``score_samples`` less this.

    See Also
    --------
    MRCD : For ties, and for more columns than rows.
    Scanner : For any table, with no normal distribution.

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
    _offered = MISSING_OR_MARGINAL
    _words: screen.Words = screen.ROWS
    _marginal_nulls: marginal.MarginalNulls | None = None
    _missing_cells: Mask | None = None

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
        types: dict[Any, str] | str | None = None,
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
        rng, table = generator(self.random_state), self._read_for_fit(X)
        n, p = table.values.shape
        with one_thread_if(n * p**2 < geometry.SMALL_WORK):
            data = self._standardise(table, rng)
            eligible, rules = self._screen(table, data)
            model = self._search_and_reweight(data, eligible, rng)
            if data.observed is not data.filled:
                model = marginal.refitted(model, data.observed, self.cutoff)
        self._table = table
        self._set_estimates(model, data)
        results = self._frame(table, model.statistic[data.positions], fitted=np.ones(n, bool))
        assert table.schema is not None
        self._keep(results, table.columns, table.schema.with_rules(rules))
        self._reflag()
        self._warn_of_ties()
        return self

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

    def _read_for_fit(self, X: ArrayLike) -> NumericTable:
        """A private copy of the numbers, once they are known to be enough and to fit in memory."""
        table = self._numbers(X, self.missing, types=self.types)
        diagnosis.check_enough_rows(table)
        n, p = table.values.shape
        needed = 8 * (n * (_COPIES * p + _PER_ROW) + _MATRICES * p**2)
        check_memory(needed, "This MCD", "Fit a sample, then test the rest.")
        self._missing_cells = None
        if self.missing == "drop" and not table.complete.all():
            whole = self._numbers(X, "marginal", types=self.types)
            self._missing_cells = whole.spread(~np.isfinite(whole.values), True)
        is_shared = not table.values.flags.owndata or table.values is X
        return replace(table, values=table.values.copy()) if is_shared else table

    def _standardise(self, table: NumericTable, rng: np.random.Generator) -> _Standardised:
        """Remove what a fit must not depend on: the order of the rows and the units of the columns."""
        self.transform_, values = fit_transform(vars(self)["transform"], self._bounded(table.values))
        if self.missing == "marginal" and (missing := np.isnan(values)).any():
            diagnosis.check_enough_values(missing, table.columns)
            observed, location, scale = marginal.standardise_observed(values)
            order = canonical_order(np.where(missing, _MISSING_KEY, observed))
            observed = observed[order]
            filled = marginal.completed(observed, rng)
        else:
            order = canonical_order(values)
            observed, location, scale = geometry.standardise(values, order=order)
            filled = observed
        self._units = location, scale
        return _Standardised(geometry.inverse_order(order), observed, filled)

    def _screen(self, table: NumericTable, data: _Standardised) -> tuple[Mask, list[screen.Rule]]:
        """The rows that may enter the subset, and the rules of the columns that add no information.

        All rows may, unless the subset could not avoid those that are out of scale.
        """
        (n, p), values, extreme = data.filled.shape, table.values, geometry.out_of_scale(data.filled)
        if n - self._subset_size(n, p) < extreme.sum() <= n - p - 2 and extreme.any():
            cells = (np.abs(data.filled) > screen.OUT_OF_SCALE)[data.positions]
            place = cells, values, table.index[table.complete], table.columns
            outcome = f"Such {self._words[1]} are tested against a fit to the others."
            warn_with(DataWarning, screen.describe_out_of_scale(*place, outcome, words=self._words))
            eligible, values = ~extreme, values[~cells.any(axis=1)]
        else:
            eligible = np.ones(n, bool)
        self._overall = geometry.overall_moments(data.filled if eligible.all() else data.filled[eligible])
        self.dropped_columns_ = list(table.columns[~self._overall.free]) if self._overall.singular else []
        rules = screen.find_rules(values, table.columns, redundant=~self._overall.free)
        reasons = dict.fromkeys(self.dropped_columns_, "is determined by the others")
        screen.warn_set_aside(reasons | {rule.column: rule.reason for rule in rules}, p, words=self._words)
        return eligible, rules

    def _search_and_reweight(self, data: _Standardised, eligible: Mask, rng: np.random.Generator) -> MCDFit:
        """Find the subset with the least determinant, and refit on all rows that it does not reject."""
        n, p = self._overall.size, int(self._overall.free.sum())
        h = self._subset_size(n, p)
        self.algorithm_ = choose_algorithm(self.algorithm, n, p, h)
        correction = Correction.of(self.support_fraction, self.support_rule, self.small_sample_correction)
        settings = Settings(self.algorithm, self.n_starts, self.cutoff, self.reweight, correction)
        return fit_mcd(data.filled, self._overall, h, settings, rng, eligible)

    def _subset_size(self, n: int, p: int) -> int:
        return subset_size(n, p, self.support_fraction, support_rule=self.support_rule)

    def _set_estimates(self, model: MCDFit, data: _Standardised) -> None:
        """Keep the model, and set the fitted attributes in the user's units and row order."""
        self._model, self._marginal_nulls, (location, scale) = model, None, self._units
        if self.missing == "marginal":
            self._marginal_nulls = marginal.marginal_nulls(model, ~np.isnan(data.observed), self.cutoff)

        def unscaled(estimate: Estimate, rows: Mask, factor: float) -> tuple[Floats, Floats, Mask]:
            in_all_columns = len(model.columns) == len(scale)
            fit = estimate.moments if in_all_columns else geometry.moments(data.filled[rows])
            support = self._table.spread(rows[data.positions], False)
            with np.errstate(over="ignore"):  # Units beyond 1e154 have no finite variance; flags are right.
                return location + scale * fit.mean, factor * scale[:, None] * fit.covariance * scale, support

        final = unscaled(model.final, model.support, model.final.factor)
        self.location_, self.covariance_, self.support_ = final
        raw = unscaled(model.raw, model.raw_support, model.raw_factor)
        self.raw_location_, self.raw_covariance_, self.raw_support_ = raw
        self.exact_fit_, self.null_ = bool(model.planes), model.fitted_null
        log_determinant = model.raw.moments.log_determinant + 2 * np.log(scale[model.columns]).sum()
        self.raw_log_determinant_ = -np.inf if self.exact_fit_ else float(log_determinant)

    def _reflag(self) -> None:
        level = flagging_level(self.results_, self.alpha) if self.fdr else self.alpha
        self.cutoff_, self.offset_ = float(self.null_.isf(level)), -float(self._model.new_null.isf(level))
        super()._reflag()

    def _warn_of_ties(self) -> None:
        """Name an exact fit, or the ties that shrink the fit short of one."""
        table, words = self._table, self._words
        if self.exact_fit_:
            warn_with(ExactFitWarning, self._exact_fit(table.columns))
            return
        flagged, remedy = self.results_["outlier"].to_numpy(), diagnosis.remedy_for_ties(words)
        values = self._bounded(table.values)
        for said in diagnosis.find_ties(table, values, self.raw_support_, flagged, self.alpha, remedy, words):
            warn_with(DataWarning, said)

    def _frame(self, table: NumericTable, statistic: Floats, fitted: Mask) -> pd.DataFrame:
        """A fit lies closer to its own rows than to new ones, so the two have different distributions."""
        pvalue = self.null_.sf(statistic)
        if not fitted.all():
            pvalue[~fitted] = self._model.new_null.sf(statistic[~fitted])
        if self._marginal_nulls is not None:
            rows, seen = self._incomplete(table)
            pvalue[rows] = self._marginal_nulls.pvalues(seen, statistic[rows], fitted[rows])
        if self.missing == "marginal" and (infinite := np.isinf(table.values).any(axis=1)).any():
            statistic, pvalue = np.where(infinite, np.inf, statistic), np.where(infinite, 0.0, pvalue)
        return self._results(table.spread(statistic), table.spread(pvalue), table.index)

    def _test(self, new: ArrayLike) -> pd.DataFrame:
        table = self._read(new)
        return self._frame(
            table, self._model.distances(self._standardised(table.values)), self._is_fitted(table)
        )

    def _for_batches(self) -> Self:
        light = super()._for_batches()
        light._model, light._missing_cells = self._model.without_rows(), None
        del light.support_, light.raw_support_
        return light

    def explain(self, new: ArrayLike | None = None) -> pd.DataFrame:
        """Each column's Shapley contribution to ``statistic``.

        Parameters
        ----------
        new : array-like, optional
            By default, the fitted rows.

        Returns
        -------
        DataFrame
            A row sums to its ``statistic``. A missing value gets zero. Off an exact fit, the columns of
            the broken equation get infinity.
        """
        table = self._read(new)
        parts = self._model.contributions(self._standardised(table.values))
        parts[np.isinf(table.values)] = np.inf
        return self._with_rules(table.frame(parts), new)

    def score_samples(self, X: ArrayLike) -> Floats:
        """Minus the squared distance, so lower is more abnormal; NaN for an untested row.

        The distance of a fitted or incomplete row is first scaled to a new row's, so one offset serves all.
        """
        scores = super().score_samples(X)
        if self._calibration is not None or not len(scores):
            return scores
        table = self._read(X)
        return scores * table.spread(-self.offset_ / self._cutoffs(table, self._is_fitted(table)), 1.0)

    def plot(self) -> "Figure":
        """Distance-distance, index and QQ plots, and the contributions of the strongest outliers."""
        from offkilter.plots.distances import distance_figure

        table = self._read(None)
        statistic = self.results_["statistic"].to_numpy()[table.complete]
        scaled = statistic * (self.cutoff_ / self._cutoffs(table, np.ones(len(statistic), bool)))
        shown = explanation.shown_rows(self.results_, self.ranking())
        classical, null = explanation.classical_distances(self._overall, self._standardised(table.values))
        return distance_figure(
            np.sqrt(classical),
            np.sqrt(scaled),
            np.sqrt(null.isf(self.alpha)),
            np.sqrt(self.cutoff_),
            np.sqrt(explanation.quantiles(self._model.final.fitted_null, len(scaled))),
            self._parts(None, shown, MCDFit.contributions),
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
        if self._marginal_nulls is not None and (count := np.isnan(self._table.values).any(axis=1).sum()):
            facts["missing"] = f"{count:,} rows are tested on the values that they have, at lower cutoffs"
        if self.transform_ is not None:
            facts["transformed"] = labels(columns[self.transform_.columns]) or "no column needs it"
        if self.dropped_columns_:
            facts["set aside"] = labels(self.dropped_columns_)
        if self.exact_fit_:
            facts["exact fit"] = self._exact_fit(columns).problem
        return facts

    def _exact_fit(self, columns: pd.Index) -> Notice:
        return explanation.describe_exact_fit(self._model, columns, *self._units, self._words)

    def _doubts(self) -> list[Notice]:
        table, curves, missing = self._table, self.transform_, self._missing_cells
        values = table.values if curves is None else curves.forward(table.values)
        data = table.frame(np.where(np.isinf(values), np.nan, values))
        data = data.drop(columns=self.dropped_columns_) if self.dropped_columns_ else data
        marginally = text("Try ", argument("missing", "marginal"), ", or leave such columns out.")
        return [
            *([] if missing is None else doubts.untested_rows(missing, table.columns, marginally)),
            *doubts.tied_columns(data, diagnosis.TRY_OTHERS),
            *doubts.skewed_columns(data, doubts.TRY_TRANSFORM if curves is None else doubts.TRY_SCANNER),
            *doubts.trending_columns(data, "If they are a time series, analyse their changes."),
            *doubts.many_flags(self.results_, self.alpha, doubts.TRY_SCANNER),
        ]

    def _parts(self, new: Any, positions: Indices, of: Callable[[MCDFit, Floats], Floats]) -> pd.DataFrame:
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

    def _bounded(self, values: Floats) -> Floats:
        """``values`` with infinities as the largest floats, which are out of scale like any fill value."""
        return np.nan_to_num(values, nan=np.nan) if self.missing == "marginal" else values

    def _standardised(self, values: Floats) -> Floats:
        values = values if self.transform_ is None else self.transform_.forward(values)
        return geometry.to_standard(values, *self._units)

    def _is_fitted(self, table: NumericTable) -> Mask:
        return np.isin(screen.fingerprints(table.values), self._fitted_keys())

    def _incomplete(self, table: NumericTable) -> tuple[Mask, Mask]:
        """The rows with missing values in the model's columns, and the cells that they have there."""
        seen = ~np.isnan(table.values)[:, self._model.columns]
        rows = np.asarray(~seen.all(axis=1))
        return rows, seen[rows]

    def _cutoffs(self, table: NumericTable, fitted: Mask) -> Floats:
        """The statistic from which each row is flagged."""
        cutoffs = np.where(fitted, self.cutoff_, -self.offset_)
        if self._marginal_nulls is not None:
            rows, seen = self._incomplete(table)
            cutoffs[rows] = self._marginal_nulls.cutoffs(
                seen, flagging_level(self.results_, self.alpha), fitted[rows]
            )
        return cutoffs
