"""Least trimmed squares regression."""

import warnings
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from offkilter.columns.screen import LAST_BITS, dependent_columns
from offkilter.columns.tables import complete_table
from offkilter.core.arguments import check_count, check_flag
from offkilter.core.arrays import Floats, Indices, Mask, spread
from offkilter.core.containers import checked_frame, has_row_labels
from offkilter.core.errors import DataWarning, ExactFitWarning, InputError, warn
from offkilter.core.matching import match
from offkilter.core.seeds import Seed, generator
from offkilter.core.summary import Summary, summarise
from offkilter.core.wording import argument, labels, text
from offkilter.robust.arguments import finite_values, subset_size
from offkilter.robust.distributions.factors import Correction, consistency_factor
from offkilter.robust.geometry import inverse_order, out_of_scale, squared_lengths, standardise
from offkilter.robust.mcd import MCD
from offkilter.robust.search import multistart
from offkilter.robust.search.batch import Design
from offkilter.robust.ties import canonical_order, smallest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The share of clean rows that the reweighting keeps, as in robustbase.
_KEPT_SHARE = 0.975
#: The standardised residual within which that share lies: 2.24.
_CUTOFF = float(special.chdtri(1, 1 - _KEPT_SHARE)) ** 0.5
#: A residual below this share of its terms is rounding.
_NO_RESIDUAL = 1e-10


@dataclass(frozen=True)
class _Sample:
    """What a fit keeps for its summary and plots.

    ``values`` holds the regressors and then the response. ``used`` marks the estimable coefficients.
    """

    values: Floats
    index: pd.Index
    names: list[object]
    intercept: bool
    used: Mask
    mcd_arguments: dict[str, Any]


