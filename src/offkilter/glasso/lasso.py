"""The ordinary graphical lasso, by the same Theta and Z steps as the robust one."""

from typing import Any

import numpy as np

from offkilter.columns.screen import COLLINEAR
from offkilter.core.arguments import check_count
from offkilter.core.arrays import Floats
from offkilter.core.errors import ConvergenceWarning, InputError, warn
from offkilter.core.wording import argument, call, label, number, text
from offkilter.glasso.inputs import check_number, symmetric_matrix
from offkilter.glasso.solver.admm import relative_norm, soft_threshold
from offkilter.glasso.solver.spectral import mirrored, precision_step

#: The step mu is doubled or halved when one residual is this many times the other (Boyd et al. 2011,
#: Section 3.4.1). That ends after this many passes, since convergence is proven for a fixed mu.
IMBALANCE, ADAPTIVE_PASSES = 10, 1000


def graphical_lasso(
    M: Any, rho: float = 0.1, *, mu: float = 1.0, tol: float = 1e-9, max_iter: int = 10_000
) -> Floats:
    """The ordinary graphical lasso: the solver's Theta and Z steps with S held at zero.

    The diagonal is penalised too, as it is by default in R's ``glasso``. Units do not matter:
    multiplying ``M`` and ``rho`` by s divides the answer by s.

    Parameters
    ----------
    M : array-like of shape (p, p)
        A covariance matrix. Labelled rows are put in the order of the columns. One that is not positive
        definite is refused, unless changing each entry by at most ``rho`` can make it so.
    rho : float
        The penalty on the precision matrix, in the units of ``M``.
    mu : float
        The first ADMM step, on the scale of correlations. It changes the speed, not the answer.
    tol : float
        The relative primal and dual residuals at which to stop.
    max_iter : int
        The most passes to make.

    Returns
    -------
    ndarray of shape (p, p)
        The precision matrix, with exact zeros.

    See Also
    --------
    RobustGraphicalLasso : The same, after anomalous entries are split off.

    References
    ----------
    Friedman, Hastie and Tibshirani (2008). Sparse inverse covariance estimation with the graphical lasso.
    Biostatistics.

    Examples
    --------
    >>> from offkilter.glasso import graphical_lasso
    >>> graphical_lasso([[1.0, 0.05], [0.05, 1.0]], rho=0.25).round(3)
    array([[0.8, 0. ],
           [0. , 0.8]])
    """
    matrix, names = symmetric_matrix(M)
    check_number("rho", rho, zero=True)
    check_number("mu", mu)
    check_number("tol", tol)
    check_count("max_iter", max_iter)
    if (variances := np.diag(matrix) + rho).min() <= 0:
        name = names[variances.argmin()]
        problem = (
            argument("M") + f" gives {label(name)} a variance of {-rho:zg} or less, so there is no minimum."
        )
        raise InputError(problem, "Correct its diagonal.", argument="M", place={"row": name, "column": name})
    # The solution's inverse has these variances, so in their units every problem has the same scale.
    unit = np.outer(np.sqrt(variances), np.sqrt(variances))
    scaled, penalty = matrix / unit, rho / unit
    Z = U1 = np.zeros_like(matrix)
    for passes in range(max_iter):
        theta = mirrored(precision_step(mu * (Z - U1) - scaled, mu))
        # These terms of the objective add up to p at its minimum. If they vanish, it falls along t * Theta.
        if (scaled * theta + penalty * np.abs(theta)).sum() <= COLLINEAR * np.trace(theta):
            raise _no_minimum(matrix, rho)
        previous, Z = Z, soft_threshold(theta + U1, penalty / mu)
        U1 = U1 + theta - Z
        primal, change = relative_norm(theta - Z, theta), relative_norm(Z - previous, theta)
        if max(primal, change) < tol:
            return Z / unit
        if passes < ADAPTIVE_PASSES and max(primal, change) > IMBALANCE * min(primal, change):
            factor = 2.0 if primal > change else 0.5
            mu, U1 = mu * factor, U1 / factor
    problem = text("The graphical lasso stopped at ", argument("max_iter", max_iter), ".")
    warn(ConvergenceWarning(problem, text("Raise it, or ", argument("rho"), "."), argument="max_iter"))
    return Z / unit


def _no_minimum(matrix: Floats, rho: float) -> InputError:
    smallest = float(np.linalg.eigvalsh(matrix)[0])
    negative = smallest < -COLLINEAR * np.abs(matrix).max()
    cause = f"has a negative eigenvalue, {number(smallest)}" if negative else "is singular"
    problem = text(argument("M"), f" {cause}, and with ", argument("rho", rho), " there is no minimum.")
    remedy = text("Raise ", argument("rho"), ".")
    if negative:
        remedy = text(
            "Estimate all entries from the same rows, raise ",
            argument("rho"),
            f" above {number(-smallest)}, ",
            "or split off the entries at fault with ",
            call("RobustGraphicalLasso"),
            ".",
        )
    return InputError(problem, remedy, argument="M")
