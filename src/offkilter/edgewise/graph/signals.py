"""Operations on signals over a graph: drawing them from the model, and whitening them."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import eigh, eigh_tridiagonal

from offkilter.columns.tables import complete_table
from offkilter.core.arguments import bad_argument
from offkilter.core.arrays import Floats
from offkilter.core.containers import has_row_labels
from offkilter.core.errors import ConvergenceWarning, InputError, warn
from offkilter.core.seeds import Seed, generator
from offkilter.edgewise.graph.graph import Graph
from offkilter.edgewise.graph.readers import as_graph
from offkilter.edgewise.laplacian.solvers import SMALL_GRAPH

#: Lanczos iteration is checked after this many steps, and stops at the last, whose eigenvectors take 130 MB.
FIRST_LANCZOS_STEPS, MAX_LANCZOS_STEPS = 32, 4096
#: It has converged at this relative change, and has exhausted its space at this relative step.
LANCZOS_TOLERANCE, BREAKDOWN = 1e-6, 1e-12
#: An eigenvalue this small beside the largest, of either sign, is a rounded zero.
ZERO_EIGENVALUE = 1e-10


def sample_signal(
    graph: Any,
    covariance: ArrayLike = 1.0,
    *,
    covariates: Any = None,
    coef: ArrayLike | None = None,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Draw one data set from the matrix normal model with row covariance ``L+``.

    Parameters
    ----------
    graph : graph-like
        Anything that `as_graph` reads.
    covariance : array-like of shape (p, p)
        Covariance between variables; a number for one variable.
    covariates : array-like of shape (n, q), optional
        The nodes are its rows, matched to the graph as in a fit.
    coef : array-like of shape (q, p), optional
        The mean is ``covariates @ coef``.
    random_state : int, Generator or None

    Returns
    -------
    DataFrame
        One row per node, under its label. The noise sums to zero in each component.

    Examples
    --------
    >>> import networkx as nx
    >>> from offkilter.edgewise import sample_signal
    >>> sample_signal(nx.cycle_graph(30), [[1.0, 0.5], [0.5, 2.0]]).shape
    (30, 2)
    """
    root = _covariance_root(covariance)
    mean: Any = 0.0
    if (covariates is None) != (coef is None):
        raise InputError(
            "covariates and coef make the mean together.", "Give both or neither.", argument="coef"
        )
    if covariates is not None:
        table, coef = complete_table(covariates, "covariates"), np.asarray(coef, dtype=float)
        if coef.shape != (len(table.columns), len(root)):
            raise bad_argument("coef", f"have shape {(len(table.columns), len(root))}", coef.shape)
        graph = as_graph(graph, table.index if has_row_labels(covariates) else len(table.index))
        mean = table.values @ coef
    graph = as_graph(graph)
    noise = graph.solve(graph.random_currents(generator(random_state), len(root)))
    names = covariance.columns if isinstance(covariance, pd.DataFrame) else None
    return pd.DataFrame(mean + noise @ root.T, graph.nodes, names)


def _covariance_root(covariance: ArrayLike) -> Floats:
    matrix = np.atleast_2d(np.asarray(covariance, dtype=float))
    if matrix.shape == matrix.T.shape and np.isfinite(matrix).all() and np.allclose(matrix, matrix.T):
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            # The symmetric root is the only one that does not hang on the signs of the eigenvectors.
            variances, axes = np.linalg.eigh(matrix)
            if variances[0] >= -ZERO_EIGENVALUE * variances[-1]:
                return axes * np.sqrt(variances * (variances > ZERO_EIGENVALUE * variances[-1])) @ axes.T
    raise InputError(
        "covariance must be a square, symmetric and positive semi-definite matrix.", argument="covariance"
    )


def laplacian_root_times(graph: Graph, values: Floats) -> Floats:
    """The Laplacian's symmetric square root times ``values``, which whitens a signal from the model.

    Past a few hundred nodes it uses Lanczos iteration, to a relative error of about 1e-6.

    Parameters
    ----------
    graph : Graph
    values : ndarray of shape (n, p)

    Returns
    -------
    ndarray of shape (n, p)

    Examples
    --------
    >>> import numpy as np
    >>> from offkilter.edgewise import Graph, laplacian_root_times
    >>> laplacian_root_times(Graph(2, [0], [1], [2.0]), np.array([[1.0], [0.0]])).round(6)
    array([[ 1.],
           [-1.]])
    """
    values = graph.centre(values)
    if graph.n_nodes <= SMALL_GRAPH:
        eigenvalues, vectors = eigh(
            graph.lower_laplacian(), driver="evd", overwrite_a=True, check_finite=False
        )
        return vectors @ (np.sqrt(np.maximum(eigenvalues, 0))[:, None] * (vectors.T @ values))
    return np.column_stack([_root_times_vector(graph.laplacian, column) for column in values.T])


def _lanczos(matrix: sparse.csr_array, start: Floats) -> Iterator[tuple[Floats, float, float]]:
    """Each basis vector, with its diagonal and its next off-diagonal coefficient."""
    previous, vector, beta = start, start / np.linalg.norm(start), 0.0
    while True:
        image = matrix @ vector - beta * previous
        alpha = float(vector @ image)
        image -= alpha * vector
        beta = float(np.linalg.norm(image))
        yield vector, alpha, beta
        if beta <= BREAKDOWN * abs(alpha):
            return
        previous, vector = vector, image / beta


def _root_times_vector(laplacian: sparse.csr_array, vector: Floats) -> Floats:
    """One pass finds the combination of basis vectors and a second forms it, so none is stored."""
    if not vector.any():
        return vector
    steps, combination = _lanczos(laplacian, vector), np.zeros(0)
    terms: list[tuple[float, float]] = []
    while len(terms) < MAX_LANCZOS_STEPS:
        terms += [
            (alpha, beta) for _, alpha, beta in islice(steps, max(FIRST_LANCZOS_STEPS, len(terms) // 2))
        ]
        diagonal, beside = np.array(terms).T
        nodes, vectors = eigh_tridiagonal(diagonal, beside[:-1])
        earlier, combination = combination, vectors @ (np.sqrt(np.maximum(nodes, 0)) * vectors[0])
        change = combination - np.pad(earlier, (0, len(terms) - len(earlier)))
        if np.linalg.norm(change) <= LANCZOS_TOLERANCE * np.linalg.norm(combination):
            break
    else:
        problem = f"The Laplacian's square root is approximate: it stopped after {len(terms)} steps."
        warn(ConvergenceWarning(problem, "Use the plain residuals instead.", argument="graph"))
    total = np.zeros(len(vector))
    for weight, (basis_vector, _, _) in zip(combination, _lanczos(laplacian, vector), strict=False):
        total += weight * basis_vector
    return total * np.linalg.norm(vector)
