"""The detector for any table."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from offkilter.columns import Schema
from offkilter.core.arguments import check_alpha, check_choice, check_flag
from offkilter.core.arrays import Indices
from offkilter.core.detector import RowDetector
from offkilter.core.matching import new_rows
from offkilter.core.partitions import is_partitioned
from offkilter.core.results import describe_flags, flag_order
from offkilter.core.summary import leading_errors
from offkilter.core.threads import one_thread_if
from offkilter.core.wording import Notice, name_of, notice
from offkilter.scan import intake
from offkilter.scan.batches import describe_sample, rows_to_fit, rules_of_one_row
from offkilter.scan.cellwise.view import CellView
from offkilter.scan.checks import Finding
from offkilter.scan.checks import apply as apply_rules
from offkilter.scan.checks import learn as learn_rules
from offkilter.scan.findings import error_counts, tabulate
from offkilter.scan.order import find_order
from offkilter.scan.reasons import reason
from offkilter.scan.rowwise import SAMPLES, RowView
from offkilter.scan.score import VIEWS, Scorer, Scores
from offkilter.scan.suspects import Suspect, find_suspects
from offkilter.scan.table import EncodedTable, fit_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: With fewer rows only gross errors show, and up to three times ``alpha`` of new rows are flagged.
_FEW_ROWS = 50
#: The views learn from this many rows at most, so that the time for a longer table is that of scoring it.
_MOST_LEARNT = 4000
#: The medians of a category's many levels come from this many.
_MOST_FOR_MEDIANS = 64_000
#: A longer table's first row view has fewer samples. Its far rows are all measured again by the second.
_LONG, _FEWER_SAMPLES = 20_000, 24
#: Flags are worth a doubt if they exceed ``alpha`` by this share of the rows.
_MANY = 0.1


class Scanner(RowDetector):
    """Find wrong cells and odd rows in any table.

    The table may hold numbers, counts, dates, categories and missing values. Ids and text are set aside.

    1. **Checks.** Rules that need no model find errors, such as codes and misspellings. The fit omits them.
    2. **Encoding.** Numbers become robust z-scores, with a shifted logarithm against skewness.
    3. **Cell view.** Each column is predicted from the others: a number by a robust stepwise regression with
       randomised trees for the mean and variance of its residuals, a mostly zero number by a hurdle model,
       and a category by a classifier. A row's measure is its largest standardised residual.
    4. **Row view.** A row's measure is its mean L1 distance to the nearest row of small reference samples.
       A far row is measured again on the transformed columns.
    5. **Empirical nulls.** Each measure becomes a z-score, by a normal fit to the regular rows.
    6. **Joint score.** It is the row z-score, or the cell z-score if that is larger and over 1.8.
       The upper tail of each score gives its p-value.
    7. **Blame.** Forward selection and backward elimination find the cells without which a row fits.

    Nothing is random: the flags are the same in any order of rows and columns, and in any units.

    Parameters
    ----------
    alpha : float, default 0.01
        About this share of a clean table is flagged. The p-values of a fit are approximate, since their null
        is estimated from the same table. After `calibrate`, those of `test` hold for any distribution.
    fdr : bool, default False
        Make ``alpha`` the false discovery rate. That relies on small p-values, so calibrate first.
    view : {"both", "cells", "rows"}, default "both"
        The score behind ``statistic``, ``pvalue`` and `predict`. "cells" asks whether a value is wrong given
        the rest of its row, and "rows" whether the row is unlike the others.
    types : dict, optional
        The roles of some columns, as in ``{"zip": "category"}``. See `offkilter.columns.read`.

    time, group : label or list of labels, optional
        The columns that order the rows, and those that name each series of a panel. A number that follows
        its neighbours in time is tested against them too. By default both are sought, also in the index;
        ``time=False`` uses no order.

    Attributes
    ----------
    results_ : DataFrame
        For each row: ``statistic``, which is minus the logarithm of the approximate ``pvalue``; ``outlier``;
        ``tested``, false only for an empty row; ``column``, the most blamed; ``cell_statistic`` and
        ``row_statistic``, the statistic in each view alone; ``errors``, how many of its cells break a rule;
        and for a flag, ``reason``.
    findings_ : DataFrame
        One row per finding, most serious first: ``grade`` ("error" or "unusual"), ``kind``, ``column``,
        ``count`` and ``message``.
    cells_ : DataFrame
        Their cells: ``row``, ``column``, ``observed``, ``expected``, for an unusual number the range from
        ``low`` to ``high`` that holds about 95% of such cells, ``row_number`` from 1, ``grade``, ``kind`` and
        the number of the ``finding``. Errors come first, and then the flagged rows, the most extreme first.
    schema_ : Schema
        Each column's role, by which new rows are read.
    set_aside_ : dict
        The columns that were not used, each with the cause.

    See Also
    --------
    offkilter.MCD : For one roughly normal cloud of numbers, with p-values from that model.
    offkilter.MixedDetector : For categories and numbers that follow a graphical model.

    References
    ----------
    Sugiyama, M. and Borgwardt, K. (2013). Rapid distance-based outlier detection via sampling.
    Advances in Neural Information Processing Systems 26.

    Examples
    --------
    >>> from offkilter import Scanner, examples
    >>> scanner = Scanner().fit(examples.load("parcels").set_index("parcel"))
    >>> scanner.results_.loc["K031", ["outlier", "column"]].tolist()
    [np.True_, 'weight_g']
    """

    #: The length of a table that was fitted by a sample.
    _sampled_from: int | None = None

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        fdr: bool = False,
        view: str = "both",
        types: Mapping[Any, str] | None = None,
        time: Any = None,
        group: Any = None,
    ) -> None:
        self.alpha = alpha
        self.fdr = fdr
        self.view = view
        self.types = types
        self.time = time
        self.group = group

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn what is usual in ``X``, and test each of its rows against the others.

        Parameters
        ----------
        X : DataFrame or array-like
            Of pandas, polars, pyarrow, xarray or numpy. An infinite number is wrong, not missing.
            A Dask frame of over 100,000 rows is fitted by a sample, which ``results_`` then covers.
        y : ignored

        Returns
        -------
        self
        """
        check_alpha(self.alpha)
        check_flag("fdr", self.fdr)
        check_choice("view", self.view, VIEWS)
        self._check_table(X, y)
        X, time, self._sampled_from = rows_to_fit(X, self.time, self.group)
        given, typed = intake.read_fitted(X, self.types)
        with np.errstate(over="ignore"):  # A fill value such as 1e308 overflows in a sum.
            rules, errors = learn_rules(given, typed)
        typed = intake.screened(typed, may_leave_none=bool(errors))
        frame = intake.modelled_columns(typed, errors)
        if order := find_order(intake.without_cells(frame, errors), typed, time, self.group):
            frame = order.attach(frame, typed)
        with one_thread_if(True):
            self._scorer, results = self._fit_views(frame, errors, typed.schema)

        self._checks, self._errors, self._frame, self._order = rules, errors, frame, order
        self._last_dates = intake.last_dates(self._scorer.cells) if self._scorer else []
        self.set_aside_ = intake.set_aside(typed.schema)
        self._keep(results.assign(errors=error_counts(errors, len(frame))), typed.schema.names, typed.schema)
        self._reflag()
        return self

    def _fit_views(
        self, frame: pd.DataFrame, errors: Sequence[Finding], schema: Schema
    ) -> tuple[Scorer | None, pd.DataFrame]:
        """Fit both views and their nulls without the ``errors``, and then score the rows as they are."""
        clean = intake.without_cells(frame, errors)
        if not (names := schema.used()):
            return None, self._untested(frame.index)
        columns, table = fit_table(clean, names)
        groups = np.array([schema[c.name].role == "category" and not schema[c.name].ordered for c in columns])
        larger = table.sample(_MOST_FOR_MEDIANS)
        sample = larger[:_MOST_LEARNT]

        cells = CellView(columns, sample, groups, larger)
        rows = RowView(columns, sample, groups, _FEWER_SAMPLES if len(table) > _LONG else SAMPLES)
        transformed_rows = RowView(columns, sample.transformed(columns), groups)
        scorer = Scorer(cells, rows, transformed_rows, self.view)
        scores = scorer.fit(table, sample)

        if len(wrong := np.flatnonzero(error_counts([e for e in errors if e.column in names], len(frame)))):
            table = EncodedTable.of(frame, columns)
            for own, as_given in zip(scores, scorer.z_scores(table[wrong]), strict=True):
                own[wrong] = as_given
        return scorer, self._scored(scorer, table, scores, frame.index)

    def test(self, new: Any) -> pd.DataFrame:
        """Test new rows against the fit.

        Parameters
        ----------
        new : DataFrame or array-like
            With the columns that were used. Labels are matched by name, and arrays by position.

        Returns
        -------
        DataFrame
            The columns of ``results_``. After `calibrate`, the p-values are conformal.
            A Dask frame gives a lazy Dask frame.
        """
        if is_partitioned(new):
            return super().test(new)
        return self._test_and_blame(new)[0]

    def _test_and_blame(self, new: Any) -> tuple[pd.DataFrame, list[list[Suspect]]]:
        results = self._flagged(new)
        results = _with_reasons(results, suspects := self._new_suspects(new, results))
        for position, column, said in reversed(self._broken_rules(new)):
            results.iat[position, results.columns.get_loc("column")] = column
            results.iat[position, results.columns.get_loc("reason")] = said
        return results, suspects

    def findings(self, new: Any = None) -> pd.DataFrame:
        """``findings_``, or the same for ``new`` rows, which are held to the rules of the fitted ones."""
        return self._tabulate(new)[0]

    def cells(self, new: Any = None) -> pd.DataFrame:
        """``cells_``, or the same for ``new`` rows."""
        return self._tabulate(new)[1]

    def suspects(self, new: Any = None) -> list[list[Suspect]]:
        """The cells to blame, with all that their reasons say.

        Parameters
        ----------
        new : DataFrame or array-like, optional
            By default, the fitted rows.

        Returns
        -------
        list of list of Suspect
            For each flagged row in the order of `ranking`, its cells, the most blamed first.
        """
        check_is_fitted(self)
        return self._suspects if new is None else self._new_suspects(new, self._flagged(new))

    def explain(self, new: Any = None) -> pd.DataFrame:
        """Each column's part of ``statistic``.

        Parameters
        ----------
        new : DataFrame or array-like, optional
            By default, the fitted rows.

        Returns
        -------
        DataFrame
            Its rows add up to ``statistic``. A missing value has no part, nor has a cell that is odd only
            because another is wrong.
        """
        check_is_fitted(self)
        frame = self._frame if new is None else self._rows(new)[0]
        names = self.schema_.names[self.schema_.names.isin(self.schema_.used())]
        parts = np.empty((len(frame), len(names)))
        if scorer := self._scorer:
            statistic = (self.results_ if new is None else self._test(new))["statistic"].to_numpy()
            table, order = EncodedTable.of(frame, scorer.columns), scorer.names.get_indexer(names)
            for batch, blame in scorer.in_batches(scorer.blame, table, "explaining the rows"):
                parts[batch] = blame.shares[:, order] * statistic[batch, None]
        return self._with_rules(pd.DataFrame(parts, frame.index, names, copy=False), new)

    def plot(self) -> "Figure":
        """Each row's statistic, and the columns that the flags blame."""
        from offkilter.plots.scan import plot_overview

        check_is_fitted(self)
        return plot_overview(self.results_)

    def plot_flags(self) -> "Figure":
        """The leading flags, each among its peers with the range that was expected of it."""
        from offkilter.plots.scan import plot_flags

        check_is_fitted(self)
        return plot_flags(self._frame, self.results_, self._suspects)

    def _for_batches(self) -> Self:
        light = super()._for_batches()
        for name in ("_frame", "_errors", "_suspects", "findings_", "cells_"):
            delattr(light, name)
        light._checks = rules_of_one_row(self._checks)
        return light

    def _rows(self, new: Any, warn: bool = False) -> tuple[pd.DataFrame, list[Finding]]:
        """The modelled columns of new rows, and the errors in them."""
        self._check_width(new)
        given = new_rows(new, self.schema_.names, "new", self.schema_.used())
        typed = self.schema_.convert(given)
        if warn:
            intake.warn_of_unread(given, typed)
        errors = apply_rules(self._checks, given, typed) if len(given) else []
        frame = intake.without_later_dates(intake.modelled_columns(typed, errors), self._last_dates)
        return self._order.attach(frame, typed) if self._order else frame, errors

    def _test(self, new: Any) -> pd.DataFrame:
        frame, errors = self._rows(new, warn=True)
        if scorer := self._scorer:
            table = EncodedTable.of(frame, scorer.columns)
            with one_thread_if(True):
                results = self._scored(scorer, table, scorer.z_scores(table), frame.index)
        else:
            results = self._untested(frame.index)
        return results.assign(errors=error_counts(errors, len(frame)))

    def _scored(self, scorer: Scorer, table: EncodedTable, scores: Scores, index: pd.Index) -> pd.DataFrame:
        statistics, blamed = scorer.statistics(table, scores)
        statistic = statistics.pop("statistic")
        column = pd.Series(np.where(np.isnan(statistic), "", scorer.names.to_numpy()[blamed]), index, object)
        return self._results(statistic, np.exp(-statistic), index).assign(column=column, **statistics)

    def _untested(self, index: pd.Index) -> pd.DataFrame:
        """The results of a table that has errors to report, but no column to model."""
        none = np.full(len(index), np.nan)
        return self._results(none, none, index).assign(column="", cell_statistic=none, row_statistic=none)

    def _reflag(self) -> None:
        """Find the suspect cells of the flagged rows, and report them with the errors."""
        self._suspects = self._find_suspects(self._frame, flag_order(self.results_))
        self.results_, self.offset_ = _with_reasons(self.results_, self._suspects), float(np.log(self.alpha))
        self.findings_, self.cells_ = tabulate(self._errors, self._suspects, self._frame.index)
        super()._reflag()

    def _find_suspects(self, frame: pd.DataFrame, flagged: Indices) -> list[list[Suspect]]:
        if self._scorer is None:
            return []
        return find_suspects(
            self._scorer, frame, flagged, intake.notations(self.schema_, self._scorer.columns)
        )

    def _new_suspects(self, new: Any, results: pd.DataFrame) -> list[list[Suspect]]:
        """The suspects of each flagged new row. One that changes a constant column has that cell alone."""
        flagged, found = flag_order(results), dict[int, list[Suspect]]()
        if broken := self._broken_rules(new):
            given = self.schema_.convert(new).frame
            constants = {rule.column: rule.constant for rule in self.schema_.rules}
            for at, name, _ in broken:
                suspect = Suspect(
                    at, name, given[name].iloc[at], False, constants[name], levels=[constants[name]]
                )
                found.setdefault(at, []).append(suspect)
        if len(others := flagged[~np.isin(flagged, list(found))]):
            found |= zip(others.tolist(), self._find_suspects(self._rows(new)[0], others), strict=True)
        return [found[at] for at in flagged.tolist()]

    def _tabulate(self, new: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
        check_is_fitted(self)
        if new is None:
            return self.findings_, self.cells_
        frame, errors = self._rows(new)
        return tabulate(errors, self.suspects(new), frame.index)

    def _reasons(self, new: Any, positions: Indices) -> list[str]:
        return list((self.results_ if new is None else self.test(new))["reason"].iloc[positions])

    def _flags(self) -> pd.DataFrame:
        return (
            super()
            ._flags()
            .drop(columns=["column", "cell_statistic", "row_statistic", "errors"], errors="ignore")
        )

    def _title(self) -> str:
        sought = {"both": "wrong cells and odd rows", "cells": "wrong cells", "rows": "odd rows"}
        return f"Scan for {sought[self._scorer.view if self._scorer else 'cells']}"

    def _facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = leading_errors(
            self.findings_["message"][self.findings_["grade"] == "error"].tolist()
        )
        facts["columns"] = self.schema_.describe() or "none to model"
        if self.set_aside_:
            facts["set aside"] = ", ".join(
                f"{name_of(name)} ({why})" for name, why in self.set_aside_.items()
            )
        if self._order:
            facts["order"] = self._order.describe()
        if self._sampled_from:
            facts["sample"] = describe_sample(len(self.results_), self._sampled_from)
        facts["flagged"] = describe_flags(self.results_, self.alpha)
        facts["p-values"] = "approximate: their null distribution is estimated from the same rows"
        if self._calibration is not None:
            facts["p-values"] = f"conformal for new rows, from {len(self._calibration.scores):,} trusted ones"
        return facts

    def _doubts(self) -> list[Notice]:
        flags = self.results_["outlier"][self.results_["tested"]]
        if 0 < len(flags) < _FEW_ROWS:
            problem = f"With {len(flags)} rows only gross errors show, and the p-values are rough."
            return [notice(problem, "Scan more rows together.")]
        if flags.mean() > self.alpha + _MANY:
            problem = f"As many as {flags.mean():.0%} are flagged. They may be a group rather than errors."
            return [notice(problem, "If so, add a column of categories that names it, or scan it apart.")]
        return []


def _with_reasons(results: pd.DataFrame, suspects: Sequence[Sequence[Suspect]]) -> pd.DataFrame:
    reasons = np.full(len(results), "", object)
    reasons[[row[0].position for row in suspects]] = [reason(row) for row in suspects]
    return results.assign(reason=reasons)
