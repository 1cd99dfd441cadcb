"""The likelihood ratio test for outliers in mixed tables."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from offkilter.columns.screen import fingerprints
from offkilter.core.arguments import check_alpha, check_choice, check_count, check_flag
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.detector import Detector
from offkilter.core.doubts import most_missing
from offkilter.core.errors import InputError
from offkilter.core.memory import check_memory
from offkilter.core.results import describe_flags
from offkilter.core.seeds import fixed_seed
from offkilter.core.wording import Notice, argument, label, labels, spelled, text
from offkilter.mixed.allowance import Allowance, allowance
from offkilter.mixed.blame import blame
from offkilter.mixed.deviance.fit import Fit
from offkilter.mixed.deviance.null import NullDistribution
from offkilter.mixed.deviance.terms import Terms
from offkilter.mixed.diagnosis import model_doubts, warn_of_few_simulations, warn_of_fit
from offkilter.mixed.explanation import contributions, notes, residual_table
from offkilter.mixed.graph.decomposition import as_graph
from offkilter.mixed.graph.learning import CRITERIA, SEARCHES, choose_graph, scores_of
from offkilter.mixed.reading import read_new, read_table, type_columns
from offkilter.mixed.table import MixedTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The memory for each simulated value: its random numbers, its cell and its remembered terms.
_BYTES_PER_DRAW = 48.0


class MixedDetector(Detector):
    """Outliers in a table of categories and measurements (Lindskou, Tvedebrink and Eriksen).

    The table is modelled as conditional Gaussian on a decomposable graph. A row's statistic is the
    deviance for its coming from the same distribution as the others.

    Parameters
    ----------
    graph : pairs of column names or networkx.Graph, optional
        A decomposable graph; columns that it omits are independent of the rest. By default it is learnt.
    homogeneous : bool
        Whether variances and slopes are common to all cells, leaving only the means to differ.
    alpha : float
        The share of clean rows to flag.
    n_simulations : int
        Draws from each null distribution. The smallest p-value is ``1 / (n_simulations + 1)``.
    random_state : int, Generator or None
    categorical : list of column names, optional
        Short for giving these columns the role "category" in ``types``.
    criterion : {"bic", "aic"}
    search : {"stepwise", "forward", "forest"}
        How the graph is learnt; see `learn_graph`.
    null : {"exact", "paper"}
        ``"paper"`` is the null as printed. It counts the tested row in the residual degrees of freedom,
        which flags too many rows in small cells, and makes no allowance for terms that are left out
        or for learning the graph.
    missing : {"raise", "drop", "marginal"}
        With ``"drop"``, a row with a missing or infinite value stays in the results, untested. With
        ``"marginal"`` it is tested on the values that it has, and an infinite one flags it.
    fdr : bool
        Hold ``alpha`` against Benjamini-Hochberg adjusted p-values.
    robust : bool
        Leave outlying rows out of the fit and of graph learning, so that a group of them cannot hide.
    types : dict, optional
        The roles of some columns: "number", "category", "date", "identifier" or "text". The others are
        inferred. Numbers are continuous, categories are discrete, and the rest are set aside.

    Attributes
    ----------
    results_ : DataFrame
        Each row against the others: ``statistic``, ``pvalue``, ``outlier``, ``tested``, and a ``note``
        that names new levels and variables that were left out.
    graph_ : networkx.Graph
        Each node has a boolean attribute ``discrete``.
    parents_ : dict
        Each variable's parents, in a perfect numbering with the discrete variables first.
    cliques_, separators_ : list of tuple
    discrete_, continuous_ : list
        The names of the modelled columns.
    schema_ : offkilter.columns.Schema
        Each column's role and the reason for it. New rows are converted by it.
    set_aside_ : dict
        The columns that are not modelled, each with the reason.
    support_ : ndarray of bool
        The rows that were fitted: not those that are untested, trimmed, or hold a fill value.
    doubts_ : list of str
        What speaks against the model on these data, each with what to try.
    null_ : ndarray
        The simulated deviances behind ``results_``; see `null_distribution`.

    See Also
    --------
    offkilter.mixed.possible_classes : The same test in each of several classes.
    offkilter.MCD : For a table of numbers alone.

    References
    ----------
    Lindskou, Tvedebrink and Eriksen (2022). Detecting outliers in high-dimensional data with mixed variable
    types using conditional Gaussian regression models.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> frame = pd.DataFrame({"animal": rng.choice(["cat", "dog"], 300)})
    >>> frame["kg"] = rng.normal(np.where(frame["animal"] == "cat", 4, 20), 1)
    >>> detector = MixedDetector().fit(frame)
    >>> new = pd.DataFrame({"animal": ["dog", "cat"], "kg": [20.0, 20.0]})
    >>> detector.test(new)["outlier"].tolist()
    [False, True]
    >>> detector.explain(new).loc[1].idxmax()
    'kg'
    """

    def __init__(
        self,
        graph: Any = None,
        homogeneous: bool = False,
        alpha: float = 0.05,
        n_simulations: int = 10_000,
        random_state: Any = 0,
        *,
        categorical: Iterable[Hashable] | None = None,
        criterion: str = "bic",
        search: str = "stepwise",
        null: str = "exact",
        missing: str = "raise",
        fdr: bool = False,
        robust: bool = False,
        types: Mapping[Hashable, str] | None = None,
    ) -> None:
        self.graph = graph
        self.homogeneous = homogeneous
        self.alpha = alpha
        self.n_simulations = n_simulations
        self.random_state = random_state
        self.categorical = categorical
        self.criterion = criterion
        self.search = search
        self.null = null
        self.missing = missing
        self.fdr = fdr
        self.robust = robust
        self.types = types

    def fit(self, frame: Any, y: Any = None) -> Self:
        """Learn the graph unless it was given, fit the model, and test each row against the others.

        Parameters
        ----------
        frame : DataFrame or any other table
        y : ignored

        Returns
        -------
        self
        """
        self._check_arguments()
        seed, homogeneous = fixed_seed(self.random_state), bool(self.homogeneous)
        given = None if self.graph is None else as_graph(self.graph)

        # The variables, and the rows that may be fitted.
        typed = type_columns(frame, self.types, self.categorical, given)
        table, usable, schema = read_table(typed, self.missing, learning=given is None)
        check_memory(
            _BYTES_PER_DRAW * self.n_simulations * (len(table.variables) + 1),
            f"Simulating {self.n_simulations:,} rows of {len(table.variables):,} columns",
            text("Lower ", argument("n_simulations"), "."),
        )

        # The graph, with the rows that a robust fit keeps; then the counts and regressions along it.
        graph, parts, kept = choose_graph(
            table, usable, given, self.criterion, self.search, homogeneous, self.robust
        )
        self._fit, self._seed = Fit.of(table, kept, parts, homogeneous, self.null == "paper"), seed
        self.graph_, self.parents_, self.set_aside_ = graph, parts.parents, schema.unused
        self.cliques_, self.separators_ = parts.cliques, parts.separators
        self.discrete_, self.continuous_ = table.discrete, table.continuous

        # Each row's deviance against the simulated null, which allows for learning and trimming.
        self._allowance = Allowance()
        if self.null == "exact":
            scores = scores_of(table.rows(kept), self.criterion, homogeneous) if given is None else None
            self._allowance = allowance(table.rows(kept), parts, scores, int(usable.sum()) * self.robust)
        terms = self._fit.terms()
        pvalues, self.null_ = self._fit.pvalues(None, terms, self.n_simulations, seed, self._allowance.fitted)
        self._keep(self._frame(table, terms, pvalues, ~kept), schema.names, schema)
        warn_of_fit(self._fit, self.results_, self.alpha, self.robust)
        return self

    @property
    def support_(self) -> Mask:
        """The rows that were fitted."""
        check_is_fitted(self)
        return self._fit.table.spread(self._fit.kept, False)

    def _test(self, new: Any) -> pd.DataFrame:
        table, terms = self._terms(new)
        pvalues, _ = self._fit.pvalues(table, terms, len(self.null_), self._seed, self._allowance.new)
        return self._frame(table, terms, pvalues)

    def _for_batches(self) -> Self:
        light = super()._for_batches()
        light._fit = self._fit.for_new_rows(incomplete=self.missing == "marginal")
        return light

    def explain(self, new: Any = None, by: str = "variable") -> pd.DataFrame:
        """Split each deviance into non-negative parts that add up to ``statistic``.

        Parameters
        ----------
        new : DataFrame, optional
            By default, the fitted rows.
        by : {"variable", "clique"}
            A variable's part measures its surprise given ``parents_``. A clique's part is that of
            the variables which it adds to its separator.

        Returns
        -------
        DataFrame
            A variable with levels that were not fitted gets a further column that names them,
            holding what they add beyond a level that was seen once.
        """
        check_choice("by", by, ("variable", "clique"))
        return self._with_rules(contributions(*self._terms(new), self._fit.parts, by), new)

    def studentized_residuals(self, new: Any = None) -> pd.DataFrame:
        """The externally studentized residual of each continuous variable given its parents.

        It is the error in predicting the value from the other rows of its cell, over the standard error of
        that prediction, as from R's ``rstudent``. Under the model the residuals of a row are independent,
        each with Student's t distribution, so each tests one variable (the paper's Section 10.1).

        Parameters
        ----------
        new : DataFrame, optional
            By default, the fitted rows.

        Returns
        -------
        DataFrame
            With two levels of columns: ``residual``, ``df`` and the two-sided ``pvalue``, each by variable.
            They are NaN where the value is missing or its cell cannot be fitted.
        """
        return residual_table(*self._terms(new, detailed=True), self._fit.parts.order)

    def null_distribution(self, row: Any = None) -> NullDistribution:
        """The distribution of ``statistic`` for a row that is no outlier.

        Parameters
        ----------
        row : DataFrame or Series, optional
            One new row, whose levels join the counts. By default, the null of the fitted rows. After
            `calibrate`, that of a new row is made of the trusted statistics.

        Returns
        -------
        NullDistribution
            With ``critical_value()``, ``cdf(x)``, ``pvalue(x)``, ``plot()`` and the ``deviances`` drawn.
        """
        check_is_fitted(self)
        if row is None:
            return NullDistribution(np.sort(self.null_), self.alpha)
        table, terms = self._terms(row)
        if len(table.index) != 1 or table.n_rows != 1:
            found = f" must be one row that can be tested; got {table.n_rows:,} of {len(table.index):,}."
            remedy = spelled("Each row has its own null: pass one at a time, or call critical_values.")
            raise InputError(argument("row") + found, remedy, argument="row")
        _, draws, shifts = next(self._nulls(table, terms))
        return NullDistribution(np.sort(draws) + shifts[0], self.alpha, float(terms.total[0]))

    def critical_values(self, new: Any = None) -> pd.Series:
        """For each row, the ``statistic`` beyond which its p-value is at most ``alpha``.

        Parameters
        ----------
        new : DataFrame, optional
            By default, the fitted rows.

        Returns
        -------
        Series
            NaN for an untested row. It takes no account of ``fdr``.
        """
        table, terms = self._terms(new)
        critical = np.empty(table.n_rows)
        for rows, draws, shifts in self._nulls(None if new is None else table, terms):
            critical[rows] = NullDistribution(np.sort(draws), self.alpha).critical_value() + shifts
        return pd.Series(table.spread(critical), table.index, name="critical_value")

    def _nulls(self, new: MixedTable | None, terms: Terms) -> Iterator[tuple[Indices, Floats, Floats]]:
        """`Fit.nulls` as the p-values use them."""
        if new is not None and self._calibration is not None:
            return iter([(np.arange(new.n_rows), self._calibration.scores, np.zeros(new.n_rows))])
        margin = self._allowance.fitted if new is None else self._allowance.new
        return self._fit.nulls(new, terms, len(self.null_), self._seed, margin)

    def sample(self, n_rows: int, random_state: Any = 0) -> pd.DataFrame:
        """Draw independent rows from the fitted model.

        Parameters
        ----------
        n_rows : int
        random_state : int, Generator or None

        Returns
        -------
        DataFrame
            Without the columns that were set aside. Fitted rows with missing values play no part.
        """
        check_is_fitted(self)
        check_count("n_rows", n_rows)
        if (model := self._fit.complete_model()) is None:
            raise InputError(
                "Every fitted row has a missing value.", "Fit some complete rows.", argument="frame"
            )
        n_bytes = _BYTES_PER_DRAW * n_rows * len(model.order)
        check_memory(n_bytes, f"Sampling {n_rows:,} rows", "Draw them in parts.")
        table = model.sample(self._fit.table, n_rows, np.random.default_rng(fixed_seed(random_state)))
        drawn: dict[Hashable, Any] = dict(table.values)
        for name, levels in table.levels.items():
            drawn[name] = pd.Categorical.from_codes(table.codes[name], pd.Index(levels, tupleize_cols=False))
        return pd.DataFrame({name: drawn[name] for name in table.variables})

    def _title(self) -> str:
        return "Outliers in a mixed table"

    def _facts(self) -> dict[str, Any]:
        learnt = f"learnt by {self.search} {self.criterion.upper()} search"
        origin = learnt if self.graph is None else "supplied"
        facts = {
            "Categories": labels(self.discrete_) or "none",
            "Numbers": labels(self.continuous_) or "none",
            "Graph": f"{origin}; edges {self.graph_.number_of_edges()}, cliques {len(self.cliques_)}",
            "Variances": "common to all rows" if self.homogeneous else "one per combination of categories",
            "Null distribution": f"{len(self.null_):,} simulations",
            "Outliers": describe_flags(self.results_, self.alpha),
        }
        if (n_left_out := int(np.sum(~self._fit.kept))) or self.robust:
            why = "trimmed as outlying" if self.robust else "left out for a fill value"
            facts["Fitted"] = f"{self._fit.kept.sum():,} rows; {n_left_out:,} {why}"
        if (missing := self._fit.table.missing_cells) is not None:
            facts["Most missing"] = most_missing(missing.to_numpy(), missing.columns)
        if self.set_aside_:
            facts["Set aside"] = "; ".join(f"{label(name)} {why}" for name, why in self.set_aside_.items())
        if n_noted := int((self.results_["note"] != "").sum()):
            facts["Rows with a note"] = f"{n_noted:,}"
        return facts

    def _doubts(self) -> list[Notice]:
        return model_doubts(self._fit, self.results_, self.alpha, self.robust)

    def _contributions(self, new: Any, positions: Indices) -> pd.DataFrame:
        return blame(self._fit, *self._terms(new, detailed=True), positions)[0]

    def _compare(self, new: Any, positions: Indices) -> tuple[pd.DataFrame, pd.DataFrame]:
        return blame(self._fit, *self._terms(new, detailed=True), positions)[1:]

    def _row_keys(self, new: Any) -> NDArray[np.uint64]:
        table = self._fit.table if new is None else read_new(new, self.schema_, self._fit.table, self.missing)
        return fingerprints(np.column_stack([table.matrix(table.values), *table.codes.values()]))

    def _flags(self) -> pd.DataFrame:
        return super()._flags().drop(columns="note")

    def plot(self) -> "Figure":
        """Draw the graph, and the deviances of the fitted rows over their null distribution."""
        from offkilter.plots.mixed import plot_mixed

        check_is_fitted(self)
        return plot_mixed(self.graph_, self.null_, self.results_)

    def _check_arguments(self) -> None:
        check_alpha(self.alpha)
        check_count("n_simulations", self.n_simulations)
        check_choice("criterion", self.criterion, CRITERIA)
        check_choice("search", self.search, SEARCHES)
        check_choice("null", self.null, ("exact", "paper"))
        check_flag("homogeneous", self.homogeneous)
        check_flag("robust", self.robust)
        if 1 / (self.n_simulations + 1) > self.alpha:
            given, alpha = argument("n_simulations", self.n_simulations), argument("alpha", self.alpha)
            raise InputError(
                text("With ", given, " no p-value can reach ", alpha, "."),
                text("Raise ", argument("n_simulations"), f" to {10 / self.alpha:,.0f} or more."),
                argument="n_simulations",
            )

    def _terms(self, new: Any, detailed: bool = False) -> tuple[MixedTable, Terms]:
        check_is_fitted(self)
        table = None if new is None else read_new(new, self.schema_, self._fit.table, self.missing)
        return table or self._fit.table, self._fit.terms(table, detailed)

    def _frame(
        self, table: MixedTable, terms: Terms, pvalues: Floats, left_out: Mask | None = None
    ) -> pd.DataFrame:
        results = self._results(table.spread(terms.total), table.spread(pvalues), table.index)
        results["note"] = notes(table, terms, self._fit.parts.order, left_out)
        if self.fdr and (table is self._fit.table or self._calibration is None):
            warn_of_few_simulations(results, len(self.null_), self.alpha)
        return results
