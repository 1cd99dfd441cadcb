"""Roles follow from values and names, and new rows are converted by the fitted schema."""

import datetime
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from offkilter import DataWarning, InputError
from offkilter.columns import read
from offkilter.columns.cells import as_labels
from offkilter.columns.numerals import Stored
from offkilter.columns.tables import numeric_table

N = 24
RNG = np.random.default_rng(0)
SHUFFLED, X = RNG.permutation(N), RNG.normal(50, 9, N).round(2)
DAYS = pd.date_range("2023-12-20", periods=N, freq="3D")

ROLES = {
    "number": {
        "weight": RNG.choice(np.arange(50, 120), N, replace=False),
        "price": RNG.integers(30_000, 55_000, N),
        "population": RNG.integers(19_500_000, 20_500_000, N),
        "year": RNG.integers(1995, 2020, N),
        "number of patients": 3 * SHUFFLED + SHUFFLED % 2,
        "reaction time": RNG.integers(200, 900, N),
        "depth": 2 * SHUFFLED,
        "age": ["07", *map(str, 20 + 2 * SHUFFLED[1:])],
        "spend_to_date": (20 * X).round(),
        "Cost/patient": 800 + 7 * SHUFFLED**2,
        "lap": [f"{40 + k}:{2 * k:02}" for k in SHUFFLED],
        "wait": pd.to_timedelta(5000 * SHUFFLED, "s"),
        "dose": np.resize([0.5, 1.5, 2.5], N),
        "kg": [f"{x} kg" for x in X],
        "stray": [*X[1:], "heavy"],
        "constant": np.full(N, 7),
    },
    "category": {
        "scale": SHUFFLED % 5 + 1,
        "sign": np.resize([-0.5, 0.5], N),
        "is_patient": SHUFFLED % 2,
        "truth": SHUFFLED % 2 == 0,
        "zip": 10_000 + 911 * (SHUFFLED % 8),
        "padded": [f"{k % 12:02}" for k in SHUFFLED],
        "zone": np.resize(["1", "2", "3", "X"], N),
        "pack": np.resize(["250 g", "500 g", "1 kg", "2 kg", "1 l", "750 ml"], N),
        "clock": np.resize([f"{k}:30" for k in range(8, 16)], N),
        "term": np.resize(["36 months", "60 months"], N),
        "country": np.resize(["NA", "ZA", "BW"], N),
    },
    "date": {
        "Year": 1980 + SHUFFLED,
        "stamp": DAYS,
        "european": DAYS.strftime("%d.%m.%Y"),
        "named": DAYS.strftime("%b %d, %Y"),
        "visit": DAYS.strftime("%Y%m%d").astype(int),
        "month": pd.period_range("2020-01", periods=N, freq="M"),
        "quarter": pd.period_range("2020-01", periods=N, freq="Q"),
        "t": 1_700_000_000 + 60 * SHUFFLED,
        "week": 45_000 + 7 * SHUFFLED,
        "Date of sale": 45_000.5 + 3 * SHUFFLED,
    },
    "identifier": {
        "run": 501 + SHUFFLED,
        "seq": np.delete(np.arange(1, 28), [4, 11, 12]),
        "Participant": np.repeat([3, 17, 18, 40], 6),
        "Invoice No.": 70_000 + 13 * SHUFFLED**2,
        "postcode": 10_000 + 911 * SHUFFLED,
        "CNTY_": 1825 + 3 * SHUFFLED**2,
        "county": 37_001 + 2 * SHUFFLED,
        "Transaction number": 5_100_080_000 + SHUFFLED // 2,
        "parcel": [f"K{k}" for k in SHUFFLED],
    },
    "text": {"remark": [f"seen by {k}" for k in SHUFFLED], "nothing": np.full(N, np.nan)},
}
TABLE = pd.DataFrame({name: values for columns in ROLES.values() for name, values in columns.items()})
EXPECTED = {name: role for role, columns in ROLES.items() for name in columns}


def test_roles_and_values_are_the_same_as_text_and_in_any_order():
    table, written = read(TABLE), read(TABLE.astype(str).iloc[::-1, ::-1])
    assert table.schema.roles == written.schema.roles == EXPECTED
    used = table.schema.used()
    pd.testing.assert_frame_equal(table.frame[used], written.frame[used].iloc[::-1])


def test_converting_twice_or_a_row_at_a_time_changes_nothing():
    table = read(TABLE)
    schema, used = pickle.loads(pickle.dumps(table.schema)), table.schema.used()
    pd.testing.assert_frame_equal(schema.convert(table.frame).frame, table.frame)
    assert read(table.frame, types=schema.roles).schema["scale"].ordered and not schema["zip"].ordered
    for rows in (slice(0, 1), slice(N - 1, N), slice(0, 0)):
        pd.testing.assert_frame_equal(schema.convert(TABLE[rows]).frame[used], table.frame[used][rows])


