"""The transform, doubts, reasons and calibration."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

from offkilter import InputError, MatrixDetector
from offkilter.examples import load
from offkilter.robust.transform import YeoJohnson


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def numbers(reason):
    found = re.search(r"is (\S+), (above|below) the expected (\S+) ", reason)
    return float(found[1].replace(",", "")), found[2], float(found[3].replace(",", ""))


@pytest.mark.parametrize("skew", [np.exp, lambda z: np.exp(z) - 7, lambda z: 5 - np.exp(z)])
def test_curves_undo_a_log_normal_distribution_in_any_order_and_units(skew):
    z = normal(500, 20)
    x = skew(z)
    curves = YeoJohnson.fit(x)
    y = curves.forward(x)
    assert min(abs(np.corrcoef(y[:, j], z[:, j])[0, 1]) for j in range(20)) > 0.98
    np.testing.assert_allclose(curves.inverse(y), x)
    np.testing.assert_allclose(YeoJohnson.fit(x[::-1] * 1e-9).forward(x * 1e-9), y * 1e-9)


@pytest.mark.parametrize("side", [1, -1])
def test_outliers_stay_out(side):
    z = normal(500, 20)
    z[:50] += 7 * side
    y = YeoJohnson.fit(np.exp(z)).forward(np.exp(z))
    assert np.median(side * (y[:50] - y[50:].mean(axis=0)) / y[50:].std(axis=0)) > 5


@pytest.mark.filterwarnings("error")
def test_curves_leave_normal_columns_and_bear_awkward_ones():
    assert len(YeoJohnson.fit(normal(200, 400)).columns) < 20
    x = np.exp(normal(3000, 5))
    x[:, 0], x[:, 1], x[:3, 2], x[::2, 3], x[:, 4] = 1, np.nan, [1.7e308, -1.7e308, 0], np.nan, x[:, 4] > 2
    curves = YeoJohnson.fit(x)
    assert curves.columns.tolist() == [2, 3]
    for values in (curves.forward(x), curves.inverse(x)):
        np.testing.assert_array_equal(np.isfinite(values), np.isfinite(x))


@pytest.mark.parametrize(("estimator", "n"), [("mmcd", 40), ("mcd", 150)])
@pytest.mark.parametrize("skewed", [False, True])
def test_the_level_holds_under_the_transform(estimator, n, skewed):
    shares = []
    for seed in range(25):
        x = normal(n + 200, 3, 4, seed=seed) + 2 * normal(3, 4, seed=99)
        x = np.exp(x) if skewed else x + 12
        detector = MatrixDetector(estimator, transform="auto").fit(x[:n])
        shares.append([detector.results_["outlier"].mean(), detector.test(x[n:])["outlier"].mean()])
    assert np.all((np.mean(shares, axis=0) > 0.01) & (np.mean(shares, axis=0) < 0.045))


def test_a_low_cell_is_found_and_explained_in_the_original_units():
    x = 1000 * np.exp(normal(50, 3, 4))
    x[7, 1, 2] = 0.25
    assert 7 not in MatrixDetector().fit(x).ranking()[:5]
    detector = pickle.loads(pickle.dumps(MatrixDetector(transform="auto").fit(x)))
    assert detector.reasons().index[0] == 7
    assert detector.reasons()[7].startswith("row 1 / column 2 is 0.25, below")
    assert 200 < numbers(detector.reasons()[7])[2] < 5000
    np.testing.assert_allclose(detector.explain(x).sum(axis=1), detector.results_["statistic"])
    rescaled = MatrixDetector(transform="auto").fit(x[::-1] * np.outer([1e-6, 1, 30], [1, 5, 1e4, 2]))
    np.testing.assert_allclose(rescaled.results_["pvalue"][::-1], detector.results_["pvalue"], rtol=1e-5)
    with pytest.raises(InputError, match="transform must be"):
        MatrixDetector(transform="log").fit(x)


@pytest.mark.parametrize("estimator", ["mcd", "mmcd"])
def test_a_cell_is_expected_where_its_neighbours_are(estimator):
    x = 50 + 10 * normal(200, 2, 1) + 0.1 * normal(200, 2, 6, seed=1)
    detector = MatrixDetector(estimator).fit(x)
    new = np.full((2, 6), 70.0)
    new[1, 3] = 65
    assert numbers(detector.reasons(new).item()) == (65, "below", pytest.approx(70, abs=0.3))


def test_doubts_name_their_cause():
    ford = load("ford").set_index(["year", "quarter"])
    assert "drift" in MatrixDetector().fit(ford).doubts_[0]
    x = normal(50, 3, 8) + 10
    x[:, 1] = np.exp(x[:, 1])
    assert re.search('row .?1.* skewed.*transform="auto"', MatrixDetector().fit(x).doubts_[0])
    assert not MatrixDetector(transform="auto").fit(x).doubts_
    x = normal(80, 2, 2)
    x[:, 0, 1] = np.arange(80) % 5
    assert "Cell '0 / 1' has few values" in MatrixDetector("mle").fit(x).doubts_[0]


def test_clean_data_raise_no_doubt():
    for seed, n in enumerate([15, 30, 60, 200] * 6):
        x = 6 + normal(n, 3, 4, seed=seed) + normal(n, 1, 1, seed=seed + 100) * (seed % 3) / 2
        assert not MatrixDetector("mle").fit(x).doubts_


def test_calibration_restores_the_level_under_heavy_tails():
    x = np.random.default_rng(0).standard_t(3, size=(6100, 3, 4))
    detector = MatrixDetector().fit(x[:100])
    assert detector.test(x[3100:])["outlier"].mean() > 0.1
    assert 0.015 < detector.calibrate(x[100:3100]).test(x[3100:])["outlier"].mean() < 0.035


def test_the_command_doubts_and_transforms(offkilter):
    z = normal(100, 3, 2)
    z[:20] += 6
    index = pd.MultiIndex.from_product([range(100), ["x", "y", "z"]], names=["unit", "axis"])
    frame = pd.DataFrame(z.reshape(-1, 2), index, ["a", "b"])
    frame.assign(plant=np.repeat(["old", "new"], [60, 240])).to_csv("groups.csv")
    assert "'plant' separates the flags" in offkilter("matrix groups.csv --id unit --by axis").err
    np.exp(frame.iloc[60:]).to_csv("skewed.csv")
    assert "--transform auto" in offkilter("matrix skewed.csv --id unit --by axis").err
    done = offkilter("matrix skewed.csv --id unit --by axis --transform auto --report a.html")
    assert "Doubt" not in done.err and len(done.flagged) <= 6
