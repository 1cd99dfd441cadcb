"""The contract of every detector. A method's own file holds only what differs."""

import copy
import inspect
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from offkilter.compat import FORMAT, upgrade
from offkilter.core import doubts
from offkilter.core.arguments import check_alpha, check_flag
from offkilter.core.arrays import Floats, Indices
from offkilter.core.conformal import Calibration, warn_of_overlap
from offkilter.core.containers import checked_frame, has_no_rows, has_row_labels
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.matching import match
from offkilter.core.partitions import collected, is_partitioned, lazy_test
from offkilter.core.reasons import in_words
from offkilter.core.results import BrokenRule, flag_order, results_frame
from offkilter.core.summary import MOST_LISTED, Summary, summarise
from offkilter.core.wording import Notice, argument, label, spelled, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _NoMethod:
    """The argument ``transform``, which is absent while it is None.

    scikit-learn takes anything with an attribute of that name for a transformer.
    """

    def __get__(self, detector: Any, owner: Any = None) -> Any:
        if detector is None or vars(detector).get("transform") is None:
            raise AttributeError("This detector has no transform.")
        return vars(detector)["transform"]

    def __set__(self, detector: Any, value: Any) -> None:
        vars(detector)["transform"] = value


class Detector(BaseEstimator):
    """What all detectors share.

    A subclass writes ``fit``, ending in `_keep`, and ``explain``, ``plot``, ``_title`` and ``_facts``.
    It may add ``_test``, ``_doubts``, ``_contributions``, ``_compare``, ``_tie_break``, ``_reflag``
    and ``_row_keys``.

    Attributes
    ----------
    results_ : DataFrame
        One row per observation, in input order and under the user's labels: ``statistic``, ``pvalue``,
        ``outlier`` and ``tested``, with ``qvalue`` if ``fdr`` is set.
    doubts_ : list of str
        What speaks against the model on these data, each with its cause and what to try.
    schema_ : Schema or None
        The role of each column of a fitted table, and the rules of those that were set aside.
    n_features_in_ : int
    feature_names_in_ : ndarray
        Only where every column's name is text.
    """

    alpha: float
    fdr: bool
    results_: pd.DataFrame

    #: Whether observations are independent, as conformal p-values need.
    _independent: ClassVar[bool] = True
    _calibration: Calibration | None = None
    #: An `offkilter.columns.Schema`, which this layer cannot import.
    schema_: Any = None

    def test(self, new: Any) -> pd.DataFrame:
        """Test new observations against the fit.

        Parameters
        ----------
        new : array-like
            Of the kind that was fitted. Labels are matched by name, and arrays by position.

        Returns
        -------
        DataFrame
            The columns of ``results_``. After `calibrate`, the p-values are conformal.
            A Dask frame gives a lazy Dask frame.
        """
        check_is_fitted(self)
        return lazy_test(self, new) if is_partitioned(new) else self._flagged(new)

    def _for_batches(self) -> Self:
        """A copy that can only `test`, and is small enough to send to other processes."""
        light = copy.copy(self)
        light.results_ = self.results_.iloc[:0].copy()
        return light

    def _flagged(self, new: Any) -> pd.DataFrame:
        """The one answer for new observations, on which `test`, `predict` and the scores all rest."""
        check_is_fitted(self)
        if new is None:
            raise InputError("test needs new observations; the fitted ones are in results_.", argument="new")
        results = self._uncalibrated(new)
        if self._calibration is None:
            return results
        statistic = results["statistic"].to_numpy()
        results = self._restated(results, statistic, self._calibration.pvalues(statistic))
        if self.fdr:
            self._calibration.warn_if_too_coarse(results, self.alpha)
        return results

    def _uncalibrated(self, new: Any) -> pd.DataFrame:
        """`_test`, with an infinite statistic for each observation that breaks a rule of the fit."""
        if has_no_rows(new := collected(new)):
            if self.schema_ is not None and len(getattr(new, "columns", ())):
                self.schema_.convert(new)  # Refuses an absent column.
            return self.results_.iloc[:0].copy()
        results = self._test(new)
        if not (broken := self._broken_rules(new)):
            return results
        positions = np.unique([rule.position for rule in broken])
        warn(_rules_broken(broken[0], results.index, len(positions)))
        statistic, pvalue = (results[name].to_numpy(copy=True) for name in ("statistic", "pvalue"))
        statistic[positions], pvalue[positions] = np.inf, 0.0
        return self._restated(results, statistic, pvalue)

    def _restated(self, results: pd.DataFrame, statistic: Floats, pvalue: Floats) -> pd.DataFrame:
        """``results`` with other statistics and p-values, and the flags that follow from them."""
        shared = self._results(statistic, pvalue, results.index)
        results = results.assign(**{name: shared[name].to_numpy() for name in shared})
        return results if self.fdr else results.drop(columns="qvalue", errors="ignore")

    def _broken_rules(self, new: Any) -> list[BrokenRule]:
        """Where ``new`` breaks the rule for which a column was set aside, by position in its results."""
        if new is None or self.schema_ is None or not self.schema_.rules:
            return []
        return list(self.schema_.broken_rules(new))

    def _with_rules(self, parts: pd.DataFrame, new: Any) -> pd.DataFrame:
        """The table of `explain`, with an infinite part for each column that breaks its rule."""
        for position, column, _ in self._broken_rules(new):
            if column not in parts:
                parts[column] = 0.0
            parts.iloc[position, parts.columns.get_loc(column)] = np.inf
        return parts

    def calibrate(self, trusted: Any) -> Self:
        """Make the p-values of `test` conformal, so that they hold for any distribution.

        A new observation's p-value becomes (1 + trusted statistics at least as large) / (1 + their number).
        ``results_`` stays as it is, and another ``fit`` undoes the calibration.

        Parameters
        ----------
        trusted : array-like
            Clean observations that were not fitted, drawn as the new ones will be. At least
            ``1 / alpha - 1`` are needed to flag anything; ten times that many make the level steady.

        Returns
        -------
        self
        """
        check_is_fitted(self)
        if not self._independent:
            problem = f"{type(self).__name__} does not test independent observations, as calibration needs."
            raise InputError(spelled(problem), "Use its own results.", argument="trusted")
        statistic = self._uncalibrated(trusted)["statistic"].to_numpy()
        calibration = Calibration.of(statistic)
        if len(calibration.scores) == 0:
            problem = text("No observation of ", argument("trusted"), " can be tested.")
            raise InputError(problem, "Fill its missing values.", argument="trusted")
        calibration.warn_if_powerless(self.alpha)
        fitted, given = self._row_keys(None), self._row_keys(trusted)
        if fitted is None or given is None:
            fitted, given = _leading_bits(self.results_["statistic"].to_numpy()), _leading_bits(statistic)
        warn_of_overlap(fitted, given)
        self._calibration = calibration
        self._reflag()
        return self

    def set_params(self, **params: Any) -> Self:
        """Change arguments. ``alpha`` and ``fdr`` apply at once, to ``results_`` too; others need a fit."""
        if not (self.__sklearn_is_fitted__() and params.keys() & {"alpha", "fdr"} & self.get_params().keys()):
            return super().set_params(**params)  # type: ignore[no-any-return]
        check_alpha(params.get("alpha", self.alpha))
        check_flag("fdr", params.get("fdr", self.fdr))
        super().set_params(**params)
        statistic, pvalue = (self.results_[name].to_numpy() for name in ("statistic", "pvalue"))
        self.results_ = self._restated(self.results_, statistic, pvalue)
        self._reflag()
        return self

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing. A pipeline calls this on any step that has an attribute ``transform``."""
        return self

    def explain(self, new: Any = None) -> pd.DataFrame:
        """Contributions that add up to ``statistic``, for the fitted observations or for ``new`` ones."""
        raise NotImplementedError

    def plot(self) -> "Figure":
        """The results as a Matplotlib figure."""
        raise NotImplementedError

    def ranking(self, new: Any = None) -> Indices:
        """The positions of the flagged observations, most extreme first.

        Parameters
        ----------
        new : array-like, optional
            By default, the fitted observations.

        Returns
        -------
        ndarray of int
            Positions in ``results_``, or in ``test(new)``. Infinite statistics rank by a finite distance.
        """
        check_is_fitted(self)
        results = self.results_ if new is None else self._flagged(new)
        return flag_order(results, self._tie_break(new) if len(results) else None)

    def reasons(self, new: Any = None) -> pd.Series:
        """Why each observation was flagged, in words: the values to blame, beside those expected.

        Parameters
        ----------
        new : array-like, optional
            By default, the fitted observations.

        Returns
        -------
        Series
            One sentence per flag under its label, in the order of `ranking`.
        """
        new = collected(new)
        positions, index = self.ranking(new), (self.results_ if new is None else self.test(new)).index
        said = dict(zip(positions, self._reasons(new, positions), strict=True)) if len(positions) else {}
        said |= {rule.position: rule.reason for rule in reversed(self._broken_rules(new))}
        return pd.Series([said[at] for at in positions], index[positions], dtype=object, name="reason")

    @property
    def doubts_(self) -> list[Notice]:
        """What speaks against the model on these data. It is worked out when asked for."""
        check_is_fitted(self)
        return [*(self.schema_.doubts() if self.schema_ is not None else ()), *self._doubts()]

    def summary(self, unused: Any = None) -> Summary:
        """Doubts about the model, the fit in a few lines, and the strongest flags with their reasons.

        Parameters
        ----------
        unused : DataFrame, optional
            Columns of the same rows that were not fitted. One that separates the flags becomes a doubt.

        Returns
        -------
        str
        """
        found = self.doubts_
        if unused is not None:
            frame = checked_frame(unused, "unused")
            rows = match(frame.index, self.results_.index, "unused", "row", labelled=has_row_labels(unused))
            found = doubts.separating_category(self.results_, frame.iloc[rows]) + found
        return summarise(self._title(), self._facts(), self._flags(), found)

    def _title(self) -> str:
        """The method's name."""
        raise NotImplementedError

    def _facts(self) -> dict[str, Any]:
        """The lines of the summary."""
        raise NotImplementedError

    def _test(self, new: Any) -> pd.DataFrame:
        """The results for new observations, with the model's own p-values."""
        raise InputError(spelled(f"{type(self).__name__} cannot test new data."), "Fit it to them instead.")

    def _reflag(self) -> None:
        """Update what else depends on ``alpha``, ``fdr`` or the calibration, once one has changed."""

    def _row_keys(self, new: Any) -> NDArray[np.uint64] | None:
        """A hash of each fitted or ``new`` observation, if its statistic depends on which it is."""
        return None

    def _doubts(self) -> list[Notice]:
        """Those of `offkilter.core.doubts` that concern the method, and any of its own."""
        return []

    def _contributions(self, new: Any, positions: Indices) -> pd.DataFrame:
        """The parts that reasons name: by default the rows of `explain`. See `offkilter.core.blame`."""
        return self.explain(new).iloc[positions]

    def _compare(self, new: Any, positions: Indices) -> tuple[pd.DataFrame, pd.DataFrame] | tuple[()]:
        """The observed and the expected values at ``positions``, under the column names of `explain`."""
        return ()

    def _tie_break(self, new: Any) -> Floats | None:
        """For every observation a finite distance, where statistics can tie at infinity."""
        return None

    def _reasons(self, new: Any, positions: Indices) -> list[str]:
        if len(positions) == 0:
            return []
        return in_words(self._contributions(new, positions), *self._compare(new, positions))

    def _flags(self) -> pd.DataFrame:
        """The table of the summary: all flags in order, with reasons for those that are listed."""
        positions = self.ranking()
        listed = self._reasons(None, positions[:MOST_LISTED])
        flags = self.results_.iloc[positions].drop(columns=["outlier", "tested"])
        return flags.assign(reason=listed + [""] * (len(positions) - len(listed)))

    def _results(self, statistic: ArrayLike, pvalue: ArrayLike, index: pd.Index) -> pd.DataFrame:
        """The results frame at this detector's ``alpha`` and ``fdr``. A p-value of NaN means untested."""
        return results_frame(statistic, pvalue, index, self.alpha, self.fdr)

    def _keep(self, results: pd.DataFrame, columns: pd.Index, schema: Any = None) -> None:
        """End a fit: store its results, schema and scikit-learn's attributes, and forget any calibration."""
        for stale in ("feature_names_in_", "_calibration"):
            self.__dict__.pop(stale, None)
        columns = columns if schema is None else schema.names
        self.results_, self.schema_, self.n_features_in_ = results, schema, len(columns)
        if all(isinstance(name, str) for name in columns):
            self.feature_names_in_ = columns.to_numpy(dtype=object)

    def __dir__(self) -> list[str]:
        """Without properties: a notebook evaluates all that is listed, and they can take long."""
        lazy = {name for name in dir(type(self)) if isinstance(getattr(type(self), name, None), property)}
        return [name for name in object.__dir__(self) if name not in lazy and hasattr(self, name)]

    def __sklearn_is_fitted__(self) -> bool:
        return "results_" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = getattr(self, "missing", None) != "raise"
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An argument that is newer than the pickle takes its default, and an older fit is upgraded."""
        defaults = {name: given.default for name, given in inspect.signature(type(self)).parameters.items()}
        state = defaults | state
        stored_format = state.pop("_format", 0)
        super().__setstate__(state)
        if stored_format < FORMAT and self.__sklearn_is_fitted__():
            upgrade(self, stored_format)


class RowDetector(OutlierMixin, Detector):
    """A detector of rows that is one of scikit-learn's outlier detectors too, with its signs.

    A subclass sets ``offset_`` in ``fit``: minus the statistic beyond which a new row is flagged.
    """

    offset_: float
    transform = _NoMethod()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments by name."""
        return {name: vars(self)[name] for name in sorted(inspect.signature(type(self)).parameters)}

    def _reflag(self) -> None:
        if self._calibration is not None:
            self.offset_ = -self._calibration.cutoff(self.alpha)

    def score_samples(self, X: Any) -> Floats:
        """Minus the statistic of each row of ``X``, so lower is more abnormal; NaN for an untested row."""
        return -self._flagged(X)["statistic"].to_numpy()

    def decision_function(self, X: Any) -> Floats:
        """`score_samples` shifted to be negative for outliers. With ``fdr``, the shift depends on ``X``."""
        scores, offset = self.score_samples(X), self.offset_
        if self.fdr:
            flagged = self.predict(X) < 0
            offset = max(offset, np.nextafter(scores[flagged].max(initial=-np.inf), np.inf))
            offset = np.fmin.reduce(scores[~flagged], initial=offset)
        return scores - offset

    def predict(self, X: Any) -> NDArray[np.int_]:
        """-1 for an outlier and +1 for any other row of ``X``, as in scikit-learn."""
        return np.where(self._flagged(X)["outlier"], -1, 1)

    def _check_table(self, X: Any, y: Any) -> None:
        """Refuse ``fit(x, y)`` on two columns, which would ignore the second."""
        if isinstance(X, np.ndarray) and X.ndim == 1 and y is not None:
            problem = spelled("X is one-dimensional and y would be ignored.")
            remedy = spelled("Fit np.column_stack([X, y]), or leave y out. For a regression use robust.lts.")
            raise InputError(problem, remedy, argument="y")

    def _check_width(self, X: Any) -> None:
        """Refuse an array of another width than the fitted one, in the words that scikit-learn expects."""
        if isinstance(X, np.ndarray) and X.ndim == 2 and X.shape[1] != self.n_features_in_:
            expecting = f"{type(self).__name__} is expecting {self.n_features_in_} features as input."
            remedy = "Give it the columns that it was fitted to."
            raise InputError(spelled(f"X has {X.shape[1]} features, but {expecting}"), remedy, argument="X")


def _leading_bits(statistic: Floats) -> NDArray[np.uint64]:
    """The finite statistics to about ten digits, which tell observations apart."""
    return statistic[np.isfinite(statistic)].view(np.uint64) >> np.uint64(20)


def _rules_broken(first: BrokenRule, index: pd.Index, count: int) -> DataWarning:
    problem = f"{count:,} of {len(index):,} are flagged for breaking a rule that the fitted data kept. "
    problem += f"In {label(index[first.position])}, {first.reason}."
    remedy = "If the column may vary, leave it out of the fit."
    place = {"row": index[first.position], "column": first.column}
    return DataWarning(problem, remedy, argument="new", place=place)
