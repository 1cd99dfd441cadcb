"""``offkilter scan`` in batches: the same answer wherever they are cut, and never half an output."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from offkilter import Scanner
from offkilter.core import partitions
from offkilter.io import Dialect, batches
from offkilter.scan import BatchScan

N = 1500


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr(partitions, "SAMPLE_ROWS", 400)
    monkeypatch.setattr(batches, "BATCH_BYTES", 12_000)
    monkeypatch.setattr(batches, "BATCH_CELLS", 2000)


@pytest.fixture
def parts(offkilter):
    rng = np.random.default_rng(0)
    size = rng.normal(20, 3, N).round(2)
    kind = rng.choice(["bolt", "washer", "screw"], N).astype(object)
    frame = pd.DataFrame({"size": size, "kg": (2 * size + rng.normal(size=N)).round(2), "kind": kind})
    frame.loc[[5, 700, 1400], "kg"], frame.loc[[800, 1300], "kind"] = -999, "wahser"
    frame.loc[1234, "kg"] += 15
    frame.insert(0, "part", [f"P{k:04}" for k in range(N)])
    frame.to_csv("parts.csv", index=False)
    frame.to_parquet("parts.parquet")
    return frame


def read_all(path, **dialect):
    found = list(batches.Source.at(Path(path), Dialect(**dialect)).batches())
    assert len(found) > 2
    return pd.concat(batch.sheet.cells for batch in found)


def test_a_folder_a_csv_and_a_parquet_file_give_the_librarys_results(offkilter, parts):
    Path("all/later").mkdir(parents=True)
    parts[:37].to_parquet("all/a.parquet")
    parts[37:900].iloc[:, ::-1].to_csv("all/b.csv.gz", index=False, sep=";", decimal=",")
    parts[900:].to_parquet("all/later/c.parquet")
    parts[:0].to_csv("all/empty.csv", index=False)
    Path("all/_SUCCESS.csv").touch()
    frame = parts.set_index("part")
    expected = Scanner().fit(frame[partitions.is_sampled(np.arange(N), N)]).test(frame)
    for given in ("parts.csv --batches", "parts.parquet --batches", "all"):
        done = offkilter(f"scan {given} --output flags.parquet")
        assert re.search(r"sample +the fit is to \d+ of 1,500 rows", done.err), done.err
        found = pd.read_parquet("flags.parquet").set_index("part")
        pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)
    assert found.loc["P1234", ["file", "row", "outlier"]].tolist() == ["later/c.parquet", 335, True]


def test_findings_merge_to_one_for_each_rule(offkilter, parts):
    done = offkilter("scan parts.csv --batches --cells cells.csv --fail-on error")
    assert done.status == 1 and done.out.count("\n") == N + 1 and done.out.count("statistic,pvalue") == 1
    errors = re.findall(r"error \d +(\d+ cells of \w+)", done.err)
    assert errors == ["3 cells of kg", "2 cells of kind"]
    cells = pd.read_csv("cells.csv").query("grade == 'error'")
    assert cells.groupby("finding")["row"].apply(list).tolist() == [[6, 701, 1401], [801, 1301]]


def test_merged_findings_count_as_those_of_the_whole(parts):
    frame = parts.set_index("part")
    scanner = Scanner().fit(frame[::3])
    scan = BatchScan(scanner)
    list(scan.scan((frame[first : first + 400], "") for first in range(0, N, 400)))
    merged, whole = (
        sorted(map(str, found[["grade", "kind", "column", "count"]].fillna("").to_numpy().tolist()))
        for found in (scan.findings(), scanner.findings(frame))
    )
    assert merged == whole and len(whole) > 3


def test_a_clean_table_passes(offkilter, parts):
    parts.drop(index=[5, 700, 1400, 800, 1300]).to_parquet("clean.parquet")
    assert offkilter("scan clean.parquet --batches --fail-on error").status == 0
    assert offkilter("scan clean.parquet --batches --fail-on unusual").status == 1


@pytest.mark.parametrize("missing", ["drop", "raise"])
def test_missing_values_and_batches_without_findings(offkilter, parts, missing):
    parts.loc[1000, "size"] = np.nan
    parts.drop(columns="part").to_parquet("holed.parquet")
    done = offkilter(f"scan holed.parquet --batches --missing {missing} --alpha 1e-9 --cells cells.parquet")
    if missing == "raise":
        assert done.status == 2 and "in row 1001, column 'size'" in done.err
        assert not Path("cells.parquet").exists()
    else:
        assert done.table.query("not tested").index.tolist() == ["1001"] and "1 untested" in done.err
        assert {6, 701, 1401} <= set(pd.read_parquet("cells.parquet")["row"])


def test_the_fitted_schema_converts_every_batch(offkilter, parts):
    """A word and a missing value change a column's type in their own batch alone."""
    written = parts.assign(kg=parts["kg"].map(lambda kg: str(kg).replace(".", ",")), zip="10001")
    written.loc[1000, "kg"], written.loc[1001, "kg"], written.loc[1100::2, "zip"] = "heavy", "none", "02134"
    written.to_csv("odd.csv", sep=";", index=False, decimal=",")
    done = offkilter("scan odd.csv --batches --na none --na -999 --cells cells.parquet")
    cells = pd.read_parquet("cells.parquet").query("grade == 'error' and column == 'kg'")
    assert cells[["part", "observed", "kind"]].to_numpy().tolist() == [["P1000", "heavy", "unreadable"]]
    assert done.table.loc["1235", "column"] == "kg" and re.search("categories +kind, zip", done.err)


