"""Inputs on which the MCD and the MRCD once gave a wrong answer in silence."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from offkilter import MCD, MRCD, DataWarning, ExactFitWarning, InputError

BOTH = pytest.mark.parametrize("detector", [MCD, MRCD])


def flags(fit):
    return np.flatnonzero(fit.results_["outlier"]).tolist()


def correlated(n, p, seed=0):
    rng = np.random.default_rng(seed)
    return 0.3**0.5 * rng.normal(size=(n, p)) + 0.7**0.5 * rng.normal(size=(n, 1))


@pytest.fixture(scope="module")
def spectra():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 200)) + rng.normal(size=(60, 1))
    X[[7, 30, 31], 80:90] += 5
    return X


@pytest.mark.filterwarnings("ignore:.* repeat")
@pytest.mark.parametrize("copied", [[0], [7], [7, 7, 7, 30], list(range(60))])
def test_copies_of_rows_change_no_result_of_a_wide_mrcd(spectra, copied):
    plain, fit = (MRCD(alpha=0.001).fit(X) for X in (spectra, np.vstack([spectra, spectra[copied]])))
    assert flags(plain) == [7, 30, 31]
    assert_allclose(fit.results_["pvalue"], plain.results_["pvalue"].iloc[[*range(60), *copied]], rtol=1e-9)


@pytest.mark.parametrize("noise", [1e-6, 0.1])
def test_a_nearly_repeated_row_hides_no_outlier(spectra, noise):
    twin = spectra[0] + noise * np.random.default_rng(1).normal(size=200)
    assert flags(MRCD(alpha=0.001).fit(np.vstack([spectra, twin]))) == [7, 30, 31]


@BOTH
def test_both_name_the_same_exact_fit(detector):
    X = np.random.default_rng(0).normal(size=(900, 20))
    X[:600, :4] = 0
    said = "600 of 900 rows lie on an exact fit: column 0 = 0; column 1 = 0; column 2 = 0; column 3 = 0."
    with pytest.warns(ExactFitWarning, match=said):
        detector().fit(X)


def test_listing_a_wide_mrcd_forms_no_matrix(monkeypatch):
    fit = MRCD().fit(np.random.default_rng(0).normal(size=(8, 1200)))
    monkeypatch.setattr("offkilter.robust.mrcd.estimate.Target.matrix", lambda *_: pytest.fail("formed"))
    assert "rho_" in dir(fit)
    assert "MRCD" in fit._repr_html_()


@pytest.mark.parametrize(("p", "n_seen", "share"), [(4, 200, 0.2), (4, 200, 0.3), (8, 500, 0.2)])
def test_outliers_in_a_sparse_column_are_found_as_in_the_complete_rows(p, n_seen, share):
    X, planted = correlated(1000, p), int(share * n_seen)
    X[n_seen:, -1] = np.nan
    X[:planted, -1] += 4
    marginal, drop = (MCD(missing=way).fit(X).results_["outlier"] for way in ("marginal", "drop"))
    assert marginal[:planted].mean() >= drop[:planted].mean() - 0.05 > 0.9
    assert marginal[planted:].mean() < 0.04


@pytest.mark.parametrize("transform", [None, "auto"])
@pytest.mark.parametrize("n_missing", [0, 10])
def test_an_infinite_value_is_flagged_and_is_not_missing(n_missing, transform):
    X = np.exp(correlated(100, 3)) if transform else correlated(100, 3)
    X[50 : 50 + n_missing, 0], X[3, 1], X[4, 2] = np.nan, np.inf, -np.inf
    fit = MCD(missing="marginal", transform=transform).fit(X)
    for results in (fit.results_, fit.test(X)):
        assert_array_equal(np.flatnonzero(np.isinf(results["statistic"])), [3, 4])
        assert results["outlier"][[3, 4]].all() and results["outlier"].sum() < 10
    assert fit.explain().loc[3, 1] == np.inf
    assert fit.reasons()[3].startswith("1 is inf")
    assert "inf" in fit.summary()


@pytest.mark.parametrize("missing", ["raise", "drop", "marginal"])
def test_a_total_that_was_set_aside_is_held_to_its_rule(missing):
    frame = pd.DataFrame(correlated(80, 2), columns=["net", "tax"]).eval("total = net + tax")
    if missing != "raise":
        frame.iloc[70:, 1] = np.nan
    with pytest.warns(DataWarning, match="'total' is a linear combination of 'net', 'tax'"):
        fit = pickle.loads(pickle.dumps(MCD(missing=missing).fit(frame)))
    new = pd.DataFrame({"net": 0.1, "tax": 0.2, "total": [0.3, 1e9]})
    with pytest.warns(DataWarning, match="breaking a rule"):
        assert fit.predict(new).tolist() == [1, -1]
        assert np.sign(fit.decision_function(new)).tolist() == [1, -1]
        assert "total is 1,000,000,000" in fit.reasons(new)[1]
    assert fit.explain(new).loc[1, "total"] == np.inf


@BOTH
def test_columns_are_read_by_the_schema_of_the_fit(detector):
    plain = pd.DataFrame(correlated(60, 3).round(3), columns=["a", "b", "c"])
    stored = plain.assign(
        a=[Decimal(str(value)) for value in plain["a"]],
        b=plain["b"].astype(str),
        when=pd.date_range("2024", periods=60, tz="Europe/Paris"),
    )
    with pytest.raises(InputError, match="'when'"):
        detector().fit(stored)
    fit, expected = detector(types={"when": "date"}).fit(stored), detector().fit(plain)
    pd.testing.assert_frame_equal(fit.results_, expected.results_)
    pd.testing.assert_frame_equal(fit.test(stored[:2]), expected.test(plain[:2]))
    with pytest.raises(InputError, match="'c'"):
        fit.test(stored.drop(columns="c"))


def test_a_transformed_mcd_ends_a_pipeline_that_passes_frames():
    frame = pd.DataFrame(np.exp(correlated(60, 2)), columns=["a", "b"])
    pipeline = (
        make_pipeline(StandardScaler(), MCD(transform="auto")).set_output(transform="pandas").fit(frame)
    )
    assert pipeline[-1].explain().columns.tolist() == ["a", "b"]
