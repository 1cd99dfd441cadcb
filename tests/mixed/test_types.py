"""The columns have the roles of the shared schema, and new rows are converted by the fit."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from offkilter import DataWarning, InputError
from offkilter.columns import read
from offkilter.mixed import MixedDetector, learn_graph, possible_classes, score_graph

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def parcels(rng):
    zone = rng.choice(["1", "2", "3", "X"], 300)
    return pd.DataFrame({"zone": zone, "kg": rng.normal(10 + 5 * (zone == "2")).round(2)})


def test_the_roles_are_those_of_the_schema(parcels, rng):
    frame = parcels.assign(
        counter=np.arange(300),
        postcode=rng.choice([2134, 10001, 60614], 300),
        stars=rng.integers(1, 6, 300),
        day=pd.date_range("2020", periods=300, tz="Europe/Oslo"),
        month=pd.period_range("2000", periods=300, freq="M"),
        written=rng.normal(size=300).astype(str),
        tags=[[1]] * 300,
    )
    with pytest.warns(DataWarning, match="'counter' counts the rows") as caught:
        detector = MixedDetector().fit(frame)
    assert len(caught) == 1 and detector.schema_.roles == read(frame).schema.roles
    assert detector.discrete_ == ["zone", "postcode", "stars"] and detector.continuous_ == ["kg", "written"]
    assert set(detector.set_aside_) == {"counter", "day", "month", "tags"}


def test_types_override_the_roles(parcels, rng):
    frame = parcels.assign(stars=rng.integers(1, 6, 300), shop=rng.integers(9, size=300))
    types = {"stars": "number", "shop": "category", "zone": "text"}
    detector = MixedDetector(types=types).fit(frame)
    assert (detector.discrete_, detector.continuous_) == (["shop"], ["kg", "stars"])
    assert dict(learn_graph(frame, types=types).nodes(data="discrete")) == {"kg": 0, "stars": 0, "shop": 1}
    assert score_graph(frame, [], types={"shop": "category"}) == score_graph(frame, [], categorical="shop")
    with pytest.raises(InputError, match="types names 'typo'"):
        MixedDetector(types={"typo": "number"}).fit(frame)


def test_a_supplied_graph_keeps_its_columns_as_variables(parcels, rng):
    scales = parcels.assign(first=rng.integers(5, size=300), second=rng.integers(5, size=300))
    assert "first" in MixedDetector([("first", "kg")]).fit(scales).discrete_
    for stored in (scales, scales.astype(str)):
        assert MixedDetector([("first", "kg"), ("kg", "second")]).fit(stored).discrete_ == ["zone"]
    timed = parcels.assign(
        day=pd.date_range("2020", periods=300), counter=np.arange(300)[::-1].cumsum() % 307
    )
    detector = MixedDetector([("day", "kg"), ("counter", "kg")]).fit(timed)
    assert detector.continuous_ == ["kg", "day", "counter"]
    assert detector.test(timed[:1].assign(day="1920-01-01"))["outlier"].item()


def test_a_column_has_one_role_in_all_classes(parcels, rng):
    frame = parcels.assign(fragile=np.where(parcels["zone"] == "1", 0, rng.integers(2, size=300)))
    with pytest.warns(DataWarning, match="'fragile' is constant"):
        found = possible_classes(frame, "zone", pd.DataFrame({"kg": [10.0], "fragile": 1}))
    assert 0 < found.loc[0, "1"] < 0.05


def test_a_verdict_does_not_depend_on_the_batch_or_on_how_it_is_stored(parcels):
    detector = MixedDetector().fit(parcels)
    batch = parcels[parcels["zone"] != "X"][:4]
    wanted = detector.test(parcels).loc[batch.index]
    for stored in (batch, batch.astype({"zone": int}), batch.astype({"zone": float}), batch.astype(str)):
        assert_frame_equal(detector.test(stored), wanted)


@pytest.mark.parametrize("stored", ["text", "decimal", "arrow"])
def test_numbers_are_numbers_however_they_are_stored(parcels, stored):
    parcels.loc[5, "kg"] *= 100
    cells = parcels["kg"].map("{:.2f}".format if stored == "text" else lambda kg: Decimal(f"{kg:.2f}"))
    if stored == "arrow":
        cells = cells.astype(pd.ArrowDtype(pytest.importorskip("pyarrow").decimal128(38, 2)))
    cells[6], parcels.loc[6, "kg"] = "n.a." if stored == "text" else None, np.nan
    found, wanted = (
        MixedDetector(missing="drop").fit(f).results_ for f in (parcels.assign(kg=cells), parcels)
    )
    assert_frame_equal(found, wanted)
    assert found["statistic"].idxmax() == 5


def test_an_unreadable_cell_is_refused_or_read_as_missing(parcels):
    new = parcels[:3].assign(kg=["9", "heavy", "11"])
    with pytest.raises(InputError, match="row 1 has 'heavy'"):
        MixedDetector().fit(parcels).test(new)
    with pytest.warns(DataWarning, match="row 1 has 'heavy'"):
        assert MixedDetector(missing="drop").fit(parcels).test(new)["tested"].tolist() == [True, False, True]


def test_a_column_that_was_set_aside_is_held_to_its_rule(parcels, rng):
    frame = parcels.assign(box=rng.normal(size=300), version=7)
    with pytest.warns(DataWarning, match="'version' is constant.*'total' is a linear combination"):
        detector = MixedDetector().fit(frame := frame.assign(total=frame["kg"] + frame["box"]))
    new = frame.loc[detector.results_["pvalue"].nlargest(3).index].reset_index(drop=True)
    new.loc[0, "total"], new.loc[1, "version"] = 1e9, 8
    with pytest.warns(DataWarning, match="breaking a rule"):
        results, reasons = detector.test(new), detector.reasons(new)
    assert results["outlier"].tolist() == [True, True, False] and reasons[0].startswith("total is")
    np.testing.assert_allclose(detector.explain(new).sum(axis=1), results["statistic"])


@pytest.mark.parametrize("missing", ["drop", "marginal"])
def test_an_empty_column_is_named_and_an_empty_batch_has_empty_results(parcels, missing):
    detector = MixedDetector(missing=missing).fit(parcels)
    with pytest.warns(DataWarning, match="'kg' of new is wholly empty"):
        assert detector.test(parcels[:5].assign(kg=None))["tested"].any() == (missing == "marginal")
    for method in (detector.test, detector.explain, detector.studentized_residuals, detector.critical_values):
        assert len(method(parcels[:0])) == 0


def test_later_time_stamps_are_not_flagged(parcels):
    frame = parcels.assign(at=pd.date_range("2024", periods=300, freq="h").astype(str))
    with pytest.warns(DataWarning, match="'at' holds dates"):
        assert MixedDetector().fit(frame[:150]).test(frame[150:])["outlier"].mean() < 0.1


def test_a_price_that_one_of_hundreds_of_products_fixes(rng):
    product = rng.integers(200, size=4000)
    frame = pd.DataFrame({"product": [f"p{k}" for k in product], "price": rng.uniform(5, 50, 200)[product]})
    frame["price"] += rng.normal(0, 0.1, 4000)
    detector, new = MixedDetector(n_simulations=999).fit(frame), frame[:30]
    assert detector.test(new.assign(price=3 * new["price"]))["outlier"].all()
    assert detector.test(new.assign(product="unknown"))["outlier"].all()
