import numpy as np
import pytest

from offkilter.scan.cellwise.linear import GaussianRegression
from offkilter.scan.encoding import ShiftedLog, count_below
from offkilter.scan.null import EmpiricalNull


def test_missing_terms_get_the_conditional_distribution_of_a_normal():
    covariance = np.array([[2, 0.5, 0.3, 1], [0.5, 1, 0.2, 0.4], [0.3, 0.2, 1, 0.1], [1, 0.4, 0.1, 3]])
    mean = np.array([1.0, 2, 3, 4])
    expected, variance = GaussianRegression(mean, np.linalg.inv(covariance)).predict(
        np.array([[3, np.nan, np.nan]])
    )
    assert expected == pytest.approx(4 + 1 / 2 * (3 - 1))
    assert variance == pytest.approx(3 - 1 / 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_shifted_log_straightens_a_log_normal_and_can_be_undone(sign):
    logs = np.sort(np.random.default_rng(0).normal(size=20_000))[::sign]
    values = sign * (np.exp(logs) - 1)
    transform = ShiftedLog.fit(values, 1e-4)
    assert abs(np.corrcoef(transform(values), logs)[0, 1]) > 0.99
    np.testing.assert_allclose(
        transform.inverse(transform(np.array([-50.0, 0, 50]))), [-50, 0, 50], atol=1e-9
    )


@pytest.mark.parametrize("share", [0, 0.1, 0.24])
def test_the_null_is_not_widened_by_far_scores(share):
    scores = np.random.default_rng(0).normal(size=20_000)
    scores[: int(share * len(scores))] += 10
    null = EmpiricalNull.fit(scores)
    assert (null.location, null.scale) == pytest.approx((0, 1), abs=0.04)


@pytest.mark.parametrize("length", [0, 1, 2, 3, 62, 1000])
def test_the_compiled_search_counts_as_numpy_does(length):
    rng = np.random.default_rng(length)
    ordered, values = np.sort(rng.integers(50, size=length)) * 1.0, rng.integers(-2, 52, 6000) * 1.0
    values[:2] = np.inf, -np.inf
    np.testing.assert_array_equal(count_below(ordered, values), np.searchsorted(ordered, values))
