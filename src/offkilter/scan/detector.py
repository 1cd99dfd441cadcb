"""The detector for any table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.special import log_ndtr
from sklearn.utils.validation import check_is_fitted

from offkilter.core.arguments import check_alpha, check_flag
from offkilter.core.arrays import Floats, Indices
from offkilter.core.containers import checked_frame
from offkilter.core.detector import RowDetector
from offkilter.core.errors import InputError
from offkilter.core.results import describe_flags, flag_order
from offkilter.core.tables import new_rows
from offkilter.core.threads import one_thread_if
from offkilter.core.wording import Notice, argument, name_of, notice, spelled, text
from offkilter.scan.cellwise.view import CellView
from offkilter.scan.encoding import MISSING, Category, Number
from offkilter.scan.intake import CONSTANT, check_constants, check_set_aside, like_fitted, read_column, typed
from offkilter.scan.reasons import reason
from offkilter.scan.rowwise import RowView
from offkilter.scan.score import Scorer
from offkilter.scan.suspects import Suspect, find_suspects
from offkilter.scan.table import EncodedTable, in_canonical_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Below the first number of rows nothing can be compared, and below the second only gross faults show.
_FEWEST_ROWS, _FEW_ROWS = 5, 30
#: The views learn from this many rows at most, so that the time for a longer table is that of scoring it.
_MOST_LEARNT = 4000
#: Flags are worth a doubt if they exceed ``alpha`` by this share of the rows.
_MANY = 0.1
_CELL_COLUMNS = ["column", "observed", "expected", "low", "high"]


class Scanner(RowDetector):
    """Find wrong cells and odd rows in any table.

    Each value is judged given the rest of its row, and each row by its distance from the most similar rows.
    The table may hold numbers, counts, dates, categories and missing values. Ids and text are set aside.
    Nothing is random: the flags are the same in any order of rows and columns, and in any units.

    Parameters
    ----------
    alpha : float, default 0.01
        About this share of a clean table is flagged. The p-values of a fit are approximate, since their null
        is estimated from the same table. After `calibrate`, those of `test` hold for any distribution.
    fdr : bool, default False
        Make ``alpha`` the false discovery rate. That relies on small p-values, so calibrate first.

    Attributes
    ----------
    results_ : DataFrame
        For each row: ``statistic``, which is minus the logarithm of the approximate ``pvalue``; ``outlier``;
        ``tested``, false only for an empty row; ``column``, the most blamed; and for a flag, ``reason``.
    cells_ : DataFrame
        The suspect cells of the flagged rows, most extreme row first: ``row``, ``column``, ``observed``,
        ``expected``, and for numbers the range from ``low`` to ``high`` that holds about 95% of such cells.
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

    def __init__(self, alpha: float = 0.01, *, fdr: bool = False) -> None:
        self.alpha = alpha
        self.fdr = fdr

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
        self._check_table(X, y)
        given = checked_frame(X, "X")
        _check_length(int(given.notna().any(axis=1).sum()))
        series = [typed(column, "X") for _, column in given.items()]
        read = {column.name: read_column(column) for column in series}
        set_aside = {name: cause for name, cause in read.items() if isinstance(cause, str)}
        check_set_aside(set_aside, len(read))
        frame = pd.DataFrame({column.name: column for column in series if column.name not in set_aside})
        _check_length(int(frame.notna().any(axis=1).sum()))
        columns = in_canonical_order(
            frame, [column for column in read.values() if not isinstance(column, str)]
        )
        groups = np.array([frame[column.name].dtype.kind not in "fiumM" for column in columns])
        table = EncodedTable.of(frame, columns)
        sample = table[np.flatnonzero((table.bins != MISSING).any(axis=1))].sample(_MOST_LEARNT)
        with one_thread_if(True):
            cells, rows = CellView(columns, sample, groups), RowView(columns, sample, groups)
            scorer = Scorer(cells, rows, sample, groups)
            scores = scorer.fit_scores(table)
        self._scorer, self._frame, self._names, self.set_aside_ = scorer, frame, given.columns, set_aside
        self._constants = {c.name: c.dropna().iloc[0] for c in series if set_aside.get(c.name) == CONSTANT}
        results, self._suspects = self._with_reasons(self._scored(frame, *scores), frame)
        self.cells_, self.offset_ = _cells(self._suspects, frame.index), float(np.log(self.alpha))
        self._keep(results, given.columns)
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
        return self._with_reasons(super().test(new), self._rows(new))[0]

    def score_samples(self, X: Any) -> Floats:
        """Minus the statistic of each row of ``X``, so lower is more abnormal; NaN for an empty row."""
        return -super().test(X)["statistic"].to_numpy()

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
        return self._suspects if new is None else self._with_reasons(super().test(new), self._rows(new))[1]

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
        table, parts = EncodedTable.of(frame, scorer.columns), np.empty(frame.shape)
        for batch in scorer.batches(len(frame), "explaining the rows"):
            parts[batch] = scorer.blame(table[batch]).shares * statistic[batch, None]
        order = self._used().get_indexer(self._frame.columns)
        return pd.DataFrame(parts[:, order], frame.index, self._frame.columns, copy=False)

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

    def _rows(self, new: Any) -> pd.DataFrame:
        self._check_width(new)
        frame = new_rows(new, self._names, "new", needed=list(self._frame.columns))
        return like_fitted(frame, self._scorer.columns, "new")

    def _test(self, new: Any) -> pd.DataFrame:
        frame = self._rows(new)
        if self._constants:
            check_constants(new_rows(new, self._names, "new", needed=[]), self._constants)
        with one_thread_if(True):
            return self._scored(frame, *self._scorer.scores(EncodedTable.of(frame, self._scorer.columns)))

    def _scored(self, frame: pd.DataFrame, scores: Floats, top: Indices) -> pd.DataFrame:
        statistic = -log_ndtr(-scores)
        column = np.where(np.isnan(scores), "", self._used().to_numpy()[top])
        results = self._results(statistic, np.exp(-statistic), frame.index)
        return results.assign(column=pd.Series(column, frame.index, object))

    def _with_reasons(
        self, results: pd.DataFrame, frame: pd.DataFrame
    ) -> tuple[pd.DataFrame, list[list[Suspect]]]:
        flagged, reasons = flag_order(results), np.full(len(results), "", object)
        suspects = find_suspects(self._scorer, frame, flagged)
        reasons[flagged] = [reason(row) for row in suspects]
        return results.assign(reason=reasons), suspects

    def _reasons(self, new: Any, positions: Indices) -> list[str]:
        return list((self.results_ if new is None else self.test(new))["reason"].iloc[positions])

    def _flags(self) -> pd.DataFrame:
        return super()._flags().drop(columns="column")

    def _title(self) -> str:
        return "Scan for wrong cells and odd rows"

    def _facts(self) -> dict[str, Any]:
        kinds = [type(column) for column in self._scorer.columns]
        facts = {"columns": f"{kinds.count(Number):,} of numbers, {kinds.count(Category):,} of categories"}
        if self.set_aside_:
            facts["set aside"] = ", ".join(
                f"{name_of(name)} ({why})" for name, why in self.set_aside_.items()
            )
        facts["flagged"] = describe_flags(self.results_, self.alpha)
        facts["p-values"] = "approximate: their null is estimated from the same rows"
        if self._calibration is not None:
            facts["p-values"] = f"conformal for new rows, from {len(self._calibration.scores):,} trusted ones"
        return facts

    def _doubts(self) -> list[Notice]:
        flags = self.results_["outlier"][self.results_["tested"]]
        if len(flags) < _FEW_ROWS:
            problem = f"With {len(flags)} rows only gross faults show, and the p-values are rough."
            return [notice(problem, "Scan more rows together.")]
        if flags.mean() > self.alpha + _MANY:
            problem = f"As many as {flags.mean():.0%} are flagged. They may be a group rather than faults."
            return [notice(problem, "If so, add a column of categories that names it, or scan it apart.")]
        return []


def _check_length(n: int) -> None:
    if n < _FEWEST_ROWS:
        found = text(f" has {n} row{'s' * (n != 1)} with a value to scan", spelled(f" (n_samples={n})"), ".")
        raise InputError(argument("X") + found, f"Give it at least {_FEWEST_ROWS}.", argument="X")


def _cells(suspects: Sequence[Sequence[Suspect]], index: pd.Index) -> pd.DataFrame:
    flat = [suspect for row in suspects for suspect in row]
    rows = index.to_flat_index()[[suspect.position for suspect in flat]]
    fields = {name: pd.Series([getattr(cell, name) for cell in flat], dtype=object) for name in _CELL_COLUMNS}
    return pd.DataFrame({"row": rows, **fields}).infer_objects()
