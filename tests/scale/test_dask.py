"""Dask frames: the same answers as in memory, whatever the partitions."""

import pickle

import numpy as np
import pandas as pd
import pytest

from offkilter import MCD, MRCD, InputError, MixedDetector, Scanner
from offkilter.core import partitions

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")

NUMBERS = ["a", "b", "c"]


def table(n, seed=0):
    rng = np.random.default_rng(seed)
    kind = rng.choice(["bolt", "nut", "washer"], n)
    a = rng.normal(size=n) + (kind == "nut")
    frame = pd.DataFrame({"a": a, "b": 2 * a + rng.normal(size=n), "c": rng.normal(size=n), "kind": kind})
    frame.loc[::97, "b"] += 12
    return frame


def cut(frame, *ends, change=lambda part: part):
    parts = [change(frame.iloc[a:b]) for a, b in zip((0, *ends), (*ends, len(frame)), strict=True)]
    return dd.from_delayed(list(map(dask.delayed, parts)), meta=parts[0].iloc[:0], verify_meta=False)


def assert_same(lazy, expected):
    assert isinstance(lazy, dd.DataFrame)
    found = lazy.compute()
    assert list(found.columns) == list(lazy.columns)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, check_index_type=False, rtol=1e-9)


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def small_sample(monkeypatch):
    monkeypatch.setattr(partitions, "SAMPLE_ROWS", 400)


@pytest.fixture(scope="module")
def scanner():
    return Scanner().fit(table(500))


@pytest.mark.parametrize(
    ("detector", "columns"),
    [
        (Scanner(), [*NUMBERS, "kind"]),
        (MCD(missing="marginal"), NUMBERS),
        (MRCD(missing="drop"), NUMBERS),
        (MixedDetector(missing="marginal", n_simulations=999), [*NUMBERS, "kind"]),
    ],
    ids=["scanner", "mcd", "mrcd", "mixed"],
)
def test_partitions_get_the_results_of_the_whole(detector, columns):
    fitted = table(300)
    new = pd.concat([table(200, seed=1), fitted.iloc[:50]], ignore_index=True)
    new.loc[[3, 120], "a"], new.loc[[4, 220], "c"], new.loc[130, "kind"] = np.nan, np.nan, "screw"
    fitted, new = fitted[columns], new[columns]
    expected = detector.fit(fitted).test(new)
    assert expected["outlier"].any()
    assert_same(detector.test(cut(new, 1, 1, 100, 190)), expected)
    assert detector.reasons(cut(new, 100)).equals(detector.reasons(new))


def test_levels_are_matched_by_value_in_each_partition(scanner):
    new = table(200, seed=2).sort_values("kind", ignore_index=True)
    lazy = cut(new, 50, 120, change=lambda part: part.astype({"kind": "category"}))
    assert_same(scanner.test(lazy), scanner.test(new))


def test_a_short_frame_is_fitted_whole(scanner):
    fitted = Scanner().fit(cut(table(500), 100, 333, change=lambda part: part.reset_index(drop=True)))
    pd.testing.assert_frame_equal(fitted.results_, scanner.results_)
    assert "sample" not in fitted.summary()


def test_a_long_frame_is_fitted_by_one_sample_whatever_its_partitions(small_sample):
    frame = table(3000)
    sample = frame[partitions.is_sampled(frame.index, len(frame))]
    expected = Scanner().fit(sample)
    for ends in [(), (7, 7, 1500, 2999)]:
        fitted = Scanner().fit(cut(frame, *ends))
        pd.testing.assert_frame_equal(fitted.results_, expected.results_)
    assert f"{len(sample)} of 3,000 rows" in fitted.summary()
    assert_same(fitted.test(cut(frame, 1000)), expected.test(frame))


def test_what_needs_all_rows_is_refused(scanner, small_sample):
    lazy = cut(table(1000), 500)
    with pytest.raises(InputError, match="fdr needs the p-values of all rows"):
        MCD(fdr=True).fit(table(100)[NUMBERS]).test(lazy[NUMBERS])
    with pytest.raises(InputError, match="neighbours in time"):
        Scanner(time="c").fit(lazy)
    with pytest.raises(InputError, match="'a'"):
        scanner.test(lazy.drop(columns="a"))


def test_nothing_is_computed_until_asked(scanner):
    def fail():
        raise AssertionError("computed")

    lazy = scanner.test(dd.from_delayed([dask.delayed(fail)()], meta=table(1).iloc[:0]))
    with pytest.raises(AssertionError, match="computed"):
        lazy.compute()


def test_calibration_holds_in_partitions():
    detector, new = MCD().fit(table(300)[NUMBERS]).calibrate(table(300, 1)[NUMBERS]), table(99, 2)[NUMBERS]
    assert_same(detector.test(cut(new, 40)), detector.test(new))


def test_a_scanners_fitted_rows_do_not_travel():
    frame = table(1500)[NUMBERS].rename(index="label-{}".format)
    sent = pickle.dumps(dict(Scanner().fit(frame).test(cut(frame.reset_index(drop=True)[:9], 4)).dask))
    assert b"label-" not in sent
    assert not any(part.tobytes() in sent for part in (frame["c"].to_numpy()[20:24], frame.to_numpy()[20]))


@pytest.mark.parametrize(
    "detector",
    [MCD(missing="drop"), MCD(missing="marginal", transform="auto"), MRCD(missing="drop")],
    ids=str,
)
def test_a_covariance_travels_with_only_a_hash_of_each_fitted_row(detector):
    frame = table(4000)[NUMBERS].rename(index="label-{}".format)
    frame.iloc[5, 0] = np.nan
    before = pickle.dumps(detector.fit(frame))
    sent = pickle.dumps(detector._for_batches())
    assert b"label-" not in sent and not any(value.tobytes() in sent for value in frame.to_numpy()[20])
    assert len(sent) < 9 * len(frame) + 8000
    pd.testing.assert_frame_equal(pickle.loads(sent).test(frame), pickle.loads(before).test(frame))
    assert len(detector.explain()) == len(detector.support_) == len(frame)
