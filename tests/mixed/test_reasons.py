import numpy as np
import pandas as pd
import pytest

from offkilter import MixedDetector


@pytest.fixture
def parcels(rng):
    frame = pd.DataFrame({"kind": ["box", "letter"] * 150, "kg": rng.normal([8, 3] * 150, 0.5)})
    return frame.assign(price=rng.normal(2 + 3 * frame["kg"], 0.2), stamped=frame["kind"] == "letter")


def test_a_reason_sets_the_value_beside_the_mean_of_the_others(parcels):
    parcels.loc[0, "kg"] = 20
    mean = parcels.loc[2::2, "kg"].mean()
    reason = MixedDetector([("kind", "kg")]).fit(parcels[["kind", "kg"]]).reasons()[0]
    assert reason.startswith(f"kg is 20, above the expected {mean:.3g} (")


def test_a_wrong_value_is_blamed_and_not_the_one_predicted_from_it(parcels):
    detector = MixedDetector([("kind", "kg"), ("kg", "price"), ("kind", "stamped")]).fit(parcels)
    new = parcels[:1].assign(kg=2.0)
    assert detector.explain(new).loc[0].idxmax() == "price"
    assert detector.reasons(new)[0].startswith("kg is 2, below") and "price" not in detector.reasons(new)[0]


def test_reasons_name_an_odd_level_and_a_new_one(parcels):
    detector = MixedDetector([("kind", "stamped")]).fit(parcels[["kind", "stamped"]])
    reasons = detector.reasons(pd.DataFrame({"kind": ["box", "tube"], "stamped": True}))
    assert "stamped is True, not False" in reasons[0] and "kind is the new level 'tube'" in reasons[1]


def test_clean_data_raise_no_doubt_even_if_categories_skew_a_column(parcels, train):
    for frame in (parcels, parcels[(parcels["kind"] == "letter") | (parcels.index < 80)], train):
        assert MixedDetector().fit(frame).doubts_ == []


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (lambda rng: rng.lognormal(size=300), "skewed"),
        (lambda rng: rng.normal(size=300).clip(0), "many ties"),
        (lambda rng: rng.normal(size=300).cumsum(), "drifts"),
        (lambda rng: np.append(rng.normal(size=299), -700), "Row 299 swamps"),
    ],
)
def test_a_doubt_names_its_column(parcels, rng, column, words):
    doubts = MixedDetector().fit(parcels.assign(extra=column(rng))).doubts_
    assert any(words in doubt and doubt.place["column"] == "extra" and doubt.remedy for doubt in doubts)