@pytest.mark.parametrize(
    "cells",
    [
        [Decimal(str(x)) for x in X],
        pd.Series(pa.array([Decimal(str(x)) for x in X]), dtype=pd.ArrowDtype(pa.decimal128(9, 2))),
        pd.Series(X, dtype="Float64"),
        pd.Series(X.astype(str), dtype="string"),
        pd.Series([Stored(x) if k % 2 else str(x).replace(".", ",") for k, x in enumerate(X)], dtype=object),
        [f"{100 * x:,.0f}%" for x in X],
        pd.to_timedelta(X, "s"),
    ],
    ids=["decimal", "arrow", "nullable", "text", "workbook", "per cent", "duration"],
)
def test_numbers_however_they_are_stored(cells):
    table = read({"x": cells})
    assert table.schema["x"].role == "number" and table.unreadable == []
    np.testing.assert_allclose(table.frame["x"], X)


def test_a_missing_word_is_missing_and_another_word_is_reported():
    table = read(pd.DataFrame({"x": [*X[3:], "n.a.", "-999", "heavy"]}, index=SHUFFLED), na=["-999"])
    assert table.frame["x"].isna().sum() == 3
    assert table.unreadable == [(N - 1, SHUFFLED[-1], "x", "heavy")]
    with pytest.warns(DataWarning, match="holds numbers, but row .* has 'heavy'"):
        table.warn_unreadable()


def test_the_decimal_mark_is_learnt_once():
    schema = read({"a": ["1,5", "2,25", "3"], "b": ["1.234", "2.500", "70"]}).schema
    assert (schema["b"].decimal, schema["b"].ambiguous, schema["a"].ambiguous) == (",", "1.234", None)
    assert schema.convert({"a": ["1,234"], "b": [1.5]}).frame.iloc[0].tolist() == [1.234, 1.5]


def test_the_order_of_day_and_month_is_learnt_once():
    schema = read({"d": DAYS.strftime("%d/%m/%Y")}).schema
    new = schema.convert({"d": ["01/02/2024", "30/02/2024", "2024-03-04 1:30 pm", datetime.date(2024, 5, 6)]})
    expected = pd.to_datetime(["2024-02-01 00:00", None, "2024-03-04 13:30", "2024-05-06 00:00"])
    assert new.frame["d"].tolist() == expected.tolist()
    assert [cell.text for cell in new.unreadable] == ["30/02/2024"]


@pytest.mark.parametrize(
    "container", [pa.table, pl.from_arrow, lambda table: table.to_pandas(types_mapper=pd.ArrowDtype)]
)
def test_arrow_keeps_its_zone_and_lists_are_not_read(container):
    zoned = DAYS.tz_localize("Asia/Tokyo")
    big = pa.array([Decimal(10**20 + 10**18 * int(k) ** 2) for k in SHUFFLED], pa.decimal128(38, 0))
    table = read(container(pa.table({"at": zoned, "tags": [[1, 2]] * N, "sum": big})))
    assert table.schema.roles == {"at": "date", "tags": "text", "sum": "number"}
    assert table.frame["at"].tolist() == zoned.tolist() and str(table.frame["at"].dt.tz) == "Asia/Tokyo"
    for local in (DAYS, DAYS.astype(str), zoned.tz_convert("UTC").astype(str)):
        assert table.schema.convert({"at": local, "sum": X}).frame["at"].tolist() == zoned.tolist()


@pytest.mark.parametrize(
    ("fitted", "new", "expected"),
    [
        (["1", "2", "3", "X"], [2, 3.0, 9, None], [1, 2, 4, -1]),
        (["01", "02"], [2, "01", "n.a."], [1, 0, -1]),
        ([1, 2, 3], ["2", "3.0", "n.a.", "X"], [1, 2, -1, 3]),
        ([True, False], ["TRUE", 0, ""], [1, 0, -1]),
        (["NA", "ZA"], ["NA", " ZA ", ""], [0, 1, -1]),
    ],
)
def test_levels_are_matched_whatever_type_they_arrive_in(fitted, new, expected):
    schema = read({"zone": fitted * 6}).schema
    assert schema.convert({"zone": new}).frame["zone"].cat.codes.tolist() == expected


def test_labels_have_one_spelling():
    assert as_labels(pd.Series(["gru\u0308n\u00a0A", "grün A"])).nunique() == 1
    assert as_labels(pd.Series([12.0, "12", "012", None, ""])).tolist() == ["12", "12", "012", None, None]


