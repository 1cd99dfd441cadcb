"""Each check finds its kind of error, passes what only looks like it, and holds new rows to its rule."""

import pickle

import numpy as np
import pandas as pd
import pytest

from offkilter.columns import read
from offkilter.scan import checks

N = 240


def orders(seed=0, n=N):
    rng = np.random.default_rng(seed)
    shop, units, price = rng.integers(0, 24, n), rng.integers(1, 40, n), rng.uniform(2, 90, n).round(2)
    ordered = pd.Timestamp("2009-01-01") + pd.to_timedelta(rng.integers(0, 700, n), "D")
    parts = {f"part_{i}": rng.lognormal(4, 0.7, n).round(1) for i in range(5)}
    columns = {
        "order": [f"R-{seed}{number:04}" for number in rng.permutation(9000)[:n]],
        "shop": [f"S{number}" for number in shop],
        "manager": [f"M{number // 2}" for number in shop],
        "colour": rng.choice(["yellow", "purple", "orange"], n),
        "units": units,
        "price": price,
        "amount": (units * price).round(2),
        **parts,
        "total": sum(parts.values()).round(1),
        "weight": rng.normal(70, 9, n).round(1),
        "ordered": ordered,
        "sent": ordered + pd.to_timedelta(rng.integers(1, 20, n), "D"),
    }
    return pd.DataFrame(columns)


def found(frame):
    return checks.learn(frame, read(frame))[1]


def cells(findings):
    return {(finding.kind, finding.column, int(at)) for finding in findings for at in finding.positions}


def changed(frame, column, rows, value):
    values = frame[column].astype(object)
    values.iloc[rows] = value
    return frame.assign(**{column: values.infer_objects()})


ERRORS = [
    ("unreadable", "weight", [3], "7O.5", 70.5),
    ("unreadable", "weight", [3], "6..8", 6.8),
    ("unreadable", "weight", [3], "heavy", None),
    ("code", "weight", [3], -999.0, None),
    ("code", "weight", list(range(90)), -200.0, None),
    ("spelling", "colour", [5, 9], "yelow", "yellow"),
    ("spelling", "colour", [5], "Purple", "purple"),
    ("format", "order", [7], "17/2009", None),
    ("dependency", "manager", [8], "M77", orders().manager[8]),
    ("dependency", "manager", [8], None, orders().manager[8]),
    ("arithmetic", "amount", [2, 4], 55.5, orders().amount[2]),
    ("arithmetic", "total", [6], 300.0, orders().total[6]),
    ("date", "ordered", [1], "2009-02-31", None),
    ("date", "ordered", [1], pd.Timestamp("1909-03-10"), pd.Timestamp("2009-03-10")),
    ("date", "sent", [1], orders().ordered[1] - pd.Timedelta(days=3), None),
]


@pytest.mark.parametrize("seed", range(5))
def test_a_clean_table_has_no_finding(seed):
    assert found(orders(seed)) == []


@pytest.mark.parametrize(("kind", "column", "rows", "value", "likely"), ERRORS)
def test_an_error_is_one_finding_in_any_order_and_in_new_rows(kind, column, rows, value, likely):
    frame = changed(orders(), column, rows, value)
    (finding,) = found(frame)
    assert cells([finding]) == {(kind, column, row) for row in rows}
    assert finding.expected[0] == (pytest.approx(likely) if isinstance(likely, float) else likely)
    assert finding.message.startswith(f"{len(rows)} cell")
    assert cells(found(frame.iloc[::-1, ::-1])) == {(kind, column, N - 1 - row) for row in rows}

    trusted = read(orders())
    rules = pickle.loads(pickle.dumps(checks.learn(orders(), trusted)[0]))
    batch = frame.iloc[:10]
    if value != -200:  # No code that is known beforehand.
        assert cells(checks.apply(rules, batch, trusted.schema.convert(batch))) == cells([finding])


@pytest.mark.parametrize("dated", [False, True])
def test_an_age_is_out_of_step_by_two_years_and_not_by_one(dated):
    rng = np.random.default_rng(0)
    person, year = np.repeat(range(30), 8), np.tile(range(2001, 2009), 30)
    age = year - rng.integers(1940, 1985, 30)[person] - (rng.random(N) < 0.1)
    when = pd.to_datetime([f"{own}-06-01" for own in year]) if dated else year
    frame = pd.DataFrame({"person": [f"P{own}" for own in person], "when": when, "age": age})
    assert found(frame) == []
    (finding,) = found(changed(frame, "age", [20], age[20] + 4))
    assert cells([finding]) == {("dependency", "age", 20)}
    assert abs(finding.expected[0] - age[20]) <= 1


