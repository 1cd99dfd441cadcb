"""The copy of a detector that is sent to other processes."""

import pickle

import numpy as np
import pandas as pd
import pytest

from offkilter.mixed import MixedDetector, random_table

EDGES = [("site", "kind"), ("site", "depth"), ("depth", "salt")]
LEVELS = {"site": ["bay", "reef"], "kind": ["a", "b", "c"]}


def table(n_rows):
    rows = random_table(EDGES, LEVELS, n_rows)
    return rows.set_axis([f"sample {k}" for k in range(n_rows)])


def sent(detector):
    return pickle.dumps(detector._for_batches())


@pytest.mark.parametrize(
    "options",
    [{}, {"homogeneous": True}, {"robust": True}, {"missing": "drop"}, {"missing": "marginal"}],
    ids=str,
)
@pytest.mark.parametrize("share_missing", [0, 0.03])
def test_the_copy_tests_as_the_detector_does(options, share_missing, rng):
    rows = table(400).astype({"kind": object})
    rows.iloc[-1, rows.columns.get_loc("kind")] = "new"
    if "missing" in options:
        rows.iloc[-2, rows.columns.get_loc("depth")] = np.nan
    train, new = rows[:350], rows[350:]
    if share_missing:
        train = train.mask(rng.random(train.shape) < share_missing)
    detector = MixedDetector(n_simulations=199, **{"missing": "drop"} | options).fit(train)
    reasons = detector.reasons()
    pd.testing.assert_frame_equal(pickle.loads(sent(detector)).test(new), detector.test(new))
    pd.testing.assert_series_equal(detector.reasons(), reasons)


def test_the_copy_does_not_grow_with_the_fitted_rows():
    short, long = (len(sent(MixedDetector(EDGES, n_simulations=199).fit(table(n)))) for n in (200, 20_000))
    assert long < 1.05 * short


def test_the_copy_for_missing_values_holds_the_values_once_and_no_labels(rng):
    rows = table(5000)
    detector = MixedDetector(EDGES, n_simulations=199, missing="marginal")
    copy = sent(detector.fit(rows.mask(rng.random(rows.shape) < 0.02)))
    assert b"sample 17" not in copy
    assert len(copy) < 1.2 * 8 * rows.size
