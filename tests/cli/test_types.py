"""One schema decides what a column is: in any format, at the command line as in Python, and for new rows."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from offkilter import MCD, MRCD, MixedDetector, Scanner, columns
from offkilter.cli.inputs import Reader
from offkilter.cli.options import Common
from offkilter.io import read_table

SAVERS = {
    "a.csv": lambda frame, path: frame.to_csv(path, index=False),
    "b.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "a.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "a.parquet": lambda frame, path: frame.to_parquet(path),
}
MAKERS = {
    "weight": lambda rng, n: rng.normal(70, 9, n).round(1),
    "count": lambda rng, n: rng.poisson(30, n),
    "scale": lambda rng, n: rng.integers(1, 6, n),
    "colour": lambda rng, n: rng.choice(["red", "blue", "green"], n),
    "zone": lambda rng, n: rng.choice(["1", "2", "3", "X"], n),
    "paid": lambda rng, n: rng.random(n) < 0.5,
    "area": lambda rng, n: rng.choice(["01", "02", "38"], n),
    "zip": lambda rng, n: rng.choice([10_115, 20_095, 50_667, 80_331, 90_402, 99_084], n),
    "run": lambda rng, n: rng.permutation(n) + 1,
    "day": lambda rng, n: pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 90, n), "D"),
    "price": lambda rng, n: [f"{value:.2f}" for value in rng.normal(20, 3, n)],
    "patchy": lambda rng, n: np.where(rng.random(n) < 0.2, np.nan, rng.integers(1, 4, n)),
}


def table_of(names, n, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {"name": [f"r{i}" for i in range(n)], **{name: MAKERS[name](rng, n) for name in names}}
    )


def assert_same(table, results):
    np.testing.assert_allclose(table[["statistic", "pvalue"]], results[["statistic", "pvalue"]], rtol=1e-7)
    assert list(table["outlier"]) == list(results["outlier"])


@settings(
    max_examples=12, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(
    st.lists(st.sampled_from(list(MAKERS)), min_size=2, unique=True),
    st.sampled_from([30, 330]),
    st.integers(0, 99),
)
def test_every_format_gives_the_roles_of_the_frame(tmp_path, names, n, seed):
    frame = table_of(names, n, seed)
    for name, save in SAVERS.items():
        save(frame, tmp_path / name)
        table = Reader(Common(file=tmp_path / name, quiet=True)).fitted(None, max_codes=None)[1]
        assert table.schema.roles == columns.infer(frame).roles, name


@pytest.mark.parametrize(
    ("command", "detector", "names"),
    [
        ("scan", Scanner(), list(MAKERS)),
        ("table --missing drop", MCD(types="auto", missing="drop"), list(MAKERS)),
        ("table --regularise", MRCD(types="auto"), list(MAKERS)[:-1]),
        ("scan --view rows", Scanner(view="rows"), ["weight", "count", "colour"]),
        (
            "mixed --n-simulations 500",
            MixedDetector(n_simulations=500),
            ["weight", "scale", "zone", "run", "day", "price"],
        ),
    ],
)
def test_every_format_gives_the_flags_of_the_frame(offkilter, command, detector, names):
    frame = table_of(names, 120)
    frame.loc[7, "weight"] = 700
    expected = detector.fit(frame).results_
    for name, save in SAVERS.items():
        save(frame, name)
        done = offkilter(f"{command} {name}")
        assert_same(done.table, expected)
        assert "r7" in done.flagged


def test_scan_counts_the_roles_as_it_lists_them(offkilter):
    table_of(["weight", "count", "scale", "paid", "colour"], 60).assign(flat=0).to_csv("a.csv", index=False)
    said = offkilter("scan a.csv").err
    assert re.search(r"numbers +weight, count\n +categories +scale, paid, colour\n +not used +flat \(", said)
    assert "2 of numbers, 3 of categories" in said


@pytest.mark.parametrize(
    "line",
    [
        "scan people.csv",
        "table people.csv",
        "mixed people.csv --n-simulations 99",
        "glasso people.csv",
        "matrix ford.csv --id year --by quarter --estimator mle",
        "network sites.csv --edges neighbours.csv",
    ],
)
def test_types_is_an_option_of_every_command(offkilter, line):
    name = {"people": "waist", "ford": "close", "sites": "ph"}[re.search(r"(\w+)\.csv", line)[1]]
    done = offkilter(f"{line} --types {name.upper()}=text")
    assert done.status == 0 and re.search(rf"not used .*{name} \(text\)", done.err)


def test_types_overrides_each_role_and_refuses_what_it_cannot_mean(offkilter):
    table_of(["weight", "count", "scale", "zip"], 60).rename(columns={"zip": "zip, code"}).to_csv(
        "a.csv", index=False
    )
    said = offkilter("scan a.csv --types scale=number,count=category --types 'zip, code=number'").err
    assert re.search(r"numbers +weight, scale, zip, code\n +categories +count\n", said)
    assert "3 of numbers, 1 of categories" in said
    assert re.search(
        "'count=integer'.*--types zip=category", offkilter("scan a.csv --types count=integer").error
    )
    assert "no column 'size'" in offkilter("scan a.csv --types size=number").error
    assert "both as" in offkilter("scan a.csv --types count=category --numeric count").error
    assert read_table("a.csv", types={"count": "category"}).kinds["count"] == "category"


@pytest.fixture
def judge(offkilter):
    """Runs a command on new rows, against trusted ones whose weight follows their zone."""
    rows = table_of(["weight", "count", "zone", "scale"], 244)
    rows["weight"] += 100 * (rows["zone"] == "2")
    rows[44:].to_csv("trusted.csv", index=False)

    def judge(command, new, **dialect):
        new.to_csv("new.csv", index=False, **dialect)
        return offkilter(f"{command} --alpha 0.02")

    judge.new = rows[:44].copy()
    return judge


COMMANDS = [
    "scan new.csv --reference trusted.csv",
    "table new.csv --reference trusted.csv",
    "mixed new.csv --reference trusted.csv --n-simulations 99",
    "mixed trusted.csv --test new.csv --n-simulations 99",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_verdict_does_not_depend_on_its_batch(judge, command):
    new = judge.new
    few = new.index[new["zone"] != "X"][:4]
    new.loc[few[0], ["zone", "weight"]] = "1", 170.5
    whole = judge(command, new).table
    assert command.startswith("table") or whole["outlier"].iloc[few[0]]
    assert whole["outlier"].sum() < 6
    assert_same(judge(command, new.loc[few], sep=";", decimal=",").table, whole.iloc[few])
    assert_same(judge(command, new.loc[few[:1]]).table, whole.iloc[few[:1]])


@pytest.mark.parametrize("command", COMMANDS)
def test_an_absent_column_is_refused_and_an_empty_batch_gives_no_rows(judge, command):
    assert "new.csv has no column 'count'" in judge(command, judge.new.drop(columns="count")).error
    table = judge(command, judge.new[:0]).table
    assert table.empty and "pvalue" in table


def test_the_format_of_the_reference_changes_no_verdict(judge):
    expected = judge(COMMANDS[0], judge.new).table
    pd.read_csv("trusted.csv").to_parquet("trusted.parquet")
    assert_same(judge(COMMANDS[0].replace("trusted.csv", "trusted.parquet"), judge.new).table, expected)


def test_a_column_that_is_empty_in_a_batch_gets_a_warning(judge):
    assert re.search("Warning: .*'count'.*empty", judge(COMMANDS[0], judge.new.assign(count=None)).err)


def test_a_number_that_a_small_batch_leaves_in_doubt_gets_a_note(judge):
    row = judge.new[:1].assign(weight=70.125)
    assert "'70,125' in column 'weight' is read as 70125" in judge(COMMANDS[1], row, sep=";", decimal=",").err
    settled = judge(f"{COMMANDS[1]} --decimal ,", row, sep=";", decimal=",")
    assert_same(settled.table, judge(COMMANDS[1], row).table)


def test_later_rows_are_not_flagged_for_their_time_stamp(offkilter):
    rows = table_of(["weight", "count"], 400).drop(columns="name")
    rows["seen"] = pd.date_range("2024-01-01", periods=400, freq="h")
    rows.loc[399, "weight"] = 700
    rows[:300].to_csv("past.csv", index=False)
    rows[300:].to_csv("next.csv", index=False)
    done = offkilter("scan next.csv --reference past.csv --report a.html --output a.xlsx")
    results = pd.read_excel("a.xlsx", engine="openpyxl")
    assert re.search("dates +seen", done.err) and results["outlier"].iloc[-1] and results["outlier"].sum() < 6


def test_the_id_and_excluded_columns_need_only_be_in_the_new_file(judge):
    new = judge.new.assign(key=[f"k{i}" for i in range(44)], label=1.5)
    assert judge(f"{COMMANDS[1]} --id key --exclude label", new).table.index[0] == "k0"
    assert "no column 'lable'" in judge(f"{COMMANDS[1]} --exclude lable", new).error


def test_stored_types_of_arrow(tmp_path):
    days = pd.date_range("2024-03-30", periods=12, tz="Europe/Paris")
    stored = {
        "price": pa.array([Decimal(f"1.{100 + i * i}") for i in range(12)], pa.decimal128(9, 3)),
        "units": pa.array([Decimal(i * i) for i in range(12)], pa.decimal128(38, 0)),
        "seen": pa.array(days),
        "tags": pa.array([[1]] * 12),
    }
    pq.write_table(pa.table(stored), tmp_path / "a.parquet")
    pa.table(stored).to_pandas(types_mapper=pd.ArrowDtype).to_parquet(tmp_path / "b.parquet")
    for name in ("a.parquet", "b.parquet"):
        table = read_table(tmp_path / name)
        assert table.frame.iloc[2].to_dict() == {"price": 1.104, "units": 4}
        assert list(table.dates["seen"]) == list(days) and str(table.dates["seen"].dt.tz) == "Europe/Paris"
        assert "'tags'" in table.notes[0]
    months = pd.DataFrame({"month": pd.period_range("2024-01", periods=3, freq="M"), "x": [1.5, 7, 2]})
    months.to_parquet(tmp_path / "c.parquet")
    assert read_table(tmp_path / "c.parquet").dates["month"].iloc[1] == pd.Timestamp("2024-02-01")


def test_a_rule_of_the_reference_holds_for_new_rows(offkilter):
    rows = table_of(["weight", "count"], 120).eval("total = weight + count")
    rows[3:].to_csv("trusted.csv", index=False)
    rows[:3].assign(total=[*rows["total"][:2], 1e9]).to_csv("new.csv", index=False)
    done = offkilter("table new.csv --reference trusted.csv")
    assert "r2" in done.flagged and "total" in done.table.loc["r2", "reason"]