def test_types_override_the_steps_and_are_checked():
    schema = read(TABLE, types={"run": "number", "weight": "category", "zip": "text"}).schema
    assert schema.roles == EXPECTED | {"run": "number", "weight": "category", "zip": "text"}
    assert read(TABLE, types=EXPECTED).schema.roles == EXPECTED
    for types, said in (
        ({"zap": "text"}, "names 'zap'"),
        ({"zip": "word"}, "one of the roles"),
        (["zip"], "map"),
    ):
        with pytest.raises(InputError, match=said):
            read(TABLE, types=types)


def test_an_absent_column_is_refused_and_an_empty_one_is_reported():
    schema = read(TABLE).schema
    assert "run" not in schema.convert(TABLE.drop(columns="run")).frame
    with pytest.raises(InputError, match="lacks the column 'zone'"):
        schema.convert(TABLE.drop(columns="zone"))
    with pytest.warns(DataWarning, match="'stamp', 'zone'|'zone', 'stamp'"):
        schema.convert(TABLE.assign(stamp=np.nan, zone=None)).warn_empty()


def test_a_table_of_numbers_uses_the_same_parser():
    frame = pd.DataFrame({"a": [str(x).replace(".", ",") for x in X], "name": "Bo", "b": [*X[1:], "n.a."]})
    table = numeric_table(frame, missing="drop", types={"name": "text"})
    assert list(table.columns) == ["a", "b"] and table.complete.sum() == N - 1
    assert numeric_table({"b": [2], "a": ["1,234"]}, schema=table.schema).values.tolist() == [[1.234, 2]]
    with pytest.raises(InputError, match="'name' of X is not numeric: row 0 holds 'Bo'"):
        numeric_table(frame)


def test_a_detector_of_numbers_doubts_a_counter_unless_it_is_declared():
    frame = pd.DataFrame({"x": X, "run": SHUFFLED, "scale": SHUFFLED % 5})
    (doubt,) = numeric_table(frame).schema.doubts()
    assert doubt.startswith("Column 'run' counts the rows, but") and 'types={"run": "identifier"}' in doubt
    assert numeric_table(frame, types={"run": "number"}).schema.doubts() == []


def test_levels_that_are_equal_as_numbers_stay_apart():
    schema = read({"version": ["1.1", "1.10", "1.2"] * 8}, types={"version": "category"}).schema
    assert schema["version"].levels == ("1.1", "1.10", "1.2")


def test_degrees_are_never_thousands():
    frame = read({"rain": ["1,5", "2,25"], "lat": ["46.525", "47.001"]}).frame
    assert frame["lat"].tolist() == [46.525, 47.001]


def test_every_fitted_level_is_known_however_many_there_are():
    table = read({"zip": [*map(str, range(10_000, 20_000)), "SW1", "NA"] * 2})
    assert len(table.schema["zip"].levels) == len(table.frame["zip"].cat.categories) == 10_002


def test_the_unit_is_that_of_most_cells():
    table = read({"size": [*["12 oz", "16 oz."] * 30, *(f"{k} ml" for k in range(330, 350))]})
    assert table.schema["size"].unit == "oz" and len(table.unreadable) == 20


def test_labels_are_a_category_only_if_they_recur():
    rng = np.random.default_rng(0)
    for n_rows, n_labels, role in ((400, 900, "identifier"), (3000, 300, "category")):
        assert read({"x": [f"K{k}" for k in rng.integers(n_labels, size=n_rows)]}).schema["x"].role == role


def test_the_released_tests_of_a_column_remain():
    from offkilter.core.kinds import is_free_text, is_identifier

    assert is_identifier(TABLE["run"]) and is_free_text(TABLE["remark"]) and not is_free_text(TABLE["zone"])


def test_automatic_types_keep_measurements_and_scales_for_new_rows_too():
    given = {
        "number": ["weight", "lap", "wait", "kg"],
        "category": ["scale", "zip", "truth"],
        "date": ["stamp"],
    }
    frame = pd.DataFrame({name: ROLES[role][name] for role, names in given.items() for name in names})
    table = numeric_table(frame.assign(id=SHUFFLED), types="auto")
    assert list(table.columns) == ["weight", "lap", "wait", "kg", "scale"]
    assert table.schema["wait"].is_duration and not table.schema["weight"].is_duration
    np.testing.assert_array_equal(numeric_table(frame[:2], schema=table.schema).values, table.values[:2])
    with pytest.raises(InputError, match="auto"):
        numeric_table(frame, types="infer")
