import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from offkilter.mixed import MixedDetector
from studies.mixed.residuals import statsmodels_residuals


@pytest.mark.parametrize("homogeneous", [False, True])
def test_residuals_are_those_of_statsmodels(train, expected, homogeneous):
    rows = train[:150]
    ours = MixedDetector(expected["edges"], homogeneous).fit(rows).studentized_residuals()["residual"]
    assert list(ours) == list("uvwx")
    for name in "vx":
        assert_allclose(ours[name], statsmodels_residuals(rows, name, expected["parents"][name], homogeneous))


@pytest.mark.parametrize("homogeneous", [False, True])
def test_a_new_row_has_the_residuals_that_it_would_have_among_the_fitted(train, edges, homogeneous):
    among = MixedDetector(edges, homogeneous).fit(train).studentized_residuals()
    apart = MixedDetector(edges, homogeneous).fit(train[1:]).studentized_residuals(train[:1])
    pd.testing.assert_frame_equal(apart, among[:1])


def test_one_column_gives_the_t_test_of_a_new_value(rng):
    values = rng.normal(size=8)
    found = (
        MixedDetector([]).fit(pd.DataFrame({"x": values})).studentized_residuals(pd.DataFrame({"x": [-3.0]}))
    )
    test = stats.ttest_ind([-3.0], values)
    assert_allclose(found.iloc[0], [test.statistic, test.df, test.pvalue])


def test_a_residual_needs_a_value_and_a_cell(train, new, expected):
    train.loc[:49, "x"] = new.loc[0, "x"] = np.nan
    new.loc[1, "c"] = "never seen"
    detector = MixedDetector(expected["edges"], missing="marginal").fit(train)
    absent = detector.studentized_residuals(new)["pvalue"].isna().stack()
    assert absent.index[absent].tolist() == [(0, "x"), (1, "w")]
    own = detector.studentized_residuals()["residual", "x"]
    assert own[:50].isna().all()
    assert_allclose(own[50:], statsmodels_residuals(train[50:], "x", ["v"]))


def test_a_table_of_categories_has_no_residuals(train):
    assert MixedDetector().fit(train[["a", "b"]]).studentized_residuals().shape == (400, 0)
