"""Maximum likelihood for a mean that is any smooth function of its parameters."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from offkilter.core.arguments import bad_argument, check_count
from offkilter.core.arrays import Floats
from offkilter.core.errors import ConvergenceWarning, InputError, warn
from offkilter.core.wording import argument, text
from offkilter.edgewise.arrays import EdgewiseFit, edgewise_mle
from offkilter.edgewise.graph.graph import Graph

#: The fit has converged once a round lowers the log-determinant by less than this.
TOLERANCE = 1e-12


def edgewise_nonlinear_mle(
    graph: Graph, X: Floats, mean: Callable[[Floats], ArrayLike], start: ArrayLike, *, max_iter: int = 100
) -> EdgewiseFit:
    """The maximum likelihood estimates for a nonlinear mean, which solve Theorem 3.1 of the paper.

    Generalised least squares for the parameters alternates with equation 9 for the covariance. The result is
    the local maximum that ``start`` leads to, and outliers distort it.

    Parameters
    ----------
    graph : Graph
    X : ndarray of shape (n, p)
        Rows follow the nodes of ``graph``.
    mean : callable
        From parameters in the shape of ``start`` to the mean of ``X``. A parameter that only shifts a whole
        component cannot be estimated.
    start : array-like
    max_iter : int
        The most rounds of the two steps.

    Returns
    -------
    EdgewiseFit
        With the parameters as ``coef``.

    See Also
    --------
    edgewise_mle : The same for a linear mean.

    Examples
    --------
    >>> import networkx as nx
    >>> from offkilter.edgewise import as_graph, edgewise_nonlinear_mle, sample_signal
    >>> graph, dose = as_graph(nx.grid_2d_graph(20, 20)), np.random.default_rng(1).uniform(0, 9, (400, 1))
    >>> def saturating(theta):
    ...     return theta[0] * dose / (theta[1] + dose)
    >>> X = saturating([8, 2]) + sample_signal(graph, 0.01).to_numpy()
    >>> edgewise_nonlinear_mle(graph, X, saturating, start=[1, 1]).coef.round()
    array([8., 2.])
    """
    check_count("max_iter", max_iter)
    X, theta = np.asarray(X, dtype=float), np.array(start, dtype=float)
    if not callable(mean):
        raise bad_argument("mean", "be a function of the parameters", mean)
    initial = np.asarray(mean(theta), dtype=float)
    if initial.shape != X.shape or not np.isfinite(initial).all():
        problem = text(
            argument("mean"), f" must give finite values of shape {X.shape} at ", argument("start"), "."
        )
        raise InputError(problem, "Give one mean for each node and response.", argument="mean")

    def whitened(values: Floats, whitener: Floats) -> Floats:
        return (graph.differences(X - np.asarray(mean(values.reshape(theta.shape)))) @ whitener).ravel()

    fit = edgewise_mle(graph, X - initial)
    for _ in range(max_iter):
        whitener = np.linalg.inv(np.linalg.cholesky(fit.covariance)).T
        step = least_squares(whitened, theta.ravel(), x_scale="jac", ftol=TOLERANCE, args=(whitener,))
        theta, previous = step.x.reshape(theta.shape), fit.objective
        fit = edgewise_mle(graph, X - np.asarray(mean(theta)))
        if fit.objective > previous - TOLERANCE:
            break
    else:
        problem = text("The likelihood still rose after ", argument("max_iter", max_iter), " rounds.")
        warn(ConvergenceWarning(problem, "Raise that limit, or start closer.", argument="max_iter"))
    return fit._replace(coef=theta)
