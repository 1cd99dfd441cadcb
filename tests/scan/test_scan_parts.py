import numpy as np
import pytest
from scipy import stats

from offkilter.scan.cellwise.forest import Forest
from offkilter.scan.cellwise.linear import GaussianRegression
from offkilter.scan.encoding import MISSING, ShiftedLog, count_below
from offkilter.scan.null import EmpiricalNull, UpperTail
from offkilter.scan.score import joint_score


@pytest.mark.parametrize("n", [60, 3000])
def test_a_forest_predicts_as_a_walk_down_each_tree_does(n):
    rng = np.random.default_rng(n)
    bins, keys = rng.integers([63, 63, 9], size=(n, 3)), rng.integers(2**63, size=n).astype(np.uint64)
    labels = (bins[:, 0] // 9 + bins[:, 1] // 20 + bins[:, 2] % 3) % 5
    bins = np.where(rng.random(bins.shape) < 0.05, MISSING, bins).astype(np.uint8)
    forest = Forest.grow(bins, np.array([True, True, False]), labels, keys)
    means = rng.random((len(forest.child), 2), np.float32)

    def walk(node, row):
        while forest.child[node] and (own := int(row[forest.feature[node]])) != MISSING:
            node = forest.child[node] + (int(forest.mask[node]) >> own & 1)
        return means[node]

    walked = [
        np.mean(
            [walk(roots[1 - (key >> k & 1)], row) for k, roots in enumerate(forest.roots.reshape(-1, 2))], 0
        )
        for row, key in zip(bins[:200], keys.tolist(), strict=False)
    ]
    for count in (3, len(walked)):
        np.testing.assert_allclose(forest.predict(means, bins[:count], keys[:count]), walked[:count], 1e-5)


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


@pytest.mark.parametrize(
    ("share", "shift", "guard", "without"),
    [(0.2, 12, "_BREAK", np.inf), (0.15, 5, "_TAILS", (0.1, 0.1)), (0.04, 5, "_TAILS", (0.02, 0.02))],
    ids=["far cluster", "group", "errors"],
)
def test_shifted_values_are_less_taken_for_skewness(monkeypatch, share, shift, guard, without):
    values = np.random.default_rng(0).normal(size=5000)
    values = np.sort(values + shift * (np.arange(5000) < share * 5000))
    guarded = ShiftedLog.fit(values, 1e-4).rate
    monkeypatch.setattr(f"offkilter.scan.encoding.{guard}", without)
    assert abs(guarded) < 0.75 * ShiftedLog.fit(values, 1e-4).rate


def test_the_tail_probability_is_that_of_students_t():
    t = np.array([-2.0, 0, 1, 2.5, 4])
    np.testing.assert_allclose(UpperTail(EmpiricalNull(0, 1), 30)(t), -stats.t.logsf(t, 30), rtol=0.05)


def test_the_joint_score_counts_a_cell_only_where_it_is_notable_and_larger():
    cell, row = np.array([1.7, 1.9, 1.9, np.nan]), np.array([-1, -1, 3, np.nan])
    np.testing.assert_array_equal(joint_score(cell, row), [-1, 1.9, 3, np.nan])


def test_the_tail_follows_a_long_tail_but_not_a_far_cluster():
    rng = np.random.default_rng(0)
    regular = rng.normal(size=8500)
    long, far = (
        np.append(regular, extra) for extra in (2 + rng.exponential(4, 1500), rng.normal(12, 1, 1500))
    )
    assert np.mean(UpperTail.fit(long)(long) > -np.log(0.01)) < 0.05  # A fixed cut flags over 10%.
    assert (UpperTail.fit(far)(far[8500:]) > -np.log(0.01)).all()