def test_repeated_rows_and_identifiers():
    frame = orders()
    assert cells(found(changed(frame, "order", [4], frame.order[9]))) == {
        ("duplicate", "order", r) for r in (4, 9)
    }
    copied = pd.concat([frame, frame.iloc[[3, 8]]], ignore_index=True).drop(columns="order")
    assert cells(found(copied)) == {("duplicate", None, N), ("duplicate", None, N + 1)}


@pytest.mark.parametrize("shape", [(300, 4), (300, 7), (2000, 9)])
def test_rows_of_a_few_categories_repeat_by_chance(shape):
    assert found(pd.DataFrame(np.random.default_rng(0).integers(1, 5, shape))) == []


def test_a_zero_is_a_code_unless_its_row_explains_it():
    frame = changed(orders(), "weight", list(range(50)), 0.0)
    (finding,) = found(frame)
    assert (finding.kind, len(finding.positions), finding.is_missing) == ("code", 50, True)
    assert found(frame.assign(parcel=np.where(frame.weight == 0, "none", "box"))) == []


def test_zeros_of_an_amount_and_a_capped_scale_are_no_codes():
    rng = np.random.default_rng(0)
    rain, score = (
        rng.exponential(5, N).round(1) * (rng.random(N) < 0.7),
        rng.normal(90, 9, N).round().clip(max=99),
    )
    assert found(orders().assign(rain=rain, score=score, spent=(rain > 0) * rng.lognormal(3, 1, N))) == []


@pytest.mark.parametrize(
    ("common", "rare"), [("FuseA", "FuseP"), ("type 1", "type 2"), ("AB+", "AB-"), ("Iran", "Iraq")]
)
def test_labels_that_differ_on_purpose_are_no_misspellings(common, rare):
    assert found(orders().assign(kind=[common, "other"] * (N // 2 - 4) + [rare] * 8)) == []


def test_a_key_with_two_meanings_and_a_usual_word_for_missing_are_no_errors():
    frame = orders()
    assert found(changed(frame, "manager", np.flatnonzero(frame.shop == "S3")[:3], "M77")) == []
    assert found(changed(frame, "weight", list(range(30)), "unknown")) == []


def test_a_term_that_is_seldom_needed_belongs_to_its_sum():
    frame = orders().assign(extra=[13.5, 21.0, 8.2] + [0.0] * (N - 3))
    assert found(frame.assign(total=frame.total + frame.extra)) == []


def test_a_small_count_does_not_turn_a_near_copy_into_a_sum():
    rng = np.random.default_rng(0)
    built, baths = rng.integers(1900, 2010, N), (rng.random(N) < 0.1) * 1.0
    values = np.column_stack([built + (rng.random(N) < 0.1) * 20, built, baths])
    assert list(checks.arithmetic._verified(("garage", "built", "baths"), values, is_product=False)) == []


def test_years_of_two_digits_that_were_read_in_the_wrong_century():
    rng = np.random.default_rng(0)
    years = np.r_[2010 - rng.exponential(12, 600).astype(int).clip(max=63), 2027, 2039, 2044]
    (finding,) = found(
        pd.DataFrame({"released": [f"{year}-03-{1 + i % 28:02}" for i, year in enumerate(years)]})
    )
    assert [date.year for date in finding.expected] == [1927, 1939, 1944]


CELLS = [
    None,
    0,
    1,
    9,
    -999,
    2.5,
    np.inf,
    1e300,
    True,
    "",
    "a",
    "yellow",
    "A-1",
    "7O",
    "2020-01-31",
    "9999-12-31",
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(40))
def test_any_table_is_checked_and_no_cell_is_found_twice(seed):
    rng = np.random.default_rng(seed)
    frame = orders(seed, int(rng.choice([1, 2, 6, 20, 90]))).sample(
        rng.integers(1, 12), axis=1, random_state=seed
    )
    for column in frame:
        share = rng.choice([0, 0.05, 0.5, 1])
        rows = np.flatnonzero(rng.random(len(frame)) < share)
        frame = changed(
            frame, column, rows, rng.choice(np.array(CELLS, object)[rng.permutation(16)[:3]], len(rows))
        )
    table = read(frame)
    rules, findings = checks.learn(frame, table)
    places = [(finding.column, at) for finding in findings for at in finding.positions]
    assert len(places) == len(set(places))
    assert cells(checks.apply(rules, frame, table.schema.convert(frame))) == cells(findings)
    assert checks.apply(rules, frame[:0], table.schema.convert(frame[:0])) == []
