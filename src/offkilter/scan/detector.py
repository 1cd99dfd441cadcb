"""The detector for any table."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from offkilter.core.arguments import check_alpha, check_choice, check_flag
from offkilter.core.arrays import Indices
from offkilter.core.detector import RowDetector
from offkilter.core.results import describe_flags, flag_order
from offkilter.core.threads import one_thread_if
from offkilter.core.wording import Notice, name_of, notice
from offkilter.scan import intake
from offkilter.scan.cellwise.view import CellView
from offkilter.scan.encoding import fit_encoding
from offkilter.scan.order import find_order
from offkilter.scan.reasons import reason
from offkilter.scan.rowwise import RowView
from offkilter.scan.score import VIEWS, Scorer, Scores
from offkilter.scan.suspects import Suspect, find_suspects
from offkilter.scan.table import EncodedTable, in_canonical_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: With fewer rows only gross errors show, and up to three times ``alpha`` of new rows are flagged.
_FEW_ROWS = 50
#: The views learn from this many rows at most, so that the time for a longer table is that of scoring it.
_MOST_LEARNT = 4000
#: The medians of a category's many levels come from this many.
_MOST_FOR_MEDIANS = 64_000
#: Flags are worth a doubt if they exceed ``alpha`` by this share of the rows.
_MANY = 0.1
_CELL_COLUMNS = ["column", "observed", "expected", "low", "high"]


class Scanner(RowDetector):
    """Find wrong cells and odd rows in any table.

    The table may hold numbers, counts, dates, categories and missing values. Ids and text are set aside.

    1. **Encoding.** Numbers become robust z-scores, with a shifted logarithm against skewness.
    2. **Cell view.** Each column is predicted from the others: a number by a robust stepwise regression with
       randomised trees for the mean and variance of its residuals, a mostly zero number by a hurdle model,
       and a category by a classifier. A row's measure is its largest standardised residual.
    3. **Row view.** A row's measure is its mean L1 distance to the nearest row of small reference samples.
       A far row is measured again on the transformed columns.
    4. **Empirical nulls.** Each measure becomes a z-score, by a normal fit to the regular rows.
    5. **Joint score.** It is the row z-score, or the cell z-score if that is larger and over 1.8.
       The upper tail of each score gives its p-value.
    6. **Blame.** Forward selection and backward elimination find the cells without which a row fits.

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
        ``row_statistic``, the statistic in each view alone; and for a flag, ``reason``.
    cells_ : DataFrame
        The suspect cells of the flagged rows, most extreme row first: ``row``, ``column``, ``observed``,
        ``expected``, and for numbers the range from ``low`` to ``high`` that holds about 95% of such cells.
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
        y : ignored

        Returns
        -------
        self
        """
        check_alpha(self.alpha)
        check_flag("fdr", self.fdr)
        check_choice("view", self.view, VIEWS)
        self._check_table(X, y)
        typed, frame = intake.read_fitted(X, self.types)
        schema, order = typed.schema, find_order(frame, typed, self.time, self.group)

        columns = in_canonical_order(frame, [fit_encoding(column) for _, column in frame.items()])
        frame = order.attach(frame, typed) if order else frame
        table = EncodedTable.of(frame, columns)
        larger = table.sample(_MOST_FOR_MEDIANS)
        sample = larger[:_MOST_LEARNT]
        groups = np.array([schema[c.name].role == "category" and not schema[c.name].ordered for c in columns])
        with one_thread_if(True):
            cells = CellView(columns, sample, groups, larger)
            rows = RowView(columns, sample, groups)
            transformed_rows = RowView(columns, sample.transformed(columns), groups)
            scorer = Scorer(cells, rows, transformed_rows, self.view)
            scores = scorer.fit(table, sample)
            self._scorer, self._frame, self._order = scorer, frame, order
            self._last_dates = intake.last_dates(cells)
            self._keep(self._scored(table, scores, frame.index), schema.names, schema)
        self.set_aside_ = intake.set_aside(schema)
        self._reflag()
        return self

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
        """
        results = self._flagged(new)
        results = _with_reasons(results, self._new_suspects(new, results))
        for position, column, said in reversed(self._broken_rules(new)):
            results.iat[position, results.columns.get_loc("column")] = column
            results.iat[position, results.columns.get_loc("reason")] = said
        return results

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
        frame, scorer = self._frame if new is None else self._rows(new), self._scorer
        statistic = (self.results_ if new is None else self._test(new))["statistic"].to_numpy()
        table, parts = EncodedTable.of(frame, scorer.columns), np.empty((len(frame), len(scorer.columns)))
        for batch in scorer.batches(len(frame), "explaining the rows"):
            parts[batch] = scorer.blame(table[batch]).shares * statistic[batch, None]
        names = self.schema_.names[self.schema_.names.isin(self.schema_.used())]
        return self._with_rules(
            pd.DataFrame(parts[:, self._used().get_indexer(names)], frame.index, names), new
        )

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

    def _used(self) -> pd.Index:
        return pd.Index([column.name for column in self._scorer.columns], dtype=object, tupleize_cols=False)

    def _rows(self, new: Any, warn: bool = False) -> pd.DataFrame:
        """The modelled columns of new rows."""
        self._check_width(new)
        table = intake.read_new(new, self.schema_)
        if warn:
            table.warn_unreadable()
            table.warn_empty()
        frame = intake.without_later_dates(intake.modelled_columns(table), self._last_dates)
        return self._order.attach(frame, table) if self._order else frame

    def _test(self, new: Any) -> pd.DataFrame:
        frame = self._rows(new, warn=True)
        table = EncodedTable.of(frame, self._scorer.columns)
        with one_thread_if(True):
            return self._scored(table, self._scorer.z_scores(table), frame.index)

    def _scored(self, table: EncodedTable, scores: Scores, index: pd.Index) -> pd.DataFrame:
        statistics, blamed = self._scorer.statistics(table, scores)
        statistic = statistics.pop("statistic")
        column = pd.Series(np.where(np.isnan(statistic), "", self._used().to_numpy()[blamed]), index, object)
        return self._results(statistic, np.exp(-statistic), index).assign(column=column, **statistics)

    def _reflag(self) -> None:
        """Find the suspect cells and the reasons of the rows that are flagged."""
        self._suspects = find_suspects(self._scorer, self._frame, flag_order(self.results_))
        self.results_ = _with_reasons(self.results_, self._suspects)
        self.cells_, self.offset_ = _cells(self._suspects, self._frame.index), float(np.log(self.alpha))
        super()._reflag()

    def _new_suspects(self, new: Any, results: pd.DataFrame) -> list[list[Suspect]]:
        """The suspects of each flagged new row. One that changes a constant column has that cell alone."""
        flagged, found = flag_order(results), dict[int, list[Suspect]]()
        if broken := self._broken_rules(new):
            given, constants = (
                self.schema_.convert(new).frame,
                {r.column: r.constant for r in self.schema_.rules},
            )
            for at, name, _ in broken:
                due = constants[name]
                found.setdefault(at, []).append(
                    Suspect(at, name, given[name].iloc[at], False, due, levels=[due])
                )
        if len(others := flagged[~np.isin(flagged, list(found))]):
            found |= zip(others.tolist(), find_suspects(self._scorer, self._rows(new), others), strict=True)
        return [found[at] for at in flagged.tolist()]

    def _reasons(self, new: Any, positions: Indices) -> list[str]:
        return list((self.results_ if new is None else self.test(new))["reason"].iloc[positions])

    def _flags(self) -> pd.DataFrame:
        return super()._flags().drop(columns=["column", "cell_statistic", "row_statistic"], errors="ignore")

    def _title(self) -> str:
        sought = {"both": "wrong cells and odd rows", "cells": "wrong cells", "rows": "odd rows"}
        return f"Scan for {sought[self._scorer.view]}"

    def _facts(self) -> dict[str, Any]:
        facts = {"columns": self.schema_.describe()}
        if self.set_aside_:
            facts["set aside"] = ", ".join(
                f"{name_of(name)} ({why})" for name, why in self.set_aside_.items()
            )
        if self._order:
            facts["order"] = self._order.describe()
        facts["flagged"] = describe_flags(self.results_, self.alpha)
        facts["p-values"] = "approximate: their null distribution is estimated from the same rows"
        if self._calibration is not None:
            facts["p-values"] = f"conformal for new rows, from {len(self._calibration.scores):,} trusted ones"
        return facts

    def _doubts(self) -> list[Notice]:
        flags = self.results_["outlier"][self.results_["tested"]]
        if len(flags) < _FEW_ROWS:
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


def _cells(suspects: Sequence[Sequence[Suspect]], index: pd.Index) -> pd.DataFrame:
    flat = [suspect for row in suspects for suspect in row]
    rows = index.to_flat_index()[[suspect.position for suspect in flat]]
    fields = {name: pd.Series([getattr(cell, name) for cell in flat], dtype=object) for name in _CELL_COLUMNS}
    return pd.DataFrame({"row": rows, **fields}).infer_objects()
