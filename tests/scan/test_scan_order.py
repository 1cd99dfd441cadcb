"""Values against their neighbours in time."""

import numpy as np
import pandas as pd
import pytest

from offkilter import DataWarning, InputError, Scanner
from offkilter.plots.scan import plot_flag

SPIKE, STEP = 30, 70


@pytest.fixture(scope="module")
def panel():
    """Twenty random walks. One has a spike to a value that is common in others, and one a lasting step."""
    rng = np.random.default_rng(0)
    walks = rng.normal(100, 20, (20, 1)) + rng.normal(size=(20, 20)).cumsum(axis=1)
    frame = pd.DataFrame({"id": np.repeat(range(20), 20), "year": np.tile(range(2000, 2020), 20)})
    frame = frame.assign(level=walks.ravel(), noise=rng.normal(size=400))
    frame.loc[SPIKE, "level"] += 15
    frame.loc[STEP:79, "level"] += 15
    return frame


@pytest.fixture(scope="module")
def scanner(panel):
    return Scanner().fit(panel)


def test_a_spike_is_flagged_but_not_its_neighbours_nor_a_step(scanner, panel):
    assert "by year within id; used for level" in scanner.summary()
    assert scanner.ranking()[0] == SPIKE
    assert "given previous level = " in scanner.reasons()[SPIKE]
    assert not scanner.results_["outlier"][[SPIKE - 1, SPIKE + 1, STEP - 1, STEP]].any()
    assert not Scanner(time=False).fit(panel).results_["outlier"][SPIKE]
    assert list(scanner.explain()) == ["year", "level", "noise"]
    assert scanner.plot_flags().axes and plot_flag(panel, panel.iloc[[SPIKE]], scanner.suspects()[0]).axes


def test_the_order_comes_from_the_columns_and_not_from_the_rows(scanner, panel):
    shuffled = panel.sample(frac=1, random_state=0).rename(columns={"year": "t"})
    results = Scanner(time="t", group="id").fit(shuffled).results_.sort_index()
    np.testing.assert_allclose(results["statistic"], scanner.results_["statistic"])
    assert Scanner().fit(panel.set_index(["id", "year"])).ranking()[0] == SPIKE


def test_new_rows_have_the_fitted_neighbours_or_none(scanner, panel):
    pd.testing.assert_frame_equal(scanner.test(panel[::3].astype(str)), scanner.results_[::3])
    for new in (panel.assign(id=panel["id"] + 100), panel.drop(columns="id")):
        flags = scanner.test(new)["outlier"]
        assert not flags[SPIKE] and flags.mean() < 0.03


def test_series_may_be_named_by_numbers(panel):
    numbered = panel.rename(columns={"id": "firm"}).assign(firm=panel["id"] * 3.5)
    scanner = Scanner().fit(numbered)
    assert "by year within firm; used for level\n" in scanner.summary()
    assert scanner.ranking()[0] == SPIKE


def test_a_spike_is_measured_by_the_trend_and_the_scale_of_its_own_series():
    rng = np.random.default_rng(0)
    steps = np.linspace(-3, 3, 30)[:, None] + np.resize([0.05, 1], 30)[:, None] * rng.normal(size=(30, 20))
    frame = pd.DataFrame({"id": np.repeat(range(30), 20), "year": np.tile(range(2000, 2020), 30)})
    frame["level"] = (rng.normal(0, 30, (30, 1)) + steps.cumsum(axis=1)).ravel()
    frame.loc[10, "level"] += 3  # As large as a step, and ordinary in a noisy series.
    assert Scanner(view="cells").fit(frame).results_["outlier"][10]


def test_a_shock_to_every_column_is_less_of_a_wrong_cell_than_a_smaller_spike_in_one():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=(400, 1)) + rng.normal(0, 0.4, (400, 4))).cumsum(axis=0)
    values[100] += 3.5
    values[200, 0] += 3
    frame = pd.DataFrame(values, pd.date_range("2024-01-01", periods=400))
    statistic = Scanner().fit(frame).results_["cell_statistic"]
    assert statistic.iloc[200] > statistic.iloc[100]


def test_a_dated_index_orders_a_series():
    times = pd.date_range("2024-01-01", periods=300)
    frame = pd.DataFrame({"tide": np.sin(np.arange(300) / 9)}, times)
    frame += np.random.default_rng(0).normal(0, 0.02, (300, 1))
    frame.iloc[100] *= -1
    assert Scanner().fit(frame).ranking()[0] == 100


def test_an_order_that_is_asked_for_and_cannot_be_used_is_reported(panel):
    with pytest.raises(InputError, match="time must name one of the columns"):
        Scanner(time="date").fit(panel)
    with pytest.warns(DataWarning, match="order is not used"):
        Scanner(time="year").fit(panel.drop(columns="id"))
