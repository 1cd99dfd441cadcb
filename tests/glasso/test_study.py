"""The study's designs, scores, baselines and treatment of prices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from studies.glasso import baselines, designs, stocks


@pytest.mark.parametrize("diagonal", designs.DIAGONALS)
def test_every_reading_has_598_anomalies(diagonal):
    anomalies = designs.anomaly_matrix(200, 1000, np.random.default_rng(0), diagonal)
    assert np.count_nonzero(anomalies) == 598
    assert np.array_equal(anomalies, anomalies.T)


@pytest.mark.parametrize("mean", [5, 1000])
def test_the_row_sum_gives_a_covariance_matrix(mean):
    assert np.linalg.eigvalsh(designs.anomaly_matrix(50, mean, np.random.default_rng(0)))[0] > -1e-9


def test_precision_structures():
    rng = np.random.default_rng(0)
    first, second, third = (np.linalg.inv(designs.clean_covariance(s, 200, rng)) for s in designs.STRUCTURES)
    assert_allclose([first[5, 5:9], second[5, 5:9]], [[1, 0.5, 0, 0], [1, 0.5, 0.25, 0]], atol=1e-9)
    assert_allclose(np.diag(third), 1)
    assert np.linalg.eigvalsh(third)[0] > 0


def test_scores_by_hand():
    truth, estimate = np.array([1.0, 1, 0, 0]), np.array([-5, 0.5, 2, 0.1])
    assert designs.f1_score(estimate, truth) == pytest.approx(4 / 6)
    assert designs.f1_score(estimate, truth, above=1) == 0.5
    assert designs.recall(estimate * [1, 0, 1, 1], truth) == 0.5
    assert designs.best_threshold_f1(estimate, truth) == 0.8
    assert designs.best_threshold_f1(np.ones(4), truth) == pytest.approx(4 / 6)  # ties cannot be cut


def test_pursuit_recovers_a_planted_low_rank_plus_sparse_matrix():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(80, 4))
    low_rank = (factors * [1, 1, 1, -1]) @ factors.T
    upper = np.triu(rng.choice([-10.0, 0, 10], (80, 80), p=[0.025, 0.95, 0.025]))
    sparse = upper + np.triu(upper, 1).T
    assert_allclose(baselines.principal_component_pursuit(low_rank + sparse), [low_rank, sparse], atol=1e-4)


def test_a_split_becomes_the_days_median_return():
    prices = pd.DataFrame({"a": [100, 50.0], "b": [100, 101.0], "c": [100, 102.0]})
    assert_allclose(stocks.log_returns(prices).iloc[0], np.log([1.01, 1.01, 1.02]))


def test_chosen_stocks_are_the_named_and_the_calmest_outside_finance():
    names = [f"{sector}{i:03}" for sector in ("Energy", "Utilities", "Financials") for i in range(100)]
    sectors = pd.Series({name: name[:-3] for name in names} | dict.fromkeys(stocks.NAMED, "Industrials"))
    returns = pd.DataFrame({name: [0, int(name[-3:]) if name in names else 999] for name in sectors.index})
    others = set(stocks.choose_stocks(returns, sectors)) - set(stocks.NAMED)
    assert others == {*names[:35], *names[100:134]}
