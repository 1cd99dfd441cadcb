"""Maximum likelihood for a mean that is not linear in its parameters."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

from offkilter import ConvergenceWarning, InputError
from offkilter.edgewise import as_graph, edgewise_mle, edgewise_nonlinear_mle, sample_signal

GRAPH = as_graph(nx.grid_2d_graph(10, 10))
Z = np.random.default_rng(0).uniform(-1, 1, (100, 2))
X = Z @ [[2.0, 1.0], [0.5, 3.0]] + sample_signal(GRAPH, [[1, 0.7], [0.7, 1]], random_state=1).to_numpy()


def test_other_parameters_for_a_linear_mean_give_the_same_fit():
    fit, linear = (
        edgewise_nonlinear_mle(GRAPH, X, lambda t: Z @ np.exp(t), np.zeros((2, 2))),
        edgewise_mle(GRAPH, X, Z),
    )
    assert_allclose(np.exp(fit.coef), linear.coef, rtol=1e-5)
    assert_allclose(fit.statistic, linear.statistic, atol=1e-4)


def test_a_shared_parameter_minimises_the_determinant():
    """Least squares without the covariance's weights would give another value."""

    def mean(theta):
        return np.sinh(theta * Z)

    fit = edgewise_nonlinear_mle(GRAPH, X, mean, 1.0)
    for shift in (-1e-3, 1e-3):
        assert edgewise_mle(GRAPH, X - mean(fit.coef + shift)).objective > fit.objective
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        edgewise_nonlinear_mle(GRAPH, X, mean, 1.0, max_iter=1)


@pytest.mark.parametrize("mean", [lambda theta: theta * Z[:, 0], lambda theta: Z * np.nan, Z])
def test_a_bad_mean_is_refused(mean):
    with pytest.raises(InputError, match="mean"):
        edgewise_nonlinear_mle(GRAPH, X, mean, 1.0)
