"""The fit sets the roles, and a new row's verdict does not depend on its batch or its container."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from offkilter import DataWarning, InputError, Scanner


def orders(n, seed=0):
    rng = np.random.default_rng(seed)
    zone, kg = rng.choice(["1", "2", "3", "X"], n), rng.lognormal(1, 0.3, n).round(2)
    price = (kg * pd.Series(zone).map({"1": 2, "2": 3, "3": 5, "X": 8}) * rng.normal(1, 0.03, n)).round(2)
    return pd.DataFrame({"zone": zone, "kg": kg, "price": price, "stars": rng.integers(1, 6, n)})


@pytest.fixture(scope="module")
def scanner():
    return Scanner().fit(orders(400))


def test_a_verdict_does_not_depend_on_the_batch(scanner):
    new = orders(44, 1)
    new.loc[0, "zone"] = "1" if new.loc[0, "zone"] == "X" else "X"
    results = scanner.test(new)
    assert results["outlier"][0]
    pd.testing.assert_frame_equal(scanner.test(new[:4]), results[:4])
    pd.testing.assert_frame_equal(scanner.test(new.astype(str)), results)
    digits = new[new["zone"] != "X"]
    pd.testing.assert_frame_equal(scanner.test(digits.astype({"zone": int})), results.loc[digits.index])


def test_what_cannot_be_tested_is_said(scanner):
    new = orders(20, 1)
    with pytest.raises(InputError, match="lacks the column 'zone'"):
        scanner.test(new.drop(columns="zone"))
    with pytest.warns(DataWarning, match="'kg' of new is wholly empty"):
        assert scanner.test(new.assign(kg=np.nan))["tested"].all()
    for name in ("price", "stars"):
        with pytest.warns(DataWarning, match=f"'{name}' of new holds numbers, but row 0 has 'free'"):
            scanner.test(new.assign(**{name: ["free", *new[name][1:]]}))
    assert list(scanner.test(new[:0])) == list(scanner.results_)
    assert scanner.test(new[:0]).empty and scanner.explain(new[:0]).empty and scanner.suspects(new[:0]) == []


STORED = {
    "decimals": lambda price: pd.array(
        [Decimal(f"{value:.2f}") for value in price], pd.ArrowDtype(pa.decimal128(38, 2))
    ),
    "one n.a.": lambda price: [*price[:-1], "n.a."],
    "durations": lambda price: pd.to_timedelta(price, "min"),
}


@pytest.mark.parametrize("store", STORED.values(), ids=STORED)
def test_a_hundredfold_error_is_found_however_numbers_are_stored(store):
    frame = orders(200)
    frame.loc[7, "price"] *= 100
    scanner = Scanner().fit(frame.assign(price=store(frame["price"])))
    assert scanner.schema_.roles["price"] == "number"
    assert scanner.cells_.loc[0, ["row", "column"]].tolist() == [7, "price"]


def test_arrow_times_keep_their_zone_and_lists_are_set_aside():
    sent = pd.Series(pd.date_range("2024-01-01", periods=200, freq="h", tz="Asia/Tokyo"))
    sent[7] = pd.Timestamp("2042-03-01", tz="Asia/Tokyo")
    table = pa.table({**orders(200), "sent": sent, "tags": [["a"]] * 200})
    with pytest.warns(DataWarning, match="'tags' holds lists"):
        scanner = Scanner().fit(table.to_pandas(types_mapper=pd.ArrowDtype))
    assert scanner.reasons()[7].startswith("sent is 2042-03-01; expected 2024-01")


def test_declared_codes_are_levels_and_the_summary_counts_the_schemas_roles():
    frame = orders(300).assign(depot=lambda frame: frame["zone"].map({"1": 10, "2": 11, "3": 12, "X": 9000}))
    scanner = Scanner(types={"depot": "category", "stars": "identifier"}).fit(frame)
    assert "2 of numbers, 2 of categories" in scanner.summary()
    assert scanner.set_aside_ == {"stars": "id"}
    assert "depot is 13, which hardly any row has" in scanner.reasons(frame[:1].assign(depot=13))[0]


@pytest.mark.parametrize(
    "stored", [lambda times: times, lambda times: times.astype(str)], ids=["dates", "text"]
)
def test_later_rows_are_not_flagged_for_being_later(stored):
    times = pd.Series(pd.date_range("2024-01-01", periods=2000, freq="h"))
    times[[5, 1999]] = pd.Timestamp("2027-01-01"), pd.Timestamp("2124-01-01")
    frame = orders(2000).assign(time=stored(times))
    scanner = Scanner().fit(frame[:1000])
    assert scanner.results_.loc[5, ["outlier", "column"]].tolist() == [True, "time"]
    results = scanner.test(frame)
    pd.testing.assert_frame_equal(results[:1000], scanner.results_)
    assert results["outlier"][1000:].mean() < 0.025
    assert results.loc[1999, ["outlier", "column"]].tolist() == [True, "time"]


def test_reasons_write_per_cents_and_years_as_the_table_does():
    rng = np.random.default_rng(0)
    year = rng.integers(1950, 2020, 300)
    share = (year - 1940 + rng.normal(size=300)).round(1)
    year[0], share[0] = 1966, 86.1
    frame = pd.DataFrame({"built": year, "share": [f"{value}%" for value in share]})
    reason = Scanner(time=False).fit(frame).reasons()[0]
    assert "86.1%" in reason and "1966" in reason and "," not in reason
