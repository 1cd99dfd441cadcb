"""The edgewise MCD detector."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from offkilter.core.arguments import bad_argument, check_alpha, check_choice, check_flag
from offkilter.core.arrays import Floats, Indices
from offkilter.core.containers import has_no_rows
from offkilter.core.detector import Detector
from offkilter.core.errors import ConvergenceWarning, warn
from offkilter.core.results import BrokenRule
from offkilter.core.seeds import Seed
from offkilter.core.summary import Summary, summarise
from offkilter.core.wording import Notice, argument, labels, name_of, text
from offkilter.edgewise.composition import Coordinates
from offkilter.edgewise.design import read_network, screened_design
from offkilter.edgewise.estimation.regression import EdgeRegression
from offkilter.edgewise.estimation.solutions import Settings, Solution, estimate
from offkilter.edgewise.explanation import diagnosis
from offkilter.edgewise.explanation.attribution import Attribution
from offkilter.edgewise.explanation.summary import facts
from offkilter.edgewise.scoring import Scoring
from offkilter.robust.transform import YeoJohnson, check_transform

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class EdgewiseMCD(Detector):
    """Find neighbours in a network that differ more than their covariates explain.

    The responses are matrix normal with mean ``covariates @ coef_``, covariance ``covariance_`` between
    variables, and the pseudo-inverse of the graph's Laplacian between nodes. An edge's statistic is the
    squared Mahalanobis length of its residual difference over its effective resistance.

    Parameters
    ----------
    alpha : float
        The share of edges flagged on clean data, or with ``fdr`` the false discovery rate.
    starts : "auto" or list of {"tanh", "rank", "normal_scores", "spatial_sign"}
        "auto" searches widely and does not depend on row order. Named starts follow the authors' R code.
    support_fraction : float, optional
        The share of edges in the raw subset, from 0.5 to 1. By default 0.55, or half with named starts.
    estimator : {"mcd", "mle"}
        Robust, or maximum likelihood.
    cutoff : {"auto", "calibrated", "chi2"}
        "calibrated" reweights until stable and uses finite-sample distributions. "chi2" is the paper's
        single reweighting and chi-square cutoff, which flags too many. "auto" is "chi2" with named starts.
    composition, covariate_compositions : True, list of columns, or list of such lists, optional
        Columns of ``X`` and of ``covariates`` that are parts of a whole. Results for them are in
        centred log-ratios.
    zeros : {"raise", "replace"}
        What a zero part does: an error, or a share of 65% of the smallest seen in that part.
    fdr : bool
        Flag by Benjamini-Hochberg adjusted p-values.
    missing : {"raise", "drop"}
        With "drop", a node with a missing value stays in the results untested, as do its edges.
    resistance : {"auto", "exact", "sketch"}
        "auto" is exact unless the Laplacian's factor would fill in; see ``resistances_`` for the error.
    n_starts : int
        Random starts of the automatic search.
    max_iter : int
        Concentration steps allowed from each start.
    random_state : int, Generator, RandomState or None
    transform : {None, "auto"}
        "auto" fits skewed responses on a robust Yeo-Johnson scale. Reasons stay in the original units;
        estimates and residuals are on that scale.
    types : dict or "auto", optional
        Roles for columns of ``X``. Any role but "number" leaves its column out.
        With "auto", all roles are inferred, as on the command line.

    Attributes
    ----------
    results_ : DataFrame
        One row per edge: ``source``, ``target``, ``weight``, ``statistic``, ``pvalue``, ``outlier``,
        ``tested``, and ``agreement``, the share of ``solutions_`` that give the edge the same verdict.
    node_results_ : DataFrame
        One row per node, tested against the centre of its component, with ``degree``,
        ``outlying_edges`` and the ``score`` of `suspects`.
    coef_, raw_coef_ : ndarray of shape (q, p)
    coefficients_, standardised_coefficients_ : DataFrame
        ``coef_`` with labels, and the same per standard deviation of each covariate.
    covariance_, raw_covariance_ : ndarray of shape (p, p)
    support_, raw_support_ : ndarray of bool
        The edges behind the final and the raw estimates.
    objective_ : float
        Log-determinant of the raw subset's residual covariance.
    solutions_ : DataFrame
        The near-best local optima, best first: ``start``, ``objective``, ``n_outliers``, ``coef_shift``.
    graph_ : Graph
    schema_ : Schema
        The roles of the columns of ``X``, and the rules of those that were set aside.
    resistances_ : Resistances
    transform_ : YeoJohnson or None
    exact_fit_, converged_ : bool
    doubts_ : list of str

    See Also
    --------
    offkilter.MCD : Rows that are odd in the whole table.
    offkilter.edgewise.as_graph : The graphs that can be given, and how they are matched to the rows.

    References
    ----------
    Rieser, Ruiz-Gazen and Thomas-Agnan, "Edgewise outliers of network indexed signals",
    arXiv:2307.11239, 2023.

    Examples
    --------
    >>> import networkx as nx
    >>> from offkilter.edgewise import EdgewiseMCD, sample_signal
    >>> ring = nx.cycle_graph(200)
    >>> X = sample_signal(ring, [[1.0, 0.5], [0.5, 1.0]])
    >>> X.loc[7, 0] += 12
    >>> edges = EdgewiseMCD(fdr=True).fit(X, graph=ring).results_
    >>> edges.loc[edges.outlier, ["source", "target"]].to_numpy().tolist()
    [[6, 7], [7, 8]]
    """

    _independent = False
    transform_: YeoJohnson | None = None

    def __init__(
        self,
        alpha: float = 0.025,
        starts: str | Sequence[str] = "auto",
        support_fraction: float | None = None,
        *,
        estimator: str = "mcd",
        cutoff: str = "auto",
        composition: Any = None,
        covariate_compositions: Any = None,
        zeros: str = "raise",
        fdr: bool = False,
        missing: str = "raise",
        resistance: str = "auto",
        n_starts: int = 500,
        max_iter: int = 500,
        random_state: Seed = 0,
        transform: str | None = None,
        types: Mapping[Any, str] | str | None = None,
    ) -> None:
        self.alpha = alpha
        self.starts = starts
        self.support_fraction = support_fraction
        self.estimator = estimator
        self.cutoff = cutoff
        self.composition = composition
        self.covariate_compositions = covariate_compositions
        self.zeros = zeros
        self.fdr = fdr
        self.missing = missing
        self.resistance = resistance
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.random_state = random_state
        self.transform = transform
        self.types = types

    def fit(self, X: Any, y: None = None, *, graph: Any = None, covariates: Any = None) -> Self:
        """Fit the model and test every edge and node.

        Parameters
        ----------
        X : array-like of shape (n, p)
            One row per node. A DataFrame's index holds the node ids.
        y : None
        graph : graph-like
            Anything that `as_graph` reads.
        covariates : array-like of shape (n, q), optional
            No intercept is needed, since differences remove it.

        Returns
        -------
        self
        """
        settings = self._settings()
        network = read_network(X, graph, covariates, self.missing, types=self.types)

        # Log-ratios, any transform, and the columns whose differences are linearly independent.
        responses = Coordinates.of(network.responses, self.composition, self.zeros, "X")
        if self.transform:
            responses = diagnosis.with_transform(responses, network)
        given = Coordinates.of(network.covariates, self.covariate_compositions, self.zeros, "covariates")
        features = network.features(given, responses)
        design = screened_design(network, given, responses, features, rotate=not settings.starts)

        # Effective resistances, which are the variances of the differences.
        resistances = network.graph.resistances(self.resistance)
        scoring = Scoring(network, design, features, resistances, fitted=True)

        # Concentration steps from every start, and the reweighting.
        self._store_estimates(scoring, estimate(scoring.edges, settings))

        # The tests of the edges and of the nodes.
        self._keep(self._test(scoring), responses.columns, design.schema(network.responses))
        self._reflag()
        diagnosis.warn_of_fit(scoring, self._model, self.results_)
        if not self.converged_:
            problem = text("Concentration stopped after ", argument("max_iter", self.max_iter), " steps.")
            warn(ConvergenceWarning(problem, "Raise that limit.", argument="max_iter"))
        return self

    def test(self, new: Any, *, graph: Any = None, covariates: Any = None) -> pd.DataFrame:
        """Test the edges of new data against the fitted model.

        Parameters
        ----------
        new : array-like of shape (n, p)
        graph : graph-like, optional
            By default the fitted one.
        covariates : array-like of shape (n, q), optional
            Needed if the fit had them.

        Returns
        -------
        DataFrame
            The columns of ``results_``, but for ``agreement``.
        """
        return super().test(new if has_no_rows(new) else self._score(new, graph, covariates))

    def explain(self, new: Any = None, *, graph: Any = None, covariates: Any = None) -> pd.DataFrame:
        """Split each edge's statistic among the responses. A term is negative where it offsets others.

        Its arguments are those of `test`; without ``new``, it explains the fitted edges.
        """
        scoring = self._score(new, graph, covariates)
        return self._with_rules(self._scored(scoring).contributions(self._model), scoring)

    def ranking(self, new: Any = None, *, graph: Any = None, covariates: Any = None) -> Indices:
        """The positions of the flagged edges, most extreme first. Its arguments are those of `explain`."""
        return super().ranking(self._score(new, graph, covariates))

    def reasons(self, new: Any = None, *, graph: Any = None, covariates: Any = None) -> pd.Series:
        """For each edge of `ranking`, the values at its likelier cause beside those expected there."""
        return super().reasons(self._score(new, graph, covariates))

    def suspects(self, new: Any = None, *, graph: Any = None, covariates: Any = None) -> pd.DataFrame:
        """The nodes behind the flagged edges, ranked by the share and the strength of those edges.

        Parameters
        ----------
        new, graph, covariates : optional
            As in `test`; by default the fitted data.

        Returns
        -------
        DataFrame
            One row for each node that is the higher-scoring end of two flagged edges, or of half its
            edges: ``outlying_edges``, ``tested_edges``, ``score``, the ``column`` most to blame, its
            ``direction`` ("high" or "low"), and a ``reason`` with the values expected from its neighbours.
        """
        return self._attribution(self._score(new, graph, covariates)).suspects()

    def summary(self, unused: Any = None) -> Summary:
        """As `Detector.summary`, where ``unused`` has a row for each node."""
        found = self.doubts_
        if unused is not None:
            found = diagnosis.separating_borders(self._scoring.network, self.results_, unused) + found
        return summarise(self._title(), self._facts(), self._flags(), found)

    def residuals(self) -> pd.DataFrame:
        """Responses less their fitted means, centred robustly in each component."""
        check_is_fitted(self)
        return self._scoring.residuals(self._model)

    def standardised_residuals(self) -> pd.DataFrame:
        """``L^(1/2) residuals covariance^(-1/2)``, which is white noise if the model holds.

        The roots are symmetric. A node with a missing value takes its neighbours' mean residual meanwhile.
        """
        check_is_fitted(self)
        return self._scoring.standardised_residuals(self._model)

    def plot(self, *, column: Any = None) -> "Figure":
        """Draw the map or the network, shaded by value, with its outlying edges; and the edge distances.

        Parameters
        ----------
        column : label, optional
            The response to shade by. By default, the one most to blame at the first of the `suspects`.

        Returns
        -------
        Figure
        """
        from offkilter.plots.edgewise import plot_edgewise

        suspects, values = self.suspects(), self._scoring.network.responses.frame()
        if column is None:
            column = next(iter(suspects["column"]), values.columns[0])
        elif column not in values:
            raise bad_argument("column", f"be one of {labels(values.columns)}", column)
        return plot_edgewise(self.graph_, self.results_, values=values[column], named=suspects.index)

    def _title(self) -> str:
        return "Edgewise MCD" if self.estimator == "mcd" else "Edgewise maximum likelihood"

    def _facts(self) -> dict[str, Any]:
        lines = facts(self._attribution(None), self.node_results_, len(self.solutions_), self.alpha)
        return lines if self.converged_ else lines | {"converged": "no"}

    def _flags(self) -> pd.DataFrame:
        flags = super()._flags().set_index(["source", "target"])
        return flags.drop(columns="weight") if (self.graph_.weight == 1).all() else flags

    def _doubts(self) -> list[Notice]:
        return diagnosis.all_doubts(self._scoring, self._model, self.results_, self.alpha)

    def _test(self, new: Scoring) -> pd.DataFrame:
        return new.network.graph.edge_table().join(new.edge_tests(self._model, self.alpha, self.fdr))

    def _broken_rules(self, new: Scoring | None) -> list[BrokenRule]:
        """The tested edges of each node that breaks a rule."""
        if new is None:
            return []
        graph, broken = new.network.graph, super()._broken_rules(new.network.responses.frame())
        at_node = {rule.position: rule for rule in reversed(broken)}
        found = []
        for ends in (graph.source, graph.target):
            for edge in np.flatnonzero(np.isin(ends, list(at_node)) & new.network.tested).tolist():
                node, column, reason = at_node[ends[edge]]
                found.append(BrokenRule(edge, column, f"at {name_of(graph.nodes[node])}: {reason}"))
        return found

    def _contributions(self, new: Scoring | None, positions: Indices) -> pd.DataFrame:
        return self._scored(new).blame(self._model, positions)

    def _compare(self, new: Scoring | None, positions: Indices) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self._attribution(new).compare(positions)

    def _tie_break(self, new: Scoring | None) -> Floats | None:
        return self._scored(new).departures(self._model) if self.exact_fit_ else None

    def _reasons(self, new: Scoring | None, positions: Indices) -> list[str]:
        nodes = self._scored(new).network.graph.nodes
        ends = (map(name_of, nodes[end]) for end in self._attribution(new).ends(positions))
        said = zip(*ends, super()._reasons(new, positions), strict=True)
        return [f"at {node}, judged from {other}: {reason}" for node, other, reason in said]

    def _settings(self) -> Settings:
        check_alpha(self.alpha)
        check_flag("fdr", self.fdr)
        check_choice("zeros", self.zeros, ("raise", "replace"))
        check_transform(self.transform)
        names = ("estimator", "starts", "support_fraction", "cutoff", "n_starts", "max_iter", "random_state")
        return Settings(**{name: getattr(self, name) for name in names})

    def _score(self, new: Any, graph: Any, covariates: Any) -> Scoring | None:
        """New data in the fitted columns, which is the form in which the base class passes them on."""
        check_is_fitted(self)
        if new is None or isinstance(new, Scoring):
            return new
        design, like, same_rows = self._scoring.design, self._scoring.network, graph is None
        graph = self.graph_ if same_rows else graph
        network = read_network(new, graph, covariates, self.missing, like=like, same_rows=same_rows)
        features = network.features(design.covariates, design.responses)
        return Scoring(network, design, features, network.graph.resistances(self.resistance), fitted=False)

    def _scored(self, new: Scoring | None) -> Scoring:
        return self._scoring if new is None else new

    def _attribution(self, new: Scoring | None) -> Attribution:
        return Attribution(self._scored(new), self._model, self.results_ if new is None else self._test(new))

    @property
    def _model(self) -> EdgeRegression:
        """The reweighted fit of the best solution."""
        return self._models[0]

    def _store_estimates(self, scoring: Scoring, solutions: list[Solution]) -> None:
        design, best = scoring.design, solutions[0]
        self._scoring, self._models = scoring, [solution.final for solution in solutions]
        self.graph_, self.resistances_ = scoring.network.graph, scoring.resistances
        self.transform_ = design.responses.transform
        self.coef_, self.covariance_, self.support_ = scoring.estimates(best.final)
        self.raw_coef_, self.raw_covariance_, self.raw_support_ = scoring.estimates(best.raw)
        self.coefficients_ = pd.DataFrame(self.coef_, design.covariates.columns, design.responses.columns)
        self.standardised_coefficients_ = self.coefficients_ * scoring.covariate_deviations
        self.exact_fit_, self.converged_ = bool(best.final.normals.size), bool(best.converged)
        units, rows = 2 * np.log(design.scales[design.q :]).sum(), []
        for solution in solutions:
            shift = (scoring.estimates(solution.final)[0] - self.coef_) * scoring.covariate_deviations
            rows.append((solution.start, solution.objective + units, 0, np.abs(shift).max(initial=0)))
        self.solutions_ = pd.DataFrame(rows, columns=["start", "objective", "n_outliers", "coef_shift"])
        self.objective_ = float(best.objective + units)

    def _reflag(self) -> None:
        """Set what follows from the edges' flags: the solutions' agreement, and the nodes' results."""
        scoring, edges = self._scoring, self.results_
        by_support = {self._model.support.tobytes(): edges["outlier"].to_numpy()}
        for model in self._models:
            if (key := model.support.tobytes()) not in by_support:
                by_support[key] = scoring.edge_tests(model, self.alpha, self.fdr)["outlier"].to_numpy()
        flags = np.array([by_support[model.support.tobytes()] for model in self._models])
        edges = edges[list(dict.fromkeys(["source", "target", "weight", *edges]))]
        self.results_ = edges.assign(agreement=np.where(edges["tested"], (flags == flags[0]).mean(0), np.nan))
        self.solutions_ = self.solutions_[: len(flags)].assign(n_outliers=flags.sum(axis=1))
        self.node_results_ = scoring.node_results(self._model, self.alpha, self.fdr).assign(
            degree=self.graph_.sum_at_nodes(np.ones(len(edges))).astype(int),
            outlying_edges=self.graph_.sum_at_nodes(flags[0]).astype(int),
            score=self._attribution(None).score,
        )
