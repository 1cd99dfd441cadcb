"""Invariances, error rates and awkward input of MatrixDetector."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from offkilter import ConvergenceWarning, DataWarning, ExactFitWarning, InputError, MatrixDetector

ESTIMATORS = ["classical", "mcd", "mle", "mmcd"]


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def long_frame(x):
    index = pd.MultiIndex.from_product([[f"id{i}" for i in range(len(x))], ["top", "middle", "bottom"]])
    return pd.DataFrame(x.reshape(-1, 2), index=index, columns=["left", "right"])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_order_and_units_change_nothing(estimator):
    x = normal(70, 3, 2)
    x[:7] += 4
    order = np.random.default_rng(1).permutation(70)
    moved = (x * np.outer([1e-5, 1, 1e6], [1e-3, 50]) + [[0], [7], [1e6]])[order]
    before, after = (MatrixDetector(estimator).fit(data).results_ for data in (x, moved))
    np.testing.assert_allclose(after["pvalue"], before["pvalue"][order], rtol=1e-5)


@pytest.mark.parametrize("estimator", ["classical", "mle"])
def test_affine_invariance(estimator):
    x, a, b = normal(40, 3, 2), normal(3, 3, seed=1), normal(2, 2, seed=2)
    before, after = (MatrixDetector(estimator).fit(data).results_ for data in (x, a @ x @ b + 5))
    np.testing.assert_allclose(after["statistic"], before["statistic"], rtol=1e-7)


@pytest.mark.parametrize(
    ("estimator", "shape", "n_samples"),
    [
        ("classical", (20, 3, 4), 120),
        ("mle", (10, 3, 4), 200),
        ("mle", (30, 5, 12), 80),
        ("mmcd", (40, 3, 4), 60),
    ],
)
def test_level_holds_for_fitted_and_new_matrices(estimator, shape, n_samples):
    rates = []
    for seed in range(n_samples):
        detector = MatrixDetector(estimator).fit(normal(*shape, seed=seed))
        new = detector.test(normal(100, *shape[1:], seed=seed + 1000))
        rates.append([detector.results_["outlier"].mean(), new["outlier"].mean()])
    assert np.all((np.mean(rates, axis=0) > 0.015) & (np.mean(rates, axis=0) < 0.04))


@pytest.mark.parametrize("n", [50, 2000])
def test_mmcd_finds_forty_percent_that_mask_each_other(n):
    x, planted = normal(n, 6, 10), np.arange(n) < 0.4 * n
    x[planted] += 2 * normal(6, 10, seed=1)
    flags = {name: MatrixDetector(name).fit(x).results_["outlier"] for name in ("mle", "mmcd")}
    assert flags["mmcd"][planted].all()
    assert flags["mmcd"][~planted].mean() < 0.1
    assert flags["mle"][planted].mean() < 0.9


@pytest.mark.parametrize(("shape", "chosen"), [((60, 3, 4), "mcd"), ((59, 3, 4), "mmcd"), ((7, 3, 4), "mle")])
def test_auto_says_what_it_chose(shape, chosen):
    detector = MatrixDetector().fit(normal(*shape))
    assert detector.estimator_ == chosen
    assert f"{chosen} ({shape[0]} observations of 12 cells" in detector.summary()


def test_labels_are_kept_and_new_data_is_aligned_by_them():
    x = normal(20, 3, 2)
    x[4, 2, 0] += 30
    frame = long_frame(x)
    detector = MatrixDetector().fit(frame)
    assert detector.results_["statistic"].idxmax() == "id4"
    assert detector.explain().loc["id4"].idxmax() == ("bottom", "left")
    one = detector.test(frame.loc["id4"].iloc[::-1, ::-1])
    assert one["statistic"].item() == pytest.approx(detector.results_.loc["id4", "statistic"])
    as_dict = MatrixDetector().fit({name: frame.loc[name] for name in detector.results_.index})
    np.testing.assert_allclose(as_dict.results_["pvalue"], detector.results_["pvalue"])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_missing_values_are_named_or_left_untested(estimator):
    frame = long_frame(normal(30, 3, 2)).drop(index=("id9", "top"))
    frame.loc[("id3", "middle"), "right"] = np.inf
    with pytest.raises(
        InputError, match=r"infinite value .* observation 'id3', row 'middle', column 'right'"
    ):
        MatrixDetector(estimator).fit(frame)
    detector = MatrixDetector(estimator, missing="drop", fdr=True).fit(frame)
    assert list(detector.results_.query("not tested").index) == ["id3", "id9"]
    assert detector.explain().loc["id3"].isna().all()
    assert not detector.test(frame.loc[["id3"]])["tested"].any()
    assert "2 untested" in detector.summary()


@pytest.mark.parametrize("estimator", ["mle", "mmcd"])
def test_redundant_rows_and_columns_are_set_aside(estimator):
    x = normal(30, 3, 3)
    padded = np.concatenate([x, np.full((30, 1, 3), 0.1)], axis=1)
    padded = np.concatenate([padded, padded[:, :, :2].sum(axis=2, keepdims=True)], axis=2)
    with pytest.warns(DataWarning, match="row 3 is constant; column 3 is a linear combination of 0, 1"):
        detector = MatrixDetector(estimator).fit(padded)
    assert not detector.exact_fit_
    assert np.linalg.matrix_rank(detector.column_covariance_) == 3
    plain = MatrixDetector(estimator).fit(x)
    np.testing.assert_allclose(detector.results_["pvalue"], plain.results_["pvalue"], rtol=1e-6)


@pytest.mark.parametrize("estimator", ["mcd", "mmcd"])
@pytest.mark.parametrize("slope", [0, 2])
def test_exact_fit_is_reported_and_the_rest_flagged(estimator, slope):
    x = normal(40, 2, 3)
    x[:30, 1] = slope * x[:30, 0]
    x[30:, 1] += 100
    with pytest.warns(ExactFitWarning, match="30 of 40"):
        detector = MatrixDetector(estimator).fit(x)
    assert detector.exact_fit_
    assert list(np.flatnonzero(np.isinf(detector.results_["statistic"]))) == list(range(30, 40))
    assert detector.results_["outlier"][30:].all()
    assert np.isinf(detector.explain(by="row")[1][30:]).all()
    plt.close(detector.plot())


def test_an_extreme_value_is_only_an_outlier():
    x = normal(30, 3, 4)
    x[5] *= 1e15
    x[6, 1, 2] = 1e100
    detector = MatrixDetector("mmcd", alpha=1e-6).fit(x)
    assert list(detector.results_.query("outlier").index) == [5, 6]
    assert not detector.exact_fit_


def test_symmetric_matrices_get_a_warning():
    with pytest.warns(DataWarning, match="symmetric"):
        MatrixDetector().fit([np.corrcoef(normal(4, 30, seed=seed)) for seed in range(30)])


def test_iteration_limit_warns():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not MatrixDetector("mle", max_iter=2).fit(normal(40, 3, 4)).converged_


def test_later_changes_to_the_input_do_not_reach_the_fit():
    x = normal(20, 3, 2)
    detector = MatrixDetector().fit(x)
    x += 100
    np.testing.assert_allclose(detector.explain().sum(axis=1), detector.results_["statistic"])


@pytest.mark.parametrize(
    ("options", "data", "message"),
    [
        ({}, normal(20, 4), "use MCD"),
        ({}, pd.DataFrame(normal(20, 4)), "index of two levels"),
        ({}, [np.eye(2), np.eye(3)], "differ in shape"),
        ({}, np.empty((0, 2, 2)), "empty"),
        ({}, normal(3, 3, 4), "Too few observations"),
        ({}, np.ones((20, 3, 4)), "identical"),
        ({}, long_frame(normal(9, 3, 2)).iloc[[0, 0, 1, 2]], "'id0' of X has row 'top' twice"),
        ({}, long_frame(normal(9, 3, 2)).assign(right="high"), "Column 'right' of X is not numeric"),
        ({"estimator": "mcd"}, normal(12, 3, 4), "at least 14 .* estimator=.mmcd"),
        ({"estimator": "robust"}, normal(20, 3, 4), "estimator must be one of"),
        ({"estimator": "mle", "cutoff": "beta"}, normal(20, 3, 4), "no cutoff 'beta'"),
        ({"reweight": False}, normal(20, 3, 4), 'cutoff="chi2"'),
        ({"support_rule": "R"}, normal(20, 3, 4), "support_rule"),
        ({"types": {0: "text"}}, normal(20, 3, 4), "is an array"),
        ({"support_fraction": 0.2}, normal(20, 3, 4), "support_fraction"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, data, message):
    with pytest.raises(InputError, match=message):
        MatrixDetector(**options).fit(data)
