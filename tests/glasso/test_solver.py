"""The iteration against the authors' software, R, and its own definition."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.glasso import indefinite_matrix, plain_numpy
from offkilter import ConvergenceWarning, InputError, RobustGraphicalLasso
from offkilter.glasso import graphical_lasso
from offkilter.glasso.solver.spectral import mirrored, precision_step, project
from studies.glasso.designs import contaminated

REFERENCE = Path(__file__).parents[2] / "data" / "reference" / "glasso"


def stored(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


@pytest.mark.parametrize("structure", [1, 2, 3])
def test_matches_the_authors_software(structure):
    case = stored(f"structure{structure}")
    fit, expected = RobustGraphicalLasso(case["rho"], case["lam"]).fit_covariance(case["m"]), case["expected"]
    for name in ("precision", "covariance", "anomaly"):
        assert_allclose(getattr(fit, f"{name}_"), expected[name], rtol=0, atol=1e-8)
    assert fit.converged_
    assert fit.n_iter_ == len(fit.history_) == expected["iterations"]
    assert_allclose(fit.history_.iloc[-1, 1:], [expected["delta1"], expected["delta2"]], rtol=1e-4)
    assert len(fit.results_) == np.count_nonzero(np.triu(expected["anomaly"], 1))


@pytest.mark.parametrize(
    ("structure", "definite", "p", "rho", "lam"),
    [
        (1, False, 130, 0.1, 4),
        (2, True, 65, 2, 1),
        (3, False, 34, 0.001, 36),
        (2, False, 2, 0.1, 2),
    ],
)
def test_iterates_equal_those_of_full_eigendecompositions(structure, definite, p, rho, lam):
    sample = contaminated(structure, p, 10_000, 1000, np.random.default_rng(0))
    M = sample.observed if definite else indefinite_matrix(structure, p, 10_000)
    fit = RobustGraphicalLasso(rho, lam).fit_covariance(M)
    *matrices, passes = plain_numpy(M, rho, lam)
    assert fit.n_iter_ == passes
    assert_allclose([fit.precision_, fit.covariance_, fit.anomaly_], matrices, rtol=0, atol=1e-8)


def test_first_pass_of_the_printed_algorithm_by_hand():
    # From F = 0 and S = M: Theta = I / sqrt(mu), F projects -Theta / mu to zero, and S cuts M by lam / mu.
    with pytest.warns(ConvergenceWarning):
        fit = RobustGraphicalLasso(0.1, 1, algorithm="printed", max_iter=1).fit_covariance([[9, 7], [7, 4]])
    assert_allclose(fit.precision_, np.eye(2) / np.sqrt(0.2), atol=1e-12)
    assert_allclose(fit.sparse_precision_, np.eye(2) * (1 / np.sqrt(0.2) - 0.5), atol=1e-12)
    assert_allclose(fit.covariance_, 0, atol=1e-12)
    assert_allclose(fit.anomaly_, [[4, 2], [2, 0]], atol=1e-12)


def test_printed_algorithm_finds_the_same_pairs_in_more_passes():
    M = indefinite_matrix(2, 20, 10_000)
    fits = [RobustGraphicalLasso(lam=4, algorithm=name).fit_covariance(M) for name in ("authors", "printed")]
    assert fits[1].converged_
    assert fits[1].n_iter_ > 1.5 * fits[0].n_iter_
    for fit in fits:
        assert sorted(fit.results_[["source", "target"]].to_numpy().tolist()) == [
            [i, i + 1] for i in range(19)
        ]


def test_graphical_lasso_matches_r():
    case = stored("r_glasso")
    for fit in case["fits"]:
        precision = graphical_lasso(case["m"], fit["rho"], tol=1e-11)
        assert_allclose(precision, fit["precision"], rtol=0, atol=1e-8)
        assert np.array_equal(precision == 0, np.array(fit["precision"]) == 0)


def test_graphical_lasso_warns_at_its_limit():
    with pytest.warns(ConvergenceWarning, match="max_iter=2"):
        graphical_lasso(stored("r_glasso")["m"], max_iter=2)


INDEFINITE = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])


@pytest.mark.parametrize("units", [1, 1e-9, 1e9])
@pytest.mark.parametrize("rho", [0, 0.01, 0.26])
def test_graphical_lasso_refuses_a_matrix_without_a_minimum(rho, units):
    with pytest.raises(InputError, match=r"negative eigenvalue, -(0\.)?8.*no minimum.*raise rho above"):
        graphical_lasso(INDEFINITE * units, rho * units)


def test_graphical_lasso_solves_an_indefinite_matrix_that_rho_can_repair():
    # Moving every entry by rho raises the eigenvalue of -0.8 by 3 rho.
    precision = graphical_lasso(INDEFINITE, 0.28)
    assert_allclose(np.linalg.inv(precision), INDEFINITE + 0.28 * np.sign(precision), atol=1e-5)


def test_graphical_lasso_needs_a_penalty_for_a_singular_matrix():
    M = np.cov(np.random.default_rng(0).normal(size=(8, 5)))
    assert np.linalg.eigvalsh(graphical_lasso(M, 0.01))[0] > 0
    with pytest.raises(InputError, match="is singular"):
        graphical_lasso(M, 0)


SPECTRA = {
    "spread": np.linspace(-50, 20, 70),
    "repeated": np.repeat([-3.0, -1, 0, 2], 10),
    "nearly repeated": np.r_[-1 - 1e-8 * np.arange(10), -2 - 1e-13 * np.arange(5), np.ones(20)],
    "graded": np.r_[-np.geomspace(1e-12, 1e3, 20), np.geomspace(1e-12, 1e3, 20)],
    "ill-conditioned": np.linspace(-1e6, 1e5, 33),
    "negative": -np.arange(1.0, 9),
    "positive": np.arange(1.0, 9),
    "zero": np.zeros(5),
    "two": np.array([-1.0, 2]),
    "large blocks": np.linspace(-9, 9, 515),
}


@pytest.mark.parametrize("rotated", [True, False])
@pytest.mark.parametrize("name", SPECTRA)
def test_matrix_functions_on_a_known_spectrum(name, rotated):
    values, mu = SPECTRA[name], 0.7
    p = len(values)
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(p, p)))[0] if rotated else np.eye(p)
    matrix, atol = (basis * values) @ basis.T, 1e-12 * max(1, np.abs(values).max())

    projected = matrix.copy()
    project(projected, np.empty((p, p)))
    assert_allclose(mirrored(projected), (basis * np.maximum(values, 0)) @ basis.T, rtol=0, atol=atol)

    theta = mirrored(precision_step(matrix.copy(), mu))
    roots = (values + np.sqrt(values**2 + 4 * mu)) / (2 * mu)
    assert_allclose(theta, (basis * roots) @ basis.T, rtol=0, atol=atol)
    assert np.linalg.eigvalsh(theta)[0] > 0
