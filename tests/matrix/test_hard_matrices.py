"""Fill values, copies, ties, containers and repeated labels."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

from offkilter import DataWarning, ExactFitWarning, InputError, MatrixDetector
from offkilter.matrix import MatrixNormal, gmd, matrix_distance

ESTIMATORS = ["classical", "mcd", "mle", "mmcd"]
ROWS, COLUMNS = ["top", "middle", "bottom"], ["left", "right"]


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def flagged(detector):
    return np.flatnonzero(detector.results_["outlier"]).tolist()


def cube(x):
    return xr.DataArray(x, dims=["day", "level", "side"], coords={"level": ROWS, "side": COLUMNS})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("value", [3e4, 1e7, -9.97e36, 1.7e308])
@pytest.mark.parametrize("where", [np.s_[5], np.s_[5, 1], np.s_[5, 2, 3]])
def test_a_fill_value_is_only_an_outlier(estimator, value, where):
    x = normal(40, 3, 4)
    x[where] = value
    detector = MatrixDetector(estimator, alpha=0.001).fit(x)
    assert flagged(detector) == [5]
    assert not detector.exact_fit_
    assert np.isfinite(detector.explain()).all(axis=None)
    assert detector.test(x[4:6])["statistic"].idxmax() == 1
    assert "nan" not in detector.reasons().item()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_several_fill_values_do_not_hide_each_other(estimator):
    x = normal(60, 3, 4)
    x[[5, 6, 7, 8]], x[9, 0, 0] = 9.97e36, -1.7e308
    detector = MatrixDetector(estimator, alpha=1e-4).fit(x)
    assert flagged(detector) == [5, 6, 7, 8, 9]
    assert np.abs(detector.mean_).max() < 1
    assert ("4 more are like it" in "".join(detector.doubts_)) == (estimator in ("classical", "mle"))
    plt.close(detector.plot())


@pytest.mark.parametrize("estimator", ["mle", "mmcd"])
def test_a_fill_value_in_a_constant_row(estimator):
    x = normal(40, 3, 4)
    x[:, 0], x[5] = 2, 9.97e36
    with pytest.warns(ExactFitWarning, match="39 of 40 matrices row 0 is constant"):
        assert flagged(MatrixDetector(estimator, alpha=0.001).fit(x)) == [5]


@pytest.mark.parametrize("estimator", ["mcd", "mmcd"])
@pytest.mark.parametrize("copies", [20, 30, 45])
def test_copies_flag_few_or_are_named(estimator, copies):
    x = normal(100, 3, 2)
    x[-copies:] = 0
    with warnings.catch_warnings(record=True, action="always") as caught:
        detector = MatrixDetector(estimator).fit(x)
    named = [w for w in caught if issubclass(w.category, DataWarning) and str(100 - copies) in str(w.message)]
    assert named or len(flagged(detector)) <= 8


@pytest.mark.parametrize("estimator", ["mcd", "mmcd"])
@pytest.mark.parametrize("where", [np.s_[:146, 2], np.s_[:146, :, 1], np.s_[:146, 2, 1]])
def test_ties_under_half_flag_few_or_are_named(estimator, where):
    x = normal(300, 3, 2)
    x[where] = 0
    with warnings.catch_warnings(record=True, action="always") as caught:
        detector = MatrixDetector(estimator).fit(cube(x))
    named = [w for w in caught if "bottom" in str(w.message) or "right" in str(w.message)]
    assert named or len(flagged(detector)) <= 24


@pytest.mark.filterwarnings("error")
def test_one_nearly_constant_cell_does_not_shrink_a_kronecker_fit():
    x = normal(100, 4, 6)
    x[1:, 0, 0] = 0
    x[:8] += 5 * normal(8, 4, 6, seed=1) * (np.arange(6) > 0)
    assert set(range(8)) <= set(flagged(MatrixDetector("mmcd").fit(x)))


@pytest.mark.parametrize("estimator", ["mcd", "mmcd"])
def test_matrices_off_an_exact_fit_rank_by_their_distance_from_it(estimator):
    x = normal(60, 2, 3)
    x[:, 1] = 2 * x[:, 0]
    x[[10, 20, 30, 40], 1, 2] += [0.1, 3, 0.01, 1]
    with pytest.warns(ExactFitWarning):
        detector = MatrixDetector(estimator).fit(x)
    assert detector.ranking()[:4].tolist() == [20, 40, 10, 30]
    assert detector.ranking(x[[10, 20, 30]]).tolist() == [1, 0, 2]


@pytest.mark.parametrize(
    "container",
    [
        lambda x: cube(x).isel(level=[2, 0, 1], side=[1, 0]),
        lambda x: cube(x).transpose("side", "day", "level"),
        lambda x: cube(x).to_dataset("side")[["right", "left"]],
        lambda x: [pd.DataFrame(m, ROWS, COLUMNS).iloc[::-1, ::-1] for m in x],
        lambda x: [pl.DataFrame({"right": m[:, 1], "left": m[:, 0]}) for m in x],
        lambda x: {i: pa.table({"right": m[:, 1], "left": m[:, 0]}) for i, m in enumerate(x)},
        lambda x: dict(enumerate(x)),
        lambda x: xr.DataArray(x),
    ],
)
def test_labels_are_matched_in_every_container(container):
    x = normal(20, 3, 2) * [1, 100] + [[0], [50], [900]]
    detector = MatrixDetector().fit(cube(x))
    np.testing.assert_allclose(detector.test(container(x))["statistic"], detector.results_["statistic"])


def test_polars_and_numbers_as_labels():
    x = normal(20, 3, 2) * [1, 100]
    detector = MatrixDetector().fit([pl.DataFrame(m, schema=COLUMNS, orient="row") for m in x])
    assert list(detector.column_labels_) == COLUMNS
    with pytest.raises(InputError, match="lacks the column 'right'"):
        detector.test(pl.DataFrame(x[0], schema=["left", "other"], orient="row"))
    unlabelled = MatrixDetector().fit(x)
    statistic = unlabelled.test(pd.DataFrame(x[0]).iloc[[2, 0, 1], ::-1])["statistic"].item()
    assert statistic == pytest.approx(unlabelled.results_["statistic"][0])


def test_the_distances_match_labels():
    x, mean = (pd.DataFrame(m, ROWS, COLUMNS) for m in normal(2, 3, 2))
    rows = pd.DataFrame(np.diag([1.0, 4, 9]), ROWS, ROWS)
    expected = np.sqrt((((x - mean).to_numpy() / [[1], [2], [3]]) ** 2).sum())
    assert gmd(x, mean.iloc[::-1, ::-1], rows.iloc[::-1, ::-1]) == pytest.approx(expected)
    assert MatrixNormal(mean.iloc[::-1], rows).distance(x) == pytest.approx(expected)
    assert matrix_distance([[3e200, 4e200]], [[0, 0]]) == pytest.approx(5e200)


def test_repeated_labels_are_numbered_and_kept():
    x = normal(30, 3, 2)
    x[7] += 20
    detector = MatrixDetector(alpha=0.001).fit(cube(x).assign_coords(day=["wet", "dry"] * 15))
    assert list(detector.reasons().index) == [(7, "dry")]


def test_an_r_array_whose_names_repeat(offkilter):
    table = offkilter(f"matrix '{Path(__file__).with_name('classes.rds')}' --alpha 0.001").table.reset_index()
    assert table.query("outlier")[["matrix", "label"]].astype(str).to_numpy().tolist() == [["8", "dry"]]


@pytest.mark.parametrize("estimator", ["mcd", "mmcd"])
def test_the_subset_is_the_share_rounded_down(estimator):
    assert MatrixDetector(estimator, support_fraction=0.75).fit(normal(50, 2, 2)).raw_support_.sum() == 37


@pytest.mark.parametrize("estimator", ["classical", "mcd"])
def test_the_data_are_held_once_and_not_shared_with_the_caller(estimator):
    x = normal(40, 2, 2)
    detector = MatrixDetector(estimator).fit(x)
    assert np.shares_memory(detector._data.matrices, detector._estimate.mcd._table.values)
    assert not np.shares_memory(detector._data.matrices, x)


@pytest.mark.parametrize("shape", [(12, 10, 10), (30, 10, 30)])
def test_a_few_copies_change_nothing_in_a_small_sample(shape):
    x, again = normal(*shape, seed=1), [*range(shape[0]), 0, 2, 5]
    x[1:4] += 1.5 * normal(3, *shape[1:], seed=2)
    plain, repeated = (MatrixDetector().fit(data) for data in (x, x[again]))
    np.testing.assert_allclose(repeated.results_["pvalue"], plain.results_["pvalue"][again], rtol=1e-4)
    assert repeated.support_.tolist() == plain.support_[again].tolist()


@pytest.mark.parametrize("estimator", ["mle", "mmcd"])
def test_a_tenth_of_the_matrices_repeated_is_warned_of(estimator):
    x = normal(200, 4, 5)
    x[180:] = x[:20]
    with pytest.warns(DataWarning, match="20 of 200 matrices repeat"):
        MatrixDetector(estimator).fit(x)


def test_a_block_of_cells_tied_in_most_matrices_is_named():
    x = normal(150, 4, 5)
    x[:100, 0, :4] = 0
    with pytest.raises(InputError, match=r"tied in the cells \(0, 0\), \(0, 1\), \(0, 2\), \(0, 3\)"):
        MatrixDetector("mmcd").fit(x)


def test_nearly_collinear_rows_converge_to_rounding():
    x = normal(40, 4, 5)
    x[:, 1] = x[:, 0] + 1e-4 * x[:, 1]
    assert MatrixDetector("mle").fit(x).converged_
