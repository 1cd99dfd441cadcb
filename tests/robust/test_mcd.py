import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from offkilter import MCD, InputError

CUTOFFS = ["auto", "chi2", "beta", "hardin-rocke", "hardin-rocke-simulated"]


def sample(n=80, p=3, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    X[: n // 10, -1] += 5 + 2 * p**0.5
    return X @ np.triu(np.ones((p, p)))


def mahalanobis(X, location, covariance):
    return np.sum((X - location) * np.linalg.solve(covariance, (X - location).T).T, axis=1)


@pytest.mark.parametrize("reweight", [True, False])
@pytest.mark.parametrize("cutoff", CUTOFFS)
def test_results_agree_with_the_estimates(cutoff, reweight):
    X = sample(150)
    fit = MCD(0.05, algorithm="deterministic", cutoff=cutoff, reweight=reweight).fit(X)
    statistic, flagged = fit.results_["statistic"], fit.results_["outlier"]
    assert_allclose(statistic, mahalanobis(X, fit.location_, fit.covariance_))
    assert_allclose(fit.location_, X[fit.support_].mean(axis=0))
    assert_allclose(fit.explain().sum(axis=1), statistic)
    assert_array_equal(flagged, statistic >= fit.cutoff_)
    assert_array_equal(flagged, fit.predict(X) == -1)
    pd.testing.assert_frame_equal(fit.test(X), fit.results_)
    assert flagged[:15].mean() > 0.9


def test_the_raw_rule_of_the_matrix_paper():
    X = sample()
    fit = MCD(cutoff="hardin-rocke", reweight=False).fit(X)
    plain = np.cov(X[fit.raw_support_], rowvar=False, bias=True)
    assert_allclose(fit.covariance_, plain)
    assert fit.raw_log_determinant_ == pytest.approx(np.linalg.slogdet(plain)[1])


def test_the_full_sample_gives_the_classical_nulls():
    X, new = sample(30), sample(5, seed=1)
    fit = MCD(support_fraction=1, reweight=False, cutoff="beta").fit(X)
    assert_allclose(fit.covariance_, np.cov(X, rowvar=False))
    assert_allclose(fit.results_["pvalue"], stats.beta.sf(fit.results_["statistic"] * 30 / 29**2, 1.5, 13))
    hotelling = mahalanobis(new, X.mean(axis=0), fit.covariance_) * 30 * 27 / (31 * 29 * 3)
    assert_allclose(fit.test(new)["pvalue"], stats.f.sf(hotelling, 3, 27))


@pytest.mark.parametrize("p", [1, 4])
def test_estimates_are_consistent(p):
    fit = MCD().fit(np.random.default_rng(0).normal(size=(100_000, p)))
    assert_allclose(fit.covariance_, np.eye(p), atol=0.015)
    assert_allclose(fit.raw_covariance_, np.eye(p), atol=0.06)
    assert fit.results_["outlier"].mean() == pytest.approx(0.025, abs=0.002)


@pytest.mark.parametrize(("n", "p"), [(18, 3), (100, 1), (100, 2), (100, 25), (250, 40), (3000, 4)])
@pytest.mark.parametrize("rounded", [False, True])
def test_row_order_and_units_change_nothing(n, p, rounded):
    rng = np.random.default_rng(1)
    X = sample(n, p).round(1) if rounded else sample(n, p)
    order, units = rng.permutation(n), 10.0 ** rng.integers(-8, 9, p)
    results = MCD().fit(X).results_.to_numpy(float)
    assert_array_equal(MCD().fit(X[order]).results_.to_numpy(float), results[order])
    for changed in (X * 1e-5, (X + 50) * units):
        assert_allclose(MCD().fit(changed).results_.to_numpy(float), results, rtol=1e-6, atol=1e-12)


def test_affine_equivariance():
    X, mixing = sample(20), np.random.default_rng(1).normal(size=(3, 3))
    fit, mixed = MCD().fit(X), MCD().fit(X @ mixing + 4)
    assert_allclose(mixed.location_, fit.location_ @ mixing + 4)
    assert_allclose(mixed.covariance_, mixing.T @ fit.covariance_ @ mixing)


def test_deterministic_ignores_the_seed():
    X = sample(3000, 4)
    first, second = (MCD(algorithm="deterministic", random_state=seed).fit(X) for seed in (1, None))
    pd.testing.assert_frame_equal(first.results_, second.results_, check_exact=True)


def test_explain_blames_the_shifted_column_by_name():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 3)), columns=list("abc"))
    fit = MCD().fit(frame)
    new = pd.DataFrame({"c": [0.0, 0.1], "a": [0.2, 9.0], "b": [-9.0, 0.0], "note": "x"}, index=["u", "v"])
    assert fit.explain(new).idxmax(axis=1).to_dict() == {"u": "b", "v": "a"}
    assert fit.test(new)["outlier"].all()
    assert fit.test(frame.iloc[7])["statistic"].item() == pytest.approx(fit.results_["statistic"][7])


def test_false_discovery_rate():
    X = sample(400)
    fit = MCD(alpha=0.05, fdr=True).fit(X)
    assert_array_equal(fit.results_["outlier"], stats.false_discovery_control(fit.results_["pvalue"]) <= 0.05)
    assert_array_equal(fit.results_["outlier"], fit.results_["statistic"] >= fit.cutoff_)
    assert_array_equal(fit.results_["outlier"], fit.predict(X) == -1)


def test_later_edits_to_the_data_do_not_reach_the_fit():
    X = sample()
    fit = MCD().fit(X)
    before = fit.explain()
    X[:] = 0
    pd.testing.assert_frame_equal(fit.explain(), before)


@pytest.mark.parametrize(
    "arguments",
    [{"alpha": 5}, {"support_fraction": 0.3}, {"algorithm": "best"}, {"cutoff": "f"}, {"random_state": -1}],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        MCD(**arguments).fit(sample())


def test_pipeline_and_sign_convention():
    X, new = sample(), np.array([[0.0, 0, 0], [0, 0, 30]])
    pipeline = make_pipeline(StandardScaler(), MCD()).fit(X)
    assert pipeline.predict(new).tolist() == [1, -1]
    assert_allclose(pipeline.score_samples(new), -MCD().fit(X).test(new)["statistic"])
    assert_array_equal(pipeline.fit_predict(X) == -1, MCD().fit(X).results_["outlier"])


@pytest.mark.filterwarnings("ignore::offkilter.DataWarning")
@pytest.mark.parametrize("kind", ["plain", "far", "exact", "identical"])
def test_plot_draws_every_row_and_keeps_labels_literal(kind):
    X = sample(40)
    if kind == "far":
        X[0] = 1e9
    elif kind != "plain":
        X[5:, : 1 if kind == "exact" else 3] = 0
    figure = MCD().fit(pd.DataFrame(X, [f"$r_{{{i}$" for i in range(40)], ["$a^$", "b", "c"])).plot()
    figure.canvas.draw()
    for ax in figure.axes[:3]:
        heights = np.concatenate([line.get_ydata() for line in ax.lines if line.get_marker() != "None"])
        assert len(heights) == 40
        assert ((ax.get_ylim()[0] <= heights) & (heights <= ax.get_ylim()[1])).all()
    plt.close(figure)
