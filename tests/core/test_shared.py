import numpy as np
import pandas as pd
import pytest

from offkilter import MCD, InputError, validation
from offkilter.core import doubts
from offkilter.core.arguments import support_size
from offkilter.core.conformal import Calibration, least_trusted
from offkilter.core.matching import match
from offkilter.core.reasons import in_words
from offkilter.core.results import results_frame


@pytest.mark.parametrize(
    ("given", "wanted", "positions"),
    [
        ("cab", "abc", [1, 2, 0]),
        ("cxab", "abc", [2, 3, 0]),
        ([2, 0, 1], [0, 1, 2], [1, 2, 0]),
        ([30, 10, 20], [10, 20, 30], [1, 2, 0]),
        ("cab", [0, 1, 2], [0, 1, 2]),
        ([1, 2, 3], [0, 1, 2], [0, 1, 2]),
        ([3, 1, 2], [0, 1, 2], None),
        ([0, 1, 2], "abc", None),
        ("aab", "ab", None),
    ],
)
def test_the_matching_rule(given, wanted, positions):
    given, wanted = pd.Index(list(given)), pd.Index(list(wanted))
    if positions is None:
        with pytest.raises(InputError):
            match(given, wanted, "new")
    else:
        assert match(given, wanted, "new").tolist() == positions


def test_a_subset_is_rounded_down_but_not_by_arithmetic():
    assert [support_size(50, share, 26) for share in (None, 0.5, 0.58, 0.75, 1)] == [26, 26, 29, 37, 50]


def test_the_memory_limit_is_set_under_its_released_name(monkeypatch):
    X = np.random.default_rng(0).normal(size=(50, 2))
    with monkeypatch.context() as patch:
        patch.setattr(validation, "MEMORY_LIMIT_BYTES", 100)
        with pytest.raises(InputError, match="memory"):
            MCD().fit(X)
    assert len(MCD().fit(X).results_) == 50


def test_conformal_pvalues_count_ties_against_a_flag():
    calibration = Calibration.of(np.array([3, 1, np.nan, 2, 2, np.inf]))
    found = calibration.pvalues(np.array([0, 2, 2.5, 4, np.inf, np.nan]))
    np.testing.assert_allclose(6 * found, [6, 5, 3, 2, 2, np.nan])
    assert [calibration.cutoff(alpha) for alpha in (0.1, 0.2, 0.5)] == pytest.approx([np.inf, np.inf, 2])
    assert [least_trusted(alpha) for alpha in (0.01, 0.025, 0.03)] == [99, 39, 33]


def test_a_reason_keeps_the_digits_that_differ():
    frames = (pd.DataFrame({"g": [value]}) for value in (1.0, 9.8104, 9.81012))
    assert in_words(*frames) == ["g is 9.8104, above the expected 9.8101 (100%)"]


def column_doubts(frame):
    return [*doubts.skewed_columns(frame), *doubts.tied_columns(frame), *doubts.trending_columns(frame, "")]


@pytest.mark.parametrize("n", [30, 60, 200, 2000])
def test_normal_columns_raise_no_doubt_even_with_outliers_or_sorted(n):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(n, 100)))
    frame.iloc[: n // 20, :50] += 20
    assert column_doubts(frame.sort_values(99)) == []


def test_each_kind_of_column_is_named():
    normal = np.random.default_rng(0).normal(size=300)
    frame = pd.DataFrame({"fine": normal, "pay": np.exp(normal), "stars": np.sign(normal)})
    found = column_doubts(frame) + doubts.trending_columns(frame[["fine"]].cumsum(), "")
    assert [doubt.place["column"] for doubt in found] == ["pay", "stars", "fine"]


def test_only_a_category_that_separates_the_flags_is_named():
    rng = np.random.default_rng(0)
    unused = pd.DataFrame({"noise": rng.choice(list("xyz"), 200), "kind": ["big"] * 40 + ["small"] * 160})
    results = results_frame(np.ones(200), np.where(unused["kind"] == "big", 0, 0.5), unused.index, 0.05)
    assert "'kind'" in doubts.separating_category(results, unused)[0]
    assert doubts.separating_category(results, unused[["noise"]]) == []