@dataclass(frozen=True)
class LTSResult:
    """A least trimmed squares fit. An intercept, if any, is the first coefficient.

    Attributes
    ----------
    coef, support, scale, residuals
        The reweighted fit: least squares on the rows that the raw fit does not reject, those rows,
        their residual standard deviation made consistent for normal errors, and every row's residual.
    raw_coef, raw_support, raw_scale
        The fit to the best subset, that subset, and its scale with robustbase's factors.
    objective : float
        The sum of the squared residuals of the best subset.
    exact_fit : bool
        Whether the best subset has no residual. ``support`` is then every row that lies on the fit.
    outlier : ndarray of bool
        The rows whose reweighted residual exceeds ``cutoff``.
    cutoff : float
        2.24 times the reweighted scale as robustbase computes it, whatever the ``support_rule``.
    """

    coef: Floats
    support: Mask
    scale: float
    residuals: Floats
    raw_coef: Floats
    raw_support: Mask
    raw_scale: float
    objective: float
    exact_fit: bool
    _: KW_ONLY
    cutoff: float = np.nan
    _sample: _Sample | None = field(default=None, repr=False)

    @property
    def outlier(self) -> Mask:
        """The rows whose reweighted residual exceeds ``cutoff``, or that lie off an exact fit."""
        self._data()
        return ~self.support if self.exact_fit else np.abs(self.residuals) > self.cutoff

    def coefficients(self) -> pd.DataFrame:
        """``coef`` by name, with the columns ``estimate``, ``std_error``, ``t`` and ``pvalue``.

        As in R's ``summary.lts``, the tests are those of least squares on the rows that are not outliers.
        They ignore that the data chose those rows, so the standard errors tend to be too small.
        """
        data, fit = self._data(), self._ols()
        table = pd.DataFrame({"estimate": self.coef}, ["intercept"] * data.intercept + data.names)
        with np.errstate(divide="ignore", invalid="ignore"):
            for name, column in (("std_error", fit.bse), ("t", fit.tvalues), ("pvalue", fit.pvalues)):
                table[name] = np.nan if self.exact_fit else spread(column, data.used)
        return table

    def statistics(self) -> pd.Series:
        """``sigma``, ``df_resid``, ``r_squared``, ``adjusted_r_squared`` and ``f`` on the same rows."""
        fit, intercept = self._ols(), self._data().intercept
        # ``coef`` comes from ``support``, so here the explained and residual squares need not add up.
        explained = np.sum((fit.fittedvalues - intercept * fit.fittedvalues.mean()) ** 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            r_squared = explained / (explained + fit.ssr)
            return pd.Series(
                {
                    "sigma": fit.scale**0.5,
                    "df_resid": fit.df_resid,
                    "r_squared": r_squared,
                    "adjusted_r_squared": 1 - (1 - r_squared) * (fit.nobs - intercept) / fit.df_resid,
                    "f": explained / fit.df_model / fit.scale if fit.df_model else np.nan,
                }
            )

    def summary(self) -> Summary:
        """The outliers, `statistics` and `coefficients` as text."""
        index, found = self._data().index, self.statistics()
        facts = {
            "data": f"{len(index):,} rows, of which {self.raw_support.sum():,} are in the subset",
            "outliers": f"{self.outlier.sum():,}: {labels(index[self.outlier])}".removesuffix(": "),
            "residual standard error": f"{found.sigma:.4g} on {found.df_resid:,.0f} degrees of freedom",
            "R-squared": f"{found.r_squared:.4g}, adjusted {found.adjusted_r_squared:.4g}",
        }
        if self.exact_fit:
            facts["residual standard error"] = "0, an exact fit: the coefficients cannot be tested"
        head = summarise("Least trimmed squares", facts)
        summary = Summary(text(head, "\n\n", self.coefficients().to_string(float_format="{:.4g}".format)))
        summary.title, summary.facts, summary.doubts = head.title, head.facts, head.doubts
        return summary

    def robust_distances(self) -> Floats:
        """Each row's distance from the MCD of the regressors; infinite off an exact fit of those."""
        data = self._data()
        regressors = data.values[:, :-1][:, data.used[data.intercept :]]
        if not np.ptp(regressors, axis=0).any():
            return np.zeros(len(regressors))
        with warnings.catch_warnings():
            for category in (DataWarning, ExactFitWarning):  # Regressors are often tied, as dummies are.
                warnings.simplefilter("ignore", category)
            fit = MCD(cutoff="chi2", **data.mcd_arguments).fit(regressors)
        return np.sqrt(fit.results_["statistic"].to_numpy())

    def plot(self) -> "Figure":
        """Standardised residuals against normal quantiles, position, fitted values and robust distances."""
        from offkilter.plots.distances import regression_figure

        data = self._data()
        if self.exact_fit:
            standardised = np.where(self.support, 0.0, np.copysign(np.inf, self.residuals))
        else:
            standardised = self.residuals * (_CUTOFF / self.cutoff)
        width = max(int(data.used[data.intercept :].sum()), 1)
        cutoffs = _CUTOFF, float(special.chdtri(width, 1 - _KEPT_SHARE)) ** 0.5
        fitted = data.values[:, -1] - self.residuals
        return regression_figure(standardised, fitted, self.robust_distances(), *cutoffs, data.index)

    def _data(self) -> _Sample:
        if self._sample is None:
            raise InputError("This result is from an earlier release, and lacks its data.", "Fit it again.")
        return self._sample

    def _ols(self) -> Any:
        """The statsmodels results for ``coef`` on the rows that are not outliers."""
        from statsmodels.regression.linear_model import OLS, OLSResults

        data = self._data()
        rows = data.values[~self.outlier]
        design = np.column_stack([np.ones((len(rows), int(data.intercept))), rows[:, :-1]])[:, data.used]
        # Columns of one length keep the pseudo-inverse from mistaking small units for a lack of rank.
        lengths = np.sqrt(squared_lengths(design.T))
        lengths[lengths == 0] = 1
        balanced = OLS(rows[:, -1], design / lengths, hasconst=data.intercept).fit()
        model = OLS(rows[:, -1], design, hasconst=data.intercept)
        model.df_model, model.df_resid = balanced.df_model, balanced.df_resid
        return OLSResults(
            model, self.coef[data.used], balanced.normalized_cov_params / lengths / lengths[:, None]
        )


def lts(
    Z: ArrayLike,
    y: ArrayLike,
    intercept: bool = True,
    *,
    support_fraction: float | None = None,
    n_starts: int = 500,
    random_state: Seed = 0,
    support_rule: str = "fraction",
    small_sample_correction: bool = True,
) -> LTSResult:
    """Regress ``y`` on ``Z`` by least trimmed squares (FAST-LTS), then reweight.

    Parameters
    ----------
    Z : array-like of shape (n, q)
        The regressors. One that depends on earlier ones gets a warning and the coefficient zero.
    y : array-like of shape (n,)
        The response, matched to ``Z`` by row label where both have labels, and otherwise by position.
    intercept : bool
        Whether to add a constant term.
    support_fraction : float, optional
        The share of rows whose squared residuals are summed. The default, about half, resists the most.
    n_starts : int
        The number of random starts.
    random_state : int, Generator or None
        With a fixed seed, the result is the same in any row order.
    support_rule : {"fraction", "robustbase"}
        "robustbase" reads ``support_fraction`` as the ``alpha`` of R's ``ltsReg``, in the size of the subset
        and in the small-sample factors, and makes ``scale`` R's. See `subset_size`.
    small_sample_correction : bool
        Whether the scales take robustbase's small-sample factors.

    Returns
    -------
    LTSResult

    See Also
    --------
    MCD : The same idea for a location and a covariance.

    References
    ----------
    Rousseeuw and Van Driessen (2006), "Computing LTS regression for large data sets", Data Mining and
    Knowledge Discovery.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> z = rng.normal(size=200)
    >>> y = 1 + 2 * z + rng.normal(scale=0.1, size=200)
    >>> y[:60] += 10
    >>> fit = lts(z, y)
    >>> fit.coef.round(1), int(fit.support[:60].sum())
    (array([1., 2.]), 0)
    """
    check_count("n_starts", n_starts)
    check_flag("intercept", intercept)
    intercept = bool(intercept)
    size = partial(subset_size, support_fraction=support_fraction, support_rule=support_rule)
    values, index, names = _read(Z, y, intercept)
    n, order = len(values), canonical_order(values)
    standard, location, scale = standardise(values, intercept, order)
    eligible = _eligible(standard, size(*standard.shape))
    design = np.column_stack([np.ones(n), standard[:, :-1]]) if intercept else standard[:, :-1]
    used = _independent(design[eligible], ["intercept"] * intercept + names)
    design, response, p = design[:, used], standard[:, -1], int(used.sum())
    h, kind = min(size(n, p), int(eligible.sum())), "intercept" if intercept else "origin"
    correction = Correction.of(support_fraction, support_rule, small_sample_correction)

    subset = _search(design[eligible], response[eligible], h, n_starts, random_state)
    raw_coef = _least_squares(design, response, spread(subset, eligible, False))
    raw_residuals = np.where(eligible, np.abs(response - design @ raw_coef), np.inf)
    rounding = (
        _NO_RESIDUAL * (np.abs(design) @ np.abs(raw_coef) + 1) + LAST_BITS * abs(location[-1]) / scale[-1]
    )
    raw_support = smallest(np.where(raw_residuals <= rounding, 0.0, raw_residuals), h)
    objective = float(np.sum(raw_residuals[raw_support] ** 2))
    exact_fit = bool((raw_residuals <= rounding)[raw_support].all())
    if exact_fit:
        raw_scale, support = 0.0, raw_residuals <= rounding
        problem = f"Exact fit: {support.sum():,} of {n:,} rows have no residual, so the scale is zero."
        remedy = text("If such ties are normal for these data, raise ", argument("support_fraction"), ".")
        warn(ExactFitWarning(problem, remedy, argument="y"))
    else:
        divisor = n - p if correction.alpha == 1 else h  # There ltsReg starts from least squares.
        raw_scale = (objective / divisor * consistency_factor(1, h / n)) ** 0.5
        raw_scale *= correction.factor(kind, n, p - intercept, h)
        support = raw_residuals <= raw_scale * _CUTOFF
    coef = _least_squares(design, response, support)
    residuals = response - design @ coef
    kept, squares = int(support.sum()), 0.0 if exact_fit else np.sum(residuals[support] ** 2)
    plain_scale = (squares / max(kept - p, 1) * consistency_factor(1, _KEPT_SHARE)) ** 0.5
    robustbase_scale = (squares / max(kept - 1, 1) * consistency_factor(1, kept / n)) ** 0.5
    if kept < n:
        robustbase_scale *= correction.factor(f"reweighted {kind}", n, p - intercept, h)

    def in_user_units(fitted: Floats) -> Floats:
        full = np.zeros(len(used))
        full[used] = fitted * scale[-1]
        full[intercept:] /= scale[:-1]
        if intercept:
            full[0] += location[-1] - full[1:] @ location[:-1]
        return full

    back = inverse_order(order)
    mcd_arguments = size.keywords | {"small_sample_correction": small_sample_correction}
    return LTSResult(
        coef=in_user_units(coef),
        support=support[back],
        scale=float(scale[-1] * (robustbase_scale if support_rule == "robustbase" else plain_scale)),
        residuals=residuals[back] * scale[-1],
        raw_coef=in_user_units(raw_coef),
        raw_support=raw_support[back],
        raw_scale=float(raw_scale * scale[-1]),
        objective=float(objective * scale[-1] ** 2),
        exact_fit=exact_fit,
        cutoff=float(_CUTOFF * scale[-1] * robustbase_scale),
        _sample=_Sample(values, index, names, intercept, used, mcd_arguments),
    )


def _read(Z: ArrayLike, y: ArrayLike, intercept: bool) -> tuple[Floats, pd.Index, list[object]]:
    """The regressors with the response as a last column, the rows' labels, and the regressors' names."""
    names: list[object]
    response = finite_values(y, "y")
    index = checked_frame(y, "y").index if has_row_labels(y) else pd.RangeIndex(len(response))
    if response.shape[1] != 1:
        problem = argument("y") + f" has {response.shape[1]} columns."
        raise InputError(problem, "Fit one response at a time.", argument="y")
    if intercept and getattr(Z, "shape", None) == (len(response), 0):
        regressors, names = np.empty((len(response), 0)), []
    elif isinstance(Z, np.ndarray):
        regressors = finite_values(Z, "Z")
        names = list(range(regressors.shape[1]))
    else:
        table = complete_table(Z, "Z")
        regressors, names = table.values, list(table.columns)
        if has_row_labels(Z) and has_row_labels(y):
            response = response[_matched_rows(index, table.index)]
        index = table.index if has_row_labels(Z) else index
    if len(regressors) != len(response):
        problem = text(
            argument("Z"), f" has {len(regressors)} rows and ", argument("y"), f" has {len(response)}."
        )
        raise InputError(problem, "Give one response for each row.", argument="y")
    if len(response) < (needed := len(names) + intercept + 2):
        raise InputError(
            f"Too few rows: {needed - 2} coefficients need at least {needed} rows, and there are "
            f"{len(response)}.",
            "Use fewer regressors.",
            argument="Z",
        )
    return np.hstack([regressors, response]), index, names


def _matched_rows(given: pd.Index, wanted: pd.Index) -> Indices:
    """For each row of Z, its position in y. Inputs of two lengths are left for the caller to refuse."""
    if len(given) != len(wanted):
        return np.arange(len(given))
    return match(given, wanted, "y", "row", other=argument("Z"))


def _eligible(standard: Floats, h: int) -> Mask:
    """The rows that may enter a fit. One out of scale in a regressor would set a coefficient by itself."""
    n, q = standard.shape
    spare, extreme = n - h, out_of_scale(standard)
    if extreme.sum() <= spare:
        return ~out_of_scale(standard[:, :-1]) if extreme.any() else ~extreme
    problem = f"{extreme.sum():,} of {n:,} rows hold values too far out of scale to enter a fit."
    remedy = "If they mark missing values, leave those rows out."
    if n - extreme.sum() < q + 2:
        raise InputError(problem, remedy, argument="Z")
    warn(DataWarning(problem + " Only the others are fitted.", remedy, argument="Z"))
    return ~extreme


def _independent(design: Floats, names: list[object]) -> Mask:
    used = ~dependent_columns(design)
    if not used.any():
        remedy = text("Give a regressor that varies, or ", argument("intercept", True), ".")
        raise InputError(text("Every column of ", argument("Z"), " is zero."), remedy, argument="Z")
    if unused := [name for name, free in zip(names, used, strict=True) if not free]:
        problem = text(
            f"Column {labels(unused)} of ",
            argument("Z"),
            " is constant or a combination of others; its coefficient is set to 0.",
        )
        warn(DataWarning(problem, "Leave it out.", argument="Z", place={"column": unused[0]}))
    return used


def _search(design: Floats, response: Floats, h: int, n_starts: int, random_state: Seed) -> Mask:
    columns, rng = np.ascontiguousarray(np.vstack([design.T, response])), generator(random_state)
    q, n = columns.shape
    if h == n:
        return np.ones(n, bool)
    rows = multistart.pool_rows(n, q, rng)
    pool, size = Design(columns[:, rows], regression=True), multistart.scaled_size(h, n, len(rows))
    fits = pool.fit(multistart.random_starts(pool, size, n_starts, rng))
    return multistart.finish(columns, h, pool, multistart.leading(fits, multistart.N_FINALISTS))


def _least_squares(design: Floats, response: Floats, rows: Mask) -> Floats:
    return np.asarray(np.linalg.lstsq(design[rows], response[rows])[0], dtype=float)
