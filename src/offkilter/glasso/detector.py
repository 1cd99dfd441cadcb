"""The estimator."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from offkilter.columns import Schema
from offkilter.core.arguments import check_choice, check_count, check_flag
from offkilter.core.arrays import Floats, Indices
from offkilter.core.detector import Detector
from offkilter.core.doubts import trending_columns
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.summary import Summary
from offkilter.core.wording import Notice, argument, call, spelled, text
from offkilter.glasso import doubts
from offkilter.glasso.inputs import Scatter, check_number, matrix_scatter, symmetric_matrix, table_scatter
from offkilter.glasso.pairs import pair_parts, pair_reasons, pair_table
from offkilter.glasso.solver.admm import REACH
from offkilter.glasso.split import FIXED_GAIN, Settings, run_split

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure

#: `path` spans these multiples of the lam that leaves the largest entry in F: two decades, ending just past.
PATH_RANGE = 0.011, 1.1

TRY_CHANGES = "Fit the changes from row to row: for prices, the returns" + spelled(", np.log(X).diff()") + "."


class RobustGraphicalLasso(Detector):
    """Find pairs of variables whose covariance is out of line with the rest.

    The covariance M is split as F + S, where F has a sparse inverse and the sparse S holds the anomalies
    (Liu, Paffenroth, Zou and Zhou 2018). ``fit_covariance`` with a numeric ``lam`` runs the authors'
    iteration on M as it stands. Every other call works on correlations, so that units do not matter,
    and returns its matrices in the units of the input.

    Parameters
    ----------
    rho : float
        The penalty on the precision matrix; a larger one gives a sparser graph.
    lam : "auto" or float
        The penalty on the anomalies. "auto" sets one for each entry: small where a correlation stands far
        above the others of both its variables, and prohibitive elsewhere; it starts the solver with those
        correlations cut back. A number leaves in F the
        entries up to about ``30 * lam`` in size (in ``fit``, correlations up to about ``0.3 * lam``).
    tol : float
        The bound on the change in the precision matrix and on ``M - F - S``, both relative.
    algorithm : {"authors", "printed"}
        The iteration of the authors' software, or Algorithm 1 of their paper.
    max_iter : int
        The most passes to make.
    max_partners : int
        With ``lam="auto"``, how many anomalous partners a variable may have. A larger group that moves
        together counts as ordinary structure.
    min_strength : float
        With a numeric ``lam``, entries of S up to this size as a correlation are left out of ``results_``.
    missing : {"raise", "drop"}
        Whether a missing or infinite value in ``X`` is an error, or leaves its row out.
    robust : bool
        Start from correlations that resist extreme rows and cells, in place of the sample covariance.
    types : dict or "auto", optional
        Roles for some columns of ``X``, by name. Any role but "number" leaves its column out.
        With "auto", all roles are inferred, as on the command line.

    Attributes
    ----------
    results_ : DataFrame
        One row per pair found, strongest first: ``source``, ``target``, ``statistic`` (the size of the
        anomaly on the scale that was split), ``anomaly`` (its entry of S), ``correlation`` (as observed)
        and ``background`` (the largest ordinary correlation of either variable).
    covariance_, anomaly_ : ndarray of shape (p, p)
        F and S.
    precision_, sparse_precision_ : ndarray of shape (p, p)
        Theta, which is positive definite, and its thresholded copy Z, which has exact zeros.
    variables_ : Index
        The labels of those matrices' rows and columns. Columns that were set aside are absent.
    lam_ : float or ndarray of shape (p, p)
        The penalty used.
    history_ : DataFrame
        Per pass, ``mu`` and the stopping criteria ``delta1`` (precision) and ``delta2`` (split).
    n_iter_ : int
    converged_ : bool
    n_samples_ : int or None
    doubts_ : list of str
        What speaks against the result: rows that dominate a variance, a trend, or why nothing was found.

    See Also
    --------
    MCD : Anomalous rows, rather than pairs of columns.
    offkilter.glasso.graphical_lasso : The sparse precision matrix alone.

    References
    ----------
    Liu, Paffenroth, Zou and Zhou (2018). Anomaly detection via graphical lasso. arXiv:1811.04277.

    Raymaekers and Rousseeuw (2021). Fast robust correlation for high-dimensional data. Technometrics.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame(rng.normal(size=(500, 8)) + rng.normal(size=(500, 1)), columns=list("abcdefgh"))
    >>> X[["b", "g"]] += 4 * rng.normal(size=(500, 1))
    >>> RobustGraphicalLasso().fit(X).results_[["source", "target"]]
      source target
    0      b      g
    """

    _independent = False

    def __init__(
        self,
        rho: float = 0.1,
        lam: float | str = "auto",
        tol: float = 1e-7,
        *,
        algorithm: str = "authors",
        max_iter: int = 500,
        max_partners: int = 4,
        min_strength: float = 1e-3,
        missing: str = "raise",
        robust: bool = False,
        types: Mapping[Any, str] | str | None = None,
    ) -> None:
        self.rho = rho
        self.lam = lam
        self.tol = tol
        self.algorithm = algorithm
        self.max_iter = max_iter
        self.max_partners = max_partners
        self.min_strength = min_strength
        self.missing = missing
        self.robust = robust
        self.types = types

    def fit(self, X: Any, y: Any = None) -> Self:
        """Split the covariance of a table.

        Parameters
        ----------
        X : array-like of shape (n, p)
            One row per observation.
        y : ignored

        Returns
        -------
        self
        """
        settings = self._checked_settings()
        scatter, schema = table_scatter(X, self.missing, self.types, self.robust)
        return self._fit(scatter, None, schema, settings)

    def fit_covariance(self, M: Any, *, n_samples: int | None = None) -> Self:
        """Split a symmetric matrix, which may be indefinite.

        Parameters
        ----------
        M : array-like of shape (p, p)
            Labelled rows are put in the order of the columns.
        n_samples : int, optional
            The observations behind it, which tell ``lam="auto"`` how much noise to allow for. By default 250.

        Returns
        -------
        self
        """
        settings = self._checked_settings()
        if self.robust:
            problem = argument("robust", True) + " needs the rows, which a covariance matrix does not have."
            raise InputError(problem, "Fit the table itself, or leave that out.", argument="robust")
        if n_samples is not None:
            check_count("n_samples", n_samples, least=2)
        matrix, columns = symmetric_matrix(M)
        return self._fit(matrix_scatter(matrix, columns, n_samples), matrix, None, settings)

    def _checked_settings(self) -> Settings:
        check_number("rho", self.rho, zero=True)
        if not (isinstance(self.lam, str) and self.lam == "auto"):
            check_number("lam", self.lam, zero=True, alternative='"auto" or ')
        check_number("tol", self.tol)
        check_choice("algorithm", self.algorithm, ("authors", "printed"))
        check_count("max_iter", self.max_iter)
        check_count("max_partners", self.max_partners)
        check_number("min_strength", self.min_strength, zero=True)
        check_choice("missing", self.missing, ("raise", "drop"))
        check_flag("robust", self.robust)
        return Settings(
            float(self.rho), self.tol, self.max_iter, self.algorithm, self.max_partners, self.min_strength
        )

    def _fit(
        self, scatter: Scatter, matrix: Floats | None, schema: Schema | None, settings: Settings
    ) -> Self:
        lam = None if isinstance(self.lam, str) else float(self.lam)
        if lam is None and len(scatter.variables) == 2:
            problem = text(
                "Two variables leave ", argument("lam", "auto"), " nothing to compare their pair with."
            )
            warn(DataWarning(problem, "Add columns.", argument="lam"))
        split = run_split(scatter, matrix, lam, settings)
        self._scatter, self._matrix, self._settings = scatter, matrix, settings
        self.precision_, self.sparse_precision_, self.covariance_, self.anomaly_ = split.solution.last
        self.variables_, self.n_samples_, self.lam_ = scatter.variables, scatter.n_samples, split.lam
        self.n_iter_, self.converged_ = len(split.solution.history), split.solution.converged
        passes = pd.RangeIndex(1, self.n_iter_ + 1, name="iteration")
        self.history_ = pd.DataFrame(split.solution.history, passes, ["mu", "delta1", "delta2"])
        self._keep(pair_table(split, scatter), scatter.variables, schema)
        return self

    @property
    def graph_(self) -> "nx.Graph":
        """The conditional dependence graph of the cleaned data; edges carry ``partial_correlation``."""
        import networkx as nx

        check_is_fitted(self)
        names, scale = list(self.variables_), np.sqrt(np.diag(self.precision_))
        graph = nx.Graph()
        graph.add_nodes_from(names)
        for i, j in np.argwhere(np.triu(self.sparse_precision_, 1)):
            partial = -self.sparse_precision_[i, j] / scale[i] / scale[j]
            graph.add_edge(names[i], names[j], partial_correlation=float(partial))
        return graph

    def path(self, lams: int | Iterable[float] = 12) -> pd.DataFrame:
        """Refit at each numeric ``lam``, leaving this fit as it is.

        Pairs that persist over a wide range of lam are the ones to trust.

        Parameters
        ----------
        lams : int or iterable of float
            The values, or how many to space over two decades, up to a lam that can leave every pair in F.

        Returns
        -------
        DataFrame
            Per value: ``lam``, ``n_pairs``, ``n_iter``, ``converged`` and ``pairs``, a ranked list.
        """
        check_is_fitted(self)
        if isinstance(lams, Iterable):
            values = list(lams)
        else:
            check_count("lams", lams)
            values = list(np.geomspace(*PATH_RANGE, lams) * self._lam_for_none())
        if not values:
            raise InputError(
                argument("lams") + " is empty.", "Give some values, or how many.", argument="lams"
            )
        for lam in values:
            check_number("lams", lam, zero=True, alternative="a count, or values that are each ")
        rows = []
        for lam in map(float, values):
            split = run_split(self._scatter, self._matrix, lam, self._settings)
            table = pair_table(split, self._scatter)
            pairs = list(zip(table["source"], table["target"], strict=True))
            rows.append((lam, len(pairs), len(split.solution.history), split.solution.converged, pairs))
        return pd.DataFrame(rows, columns=["lam", "n_pairs", "n_iter", "converged", "pairs"])

    def _lam_for_none(self) -> float:
        split = FIXED_GAIN * self._scatter.correlation if self._matrix is None else self._matrix
        return float(np.abs(np.triu(split, 1)).max() / REACH)

    def explain(self, new: Any = None) -> pd.DataFrame:
        """Each ``statistic`` as the pair's ``observed`` entry, less the ``ordinary`` part that stays in F.

        ``new`` must be None, since a pair belongs to the whole table.
        """
        check_is_fitted(self)
        _refuse(new, "new")
        return pair_parts(self.results_, self._entries())

    def ranking(self, new: Any = None) -> Indices:
        """The positions of the pairs in ``results_``, which lists the strongest first."""
        check_is_fitted(self)
        _refuse(new, "new")
        return np.arange(len(self.results_))

    def calibrate(self, trusted: Any) -> Self:
        """Refused, as `test` is: pairs have no p-values, and rows are not tested."""
        raise _not_rows("trusted")

    def summary(self, unused: Any = None) -> Summary:
        """Doubts, the fit in a few lines, and the strongest pairs with reasons. ``unused`` must be None."""
        _refuse(unused, "unused")
        return super().summary()

    def _test(self, new: Any) -> pd.DataFrame:
        raise _not_rows("new")

    def _entries(self) -> Floats | None:
        """Each pair's entry of M, if M was split in its own units."""
        if self._matrix is None or np.ndim(self.lam_):
            return None
        position = self.variables_.to_flat_index().get_indexer
        return self._matrix[position(self.results_["source"]), position(self.results_["target"])]

    def _reasons(self, new: Any, positions: Indices) -> list[str]:
        entries = self._entries()
        return pair_reasons(self.results_.iloc[positions], None if entries is None else entries[positions])

    def _doubts(self) -> list[Notice]:
        scatter, paired = self._scatter, {*self.results_["source"], *self.results_["target"]}
        if scatter.first_rows is not None and (trend := trending_columns(scatter.first_rows, TRY_CHANGES)):
            return [*trend, *scatter.incomplete]  # the other signs would be its symptoms
        found = [*doubts.extreme_rows(scatter.extremes, paired), *scatter.incomplete]
        if paired:
            return found + [
                tie for tie in scatter.ties if "row" in tie.place or tie.place["column"] in paired
            ]
        if scatter.extremes:
            return found
        if np.ndim(self.lam_):
            n, partners = scatter.n_samples, self._settings.max_partners
            return found + doubts.limits_of_auto(scatter.correlation, n, scatter.variables, partners)
        return found + doubts.lam_too_large(float(self.lam_), self._lam_for_none())

    def _title(self) -> str:
        return "Robust graphical lasso"

    def _facts(self) -> dict[str, Any]:
        p = len(self.variables_)
        rows = "a covariance matrix" if self.n_samples_ is None else f"{self.n_samples_:,} observations"
        if self._scatter.n_dropped:
            rows += f" ({self._scatter.n_dropped:,} incomplete left out)"
        if self._scatter.n_extreme is not None:
            rows += f"; robust correlations, without {self._scatter.n_extreme:,} extreme cell(s)"
        facts = {
            "data": f"{p:,} variables, {rows}",
            "penalties": f"rho {self._settings.rho:g}, lam {'auto' if np.ndim(self.lam_) else self.lam_}",
            "solver": f"{'converged' if self.converged_ else 'NOT converged'} after {self.n_iter_} passes",
            "cleaned graph": f"{np.count_nonzero(np.triu(self.sparse_precision_, 1)):,} edges",
            "anomalous pairs": f"{len(self.results_):,} of {p * (p - 1) // 2:,}",
        }
        if np.ndim(self.lam_) and self.results_.empty:
            least = doubts.least_detectable(self._scatter.correlation, self.n_samples_)
            facts["would be found"] = f"a correlation from about {least:.2f}"
        return facts

    def _flags(self) -> pd.DataFrame:
        pairs = self.results_.assign(reason=self.reasons())
        return pairs.set_index(["source", "target"]).loc[:, ["statistic", "reason"]]

    def plot(self) -> "Figure":
        """The graph of anomalous pairs, beside each pair's correlation and its background."""
        check_is_fitted(self)
        from offkilter.plots.glasso import plot_anomalies

        return plot_anomalies(self.results_, self._scatter.correlation)


def _not_rows(name: str) -> InputError:
    finds = "The robust graphical lasso finds pairs of columns and tests no rows as independent observations"
    problem = text(finds, ", so it has no use for ", argument(name), ".")
    remedy = text("Fit it to each table and compare the pairs, or test rows with ", call("MCD"), ".")
    return InputError(problem, remedy, argument=name)


def _refuse(rows: Any, name: str) -> None:
    if rows is not None:
        raise _not_rows(name)
