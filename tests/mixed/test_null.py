import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from offkilter import InputError
from offkilter.mixed import MixedDetector, learn_graph, random_table


@pytest.mark.parametrize(("null", "df"), [("exact", 9), ("paper", 10)])
def test_the_null_of_one_column_is_the_beta_distribution(rng, null, df):
    detector = MixedDetector([], n_simulations=200_000, null=null).fit(
        pd.DataFrame({"x": rng.normal(size=10)})
    )
    found, ratio = detector.null_distribution(pd.DataFrame({"x": [0.0]})), stats.beta(df / 2, 0.5)
    deviances = np.array([0.1, 1, 4, 9])
    assert_allclose(found.cdf(deviances), ratio.sf(np.exp(-deviances / 11)), atol=0.004)
    assert found.critical_value(0.1) == pytest.approx(-11 * np.log(ratio.ppf(0.1)), rel=0.015)


@pytest.mark.parametrize("columns", ["abcduvwx", "abc"])
@pytest.mark.parametrize("options", [{}, {"robust": True}, {"missing": "marginal"}, {"null": "paper"}])
def test_critical_values_and_nulls_agree_with_the_test(train, rng, columns, options):
    rows = train[list(columns)]
    if "missing" in options:
        rows = rows.mask(rng.random(rows.shape) < 0.05)
    detector, new = MixedDetector(alpha=0.2, n_simulations=999, **options).fit(rows[:60]), rows[60:160]
    for given, results in ((None, detector.results_), (new, detector.test(new))):
        assert results["outlier"].any()
        assert_array_equal(results["statistic"] > detector.critical_values(given), results["outlier"])
    for row in new.index[:3]:
        null = detector.null_distribution(new.loc[[row]])
        assert null.pvalue(null.observed) == results.loc[row, "pvalue"]


def test_the_null_of_the_fitted_rows_gives_their_pvalues(train):
    detector = MixedDetector().fit(train[:80])
    assert_allclose(
        detector.null_distribution().pvalue(detector.results_["statistic"]), detector.results_["pvalue"]
    )


def test_after_calibration_the_null_is_that_of_the_trusted_rows(train, new):
    detector = MixedDetector().fit(train[:200]).calibrate(train[200:])
    results, null = detector.test(new), detector.null_distribution(new.iloc[0])
    assert_allclose(null.pvalue(results["statistic"]), results["pvalue"])
    assert_array_equal(results["statistic"] > detector.critical_values(new), results["outlier"])


def test_a_null_belongs_to_one_row(train, new):
    with pytest.raises(InputError, match="one row"):
        MixedDetector([]).fit(train).null_distribution(new)


@pytest.mark.parametrize("columns", ["abcduvwx", "d"])
def test_the_plot_shows_the_critical_region_and_the_row(train, new, columns):
    null = MixedDetector().fit(train[list(columns)]).null_distribution(new[list(columns)][:1])
    figure = null.plot()
    (ax,) = figure.axes
    inside, beyond = (sum(bar.get_height() * bar.get_width() for bar in bars) for bars in ax.containers)
    assert inside == pytest.approx(null.cdf(null.critical_value())) and inside + beyond == pytest.approx(
        1, abs=1e-3
    )
    assert ax.lines[0].get_xdata()[0] == null.observed
    plt.close(figure)


@pytest.mark.parametrize("homogeneous", [False, True])
def test_a_random_table_follows_its_graph(edges, homogeneous):
    levels = {"a": list("xyz"), "b": [0, 1], "c": [False, True], "lone": ["p", "q"]}
    table = random_table(edges, levels, 20_000, homogeneous=homogeneous)
    assert {name: table[name].cat.categories.tolist() for name in levels} == levels
    learnt, true = (
        set(map(frozenset, g)) for g in (learn_graph(table, homogeneous=homogeneous).edges, edges)
    )
    # Slopes are kept away from zero, but two cells can draw nearly the same probabilities.
    assert learnt <= true and all(edge <= set(levels) for edge in true - learnt)
    assert MixedDetector(edges, homogeneous).fit(table).results_["outlier"].mean() == pytest.approx(
        0.05, abs=0.01
    )
    spread = table.groupby(["a", "b"], observed=True)["u"].std()
    assert (spread.max() / spread.min() < 1.2) == homogeneous


@pytest.mark.parametrize(
    ("levels", "problem"),
    [({"a": [0, 1], "b": [0, 1]}, "not decomposable"), ({"a": [0, 0]}, "distinct"), (["a"], "map")],
)
def test_a_random_table_needs_a_decomposable_graph_and_levels(levels, problem):
    with pytest.raises(InputError, match=problem):
        random_table([("a", "x"), ("x", "b")], levels)