def test_only_a_long_file_is_sampled(offkilter, parts, monkeypatch):
    assert "sample" not in offkilter("scan parts.csv --output flags.parquet").err
    assert len(pd.read_parquet("flags.parquet")) == N
    monkeypatch.setattr(batches, "LONG_BYTES", 10_000)
    assert "sample" in offkilter("scan parts.csv").err
    assert "sample" not in offkilter("scan parts.csv --no-batches").err
    assert "qvalue" in offkilter("scan parts.csv --fdr").table


@pytest.mark.parametrize("name", ["flags.parquet", "flags.csv"])
def test_an_interrupted_run_leaves_the_earlier_output(offkilter, parts, monkeypatch, name):
    Path(name).write_text("earlier")
    before, scan = set(Path().iterdir()), BatchScan.scan

    def interrupted(self, rows):
        yield next(scan(self, rows))
        assert len(set(Path().iterdir()) - before) == 2 and Path(name).read_text() == "earlier"
        raise KeyboardInterrupt

    monkeypatch.setattr(BatchScan, "scan", interrupted)
    assert offkilter(f"scan parts.csv --batches --output {name} --cells cells.csv").status == 130
    assert set(Path().iterdir()) == before and Path(name).read_text() == "earlier"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("all --fdr", "--fdr needs all rows in memory"),
        ("all --report r.html", "--report needs all rows in memory"),
        ("all --output f.xlsx", "--output as .xlsx needs"),
        ("all --output all/f.csv", "would be read as data"),
        ("all", "b.csv and a.csv differ in the columns 'kg'"),
        ("none", "holds no CSV, TSV or Parquet file"),
        ("parts.json --batches", "only CSV, TSV and Parquet"),
        ("absent.csv --batches", "There is no file"),
        ("cut.parquet --batches", "cut.parquet cannot be read"),
    ],
)
def test_refusals(offkilter, parts, line, words):
    Path("all").mkdir(), Path("none").mkdir()
    parts[:9].to_csv("all/a.csv"), parts[:9].drop(columns="kg").to_csv("all/b.csv")
    parts.to_json("parts.json"), Path("cut.parquet").write_bytes(Path("parts.parquet").read_bytes()[:-99])
    assert words in offkilter(f"scan {line}").error


def test_blocks_keep_the_header_the_quotes_and_the_lines(parts):
    parts["note"] = np.where(np.arange(N) % 2, 'two\nlines, "quoted"', "plain")
    body = "Parts in stock\n\n" + parts.to_csv(index=False) + "Source: the stores of May\n"
    Path("notes.csv.gz").write_bytes(gzip.compress(body.replace("\n", "\r\n").encode()))
    cells = read_all("notes.csv.gz")
    assert cells.astype({"size": float, "kg": float}).to_numpy().tolist() == parts.to_numpy().tolist()
    assert all(body.split("\n")[line - 1].startswith(part) for line, part in cells["part"].items())


def test_an_error_names_the_line_of_the_file(offkilter, parts):
    Path("ragged.csv").write_text(Path("parts.csv").read_text().replace("P1400,", "P1400,1,"))
    assert "Line 1402 of ragged.csv has 5 fields" in offkilter("scan ragged.csv --batches").error


def test_the_sample_keeps_the_shares_of_repeated_rows():
    frame = pd.DataFrame({"answer": np.arange(40_000) % 4 == 0})
    sample, n_rows = partitions.sample_batches(frame[first : first + 333] for first in range(0, 40_000, 333))
    assert n_rows == 40_000 and sample.equals(partitions.sample_batches([frame])[0])
    assert (
        abs(len(sample) - 400) < 60 and abs(sample["answer"].mean() - 0.25) < 0.065
    )  # Three standard errors.
    assert abs(np.mean(sample.index) / n_rows - 0.5) < 0.045
