"""Gaps, skewed columns, ties, reasons and doubts, in the library and in the command."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from offkilter import MCD, DataWarning, ExactFitWarning, InputError
from offkilter.plots.distances import index_plot
from studies.robust.designs import marginal_rates, sample_with_gaps

pytestmark = pytest.mark.filterwarnings("error")


def correlated(n=200, p=4, gaps=0, seed=0):
    return pd.DataFrame(sample_with_gaps(n, p, gaps, np.random.default_rng(seed)), columns=list("abcde")[:p])


@pytest.mark.parametrize("gaps", [0.2, None], ids=["some", "in every row"])
def test_a_row_with_missing_values_is_measured_in_the_columns_it_has(gaps):
    X = correlated(gaps=gaps)
    X.loc[:39, "a"] += 7
    X.iloc[-1] = np.nan
    fit = MCD(missing="marginal").fit(X)
    results = fit.results_
    for row in range(0, 199, 9):
        seen = X.iloc[row].notna().to_numpy()
        centred = (X.iloc[row].to_numpy() - fit.location_)[seen]
        distance = centred @ np.linalg.solve(fit.covariance_[np.ix_(seen, seen)], centred)
        assert results["statistic"][row] == pytest.approx(distance)
    assert_array_equal(results["tested"], X.notna().any(axis=1))
    assert results["outlier"][:40][X["a"].notna()].all() and results["outlier"][40:].mean() < 0.06
    assert_allclose(fit.explain().sum(axis=1, skipna=False), results["statistic"])
    assert_array_equal(fit.predict(X) == -1, results["outlier"])
    pd.testing.assert_frame_equal(fit.test(X), results)
    shuffled = MCD(missing="marginal").fit(X.sample(frac=1, random_state=0) * [1e-6, 1, 1e4, 1] + 3)
    pd.testing.assert_frame_equal(shuffled.results_.sort_index(), results, rtol=1e-5)
    assert "nan" not in " ".join(fit.reasons())
    plt.close(fit.plot())


@pytest.mark.parametrize("gaps", [0.3, None])
def test_the_level_with_missing_values(gaps):
    rates = marginal_rates(300, 4, gaps, 15, np.random.default_rng(0))[:, :, 1]
    assert_allclose(rates.mean(axis=0), 0.025, atol=0.008)  # Over three standard errors.


def test_complete_data_are_fitted_as_ever_and_can_test_rows_with_missing_values():
    X = correlated(1000)
    fit = MCD(missing="marginal").fit(X)
    pd.testing.assert_frame_equal(fit.results_, MCD().fit(X).results_)
    assert fit.test(correlated(4000, gaps=None, seed=1))["outlier"].mean() == pytest.approx(0.025, abs=0.012)


def test_missing_values_keep_relations_ties_and_fill_values():
    X = correlated(p=3)
    X = X.assign(total=X["a"] + X["b"]).mask(correlated(gaps=0.15, seed=1).isna().to_numpy())
    X.loc[X["c"].first_valid_index(), "c"] = 1.7e308
    with pytest.warns(DataWarning, match="'total' is a linear combination"):
        fit = MCD(alpha=1e-4, missing="marginal").fit(X)
    assert_array_equal(fit.results_["outlier"], X["c"] > 1e9)
    assert fit.results_["statistic"][X[["a", "b", "c"]].isna().all(axis=1)].tolist() == [0, 0]
    assert_array_equal(fit.predict(X) == -1, X["c"] > 1e9)
    X = correlated()
    X.loc[:149, "d"] = 0
    X = X.mask(correlated(gaps=0.3, seed=1).isna())
    with pytest.warns(ExactFitWarning, match="'d' = 0"):
        fit = MCD(missing="marginal").fit(X)
    assert_array_equal(np.isinf(fit.results_["statistic"]), X["d"].abs() > 0)


def test_a_nearly_empty_column_is_refused_by_name():
    X = correlated()
    X.loc[3:, "c"] = np.nan
    with pytest.raises(InputError, match="Too few values in column 'c'"):
        MCD(missing="marginal").fit(X)


def test_dropped_rows_raise_a_doubt_that_names_the_column():
    X = correlated()
    X.loc[:99, "c"] = np.nan
    (doubt,) = MCD(missing="drop").fit(X).doubts_
    assert doubt.place == {"column": "c"} and 'missing="marginal"' in doubt.remedy


def test_a_transform_restores_the_level_and_explains_in_original_units():
    X = 100 * np.exp(correlated(600))
    X.loc[0] = [100, 100, 100, 20_000]
    plain, fit = MCD().fit(X), MCD(transform="auto").fit(X)
    assert plain.results_["outlier"].mean() > 0.2 and 'transform="auto"' in plain.doubts_[0]
    assert fit.results_["outlier"].mean() < 0.05 and fit.doubts_ == []
    opening, _, expected = fit.reasons()[0].partition(" (")[0].rpartition(" ")
    assert opening == "d is 20,000, above the expected" and float(expected) == pytest.approx(100, rel=0.15)
    pd.testing.assert_frame_equal(fit.test(X), fit.results_)


def test_expected_values_rest_on_the_unblamed_columns():
    fit = MCD().fit(correlated(2000))
    observed, expected = fit._compare(pd.DataFrame([[9.0, -7, 1, 1]], columns=list("abcd")), np.array([0]))
    slopes = np.linalg.solve(fit.covariance_[2:, 2:], fit.covariance_[2:, :2])
    assert observed.iloc[0].tolist() == [9, -7, 1, 1]
    assert_allclose(expected.iloc[0, :2], fit.location_[:2] + (1 - fit.location_[2:]) @ slopes)


def test_rows_off_an_exact_fit_rank_by_how_far_off():
    X = correlated(60, 2).assign(c=0.0)
    X.loc[:3] = [[0, 0, c] for c in (1.0, 30, -4, 200)]
    with pytest.warns(ExactFitWarning, match="MRCD.*Scanner"):
        fit = MCD().fit(X)
    assert fit.ranking()[:4].tolist() == [3, 1, 2, 0]
    assert fit.reasons()[2] == "c is -4, below the expected 0 (100%)"


@pytest.mark.parametrize("count", [105, 146])
def test_ties_under_half_are_named(count):
    X = correlated(300, 3)
    X.loc[: count - 1] = X.loc[: count - 1].assign(c=0.0)
    with pytest.warns(DataWarning, match=f"Column 'c' is 0 in {count} of 300 rows") as caught:
        MCD().fit(X)
    assert caught[0].message.place == {"column": "c"}


@pytest.mark.parametrize("count", [18, 30, 45])
def test_a_repeated_row_is_named(count):
    X = correlated(100, 3)
    X.iloc[-count:] = 0
    with pytest.warns(DataWarning, match=f"{count} of 100 rows repeat row {100 - count} exactly"):
        MCD().fit(X)


def test_rounding_and_real_outliers_are_no_ties():
    X = correlated(400).round(1)
    X.loc[:79, "a"] += 9
    assert MCD().fit(X).results_["outlier"][:80].all()


def test_a_plot_of_many_points_draws_few_but_keeps_the_extremes():
    distances = np.abs(np.random.default_rng(0).normal(size=300_000))
    figure, ax = plt.subplots()
    index_plot(ax, distances, 3)
    drawn = np.concatenate([line.get_ydata() for line in ax.lines if line.get_marker() != "None"])
    plt.close(figure)
    assert len(drawn) < len(distances) / 2 and drawn.max() == distances.max()


def test_the_command_with_missing_values_a_transform_and_trusted_rows(offkilter):
    new = np.exp(correlated(50, 3, gaps=0.1, seed=1))
    new.loc[0] = [1, 1, 5000]
    new.assign(note="x").to_csv("new.csv", index=False)
    np.exp(correlated(800, 3))[["c", "a", "b"]].to_csv("trusted.csv", index=False)
    offkilter(
        "table new.csv --missing marginal --transform auto --reference trusted.csv -o out.csv --report r.html"
    )
    results = pd.read_csv("out.csv")
    assert results["tested"].equals(new.notna().any(axis=1)) and results["outlier"][1:].sum() <= 4
    assert results["pvalue"][0] == pytest.approx(1 / 401) and results["reason"][0].startswith(
        "c is 5,000, above"
    )


def test_the_command_points_a_wide_table_to_the_regularised_fit(offkilter):
    pd.DataFrame(np.random.default_rng(0).normal(size=(12, 20))).add_prefix("x").to_csv(
        "wide.csv", index=False
    )
    error = offkilter("table wide.csv").error
    assert "`offkilter table --regularise`" in error and "`offkilter scan`" in error
    assert offkilter("table wide.csv --regularise").status == 0
    error = offkilter("table wide.csv --regularise --transform auto").error
    assert "--transform auto does not go with --regularise" in error


def test_a_fit_needs_no_compiler():
    fit = "import numpy, offkilter, sys; offkilter.MCD().fit(numpy.random.rand(300, 7)).summary()"
    subprocess.run([sys.executable, "-c", fit + "; assert 'numba' not in sys.modules"], check=True)
