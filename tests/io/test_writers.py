import json

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from offkilter import InputError
from offkilter.io import write_table
from offkilter.io.write import TABLE_ENDINGS, Page, check_target, replacing, tables, write_workbook

IDS = ["=1+1", "@home", "-5", "01", "é\x07", "+A1"]
FRAME = pd.DataFrame(
    {"statistic": [0.1 + 0.2, np.inf, np.nan, -1, 1e-300, 3], "outlier": [True] + [False] * 5},
    index=pd.Index(IDS, name="=id"),
)


@pytest.mark.parametrize(("ending", "separator"), [("csv", ","), ("tsv", "\t")])
def test_text_files_hold_no_formula_and_every_digit(tmp_path, ending, separator):
    write_table(FRAME, tmp_path / f"a.{ending}")
    back = pd.read_csv(
        tmp_path / f"a.{ending}", sep=separator, converters={"statistic": lambda x: float(x or "nan")}
    )
    assert list(back["'=id"]) == ["'=1+1", "'@home", "-5", "01", "é\x07", "'+A1"]
    np.testing.assert_array_equal(back["statistic"], FRAME["statistic"])


ARROW_TEXT = [pa.string(), pa.large_string(), pa.dictionary(pa.int8(), pa.string())]


@pytest.mark.parametrize("dtype", ["string", "category", *map(pd.ArrowDtype, ARROW_TEXT)], ids=str)
def test_text_stays_text_whatever_holds_it(tmp_path, dtype):
    words = pd.Series(["Smith, Jo", "=1+1", None], dtype=dtype)
    frame = pd.DataFrame({"name": words, "x": [1, 2, 3]}).set_axis(pd.Index(words, name="id"))
    for ending in TABLE_ENDINGS:
        write_table(frame, tmp_path / f"a{ending}")
    lines = ["id,name,x", '"Smith, Jo","Smith, Jo",1', "'=1+1,'=1+1,2", ",,3"]
    assert (tmp_path / "a.csv").read_text().splitlines() == lines
    assert [row["name"] for row in json.loads((tmp_path / "a.json").read_bytes())] == [*words[:2], None]
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["B"][1:3]
    assert [(cell.value, cell.data_type) for cell in cells] == [("Smith, Jo", "s"), ("=1+1", "s")]


def test_json_is_strict_and_exact(tmp_path):
    write_table(FRAME, tmp_path / "a.json")
    records = json.loads((tmp_path / "a.json").read_bytes(), parse_constant=pytest.fail)
    assert [record["=id"] for record in records] == IDS
    assert [record["statistic"] for record in records[:3]] == [0.1 + 0.2, "inf", None]
    assert records[0]["outlier"] is True


def test_workbook_cells_are_text(tmp_path):
    write_table(FRAME, tmp_path / "a.xlsx")
    page = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [cell.value for cell in page["A"]] == ["=id", "=1+1", "@home", "-5", "01", "é ", "+A1"]
    assert {cell.data_type for cell in page["A"]} == {"s"}
    assert page["B2"].value == pytest.approx(0.3)


def test_a_workbook_holds_no_character_that_xml_forbids(tmp_path):
    write_table(pd.DataFrame({"x": ["a\uffffb"]}), tmp_path / "a.xlsx")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["A2"].value == "a b"


def test_an_id_named_like_a_result_is_kept(tmp_path):
    write_table(FRAME.rename_axis("outlier"), tmp_path / "a.csv")
    assert list(pd.read_csv(tmp_path / "a.csv")) == ["outlier_id", "statistic", "outlier"]


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="No space left"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_input_is_recognised_under_any_name(tmp_path):
    source = tmp_path / "a.csv"
    source.write_text("x")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("a.csv", "soft.csv", "hard.csv", f"../{tmp_path.name}/a.csv"):
        with pytest.raises(InputError, match="is an input"):
            check_target(tmp_path / name, TABLE_ENDINGS, [source])


AWKWARD = {
    "time zone": (pd.date_range("2024-03-31", periods=2, tz="Europe/Paris"), "2024-03-31 00:00:00+01:00"),
    "period": (pd.period_range("2024Q1", periods=2, freq="Q"), "2024Q1"),
    "interval": (pd.interval_range(0, 2), "(0, 1]"),
    "long integer": (pd.Index([12345678901234567, 1]), "12345678901234567"),
    "early date": (pd.DatetimeIndex(["1850-01-02 03:00", "1999-01-01 00:00"]), "1850-01-02 03:00:00"),
    "rows picked from many": (pd.Index([17, 4]), "17"),
}


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("ending", ["xlsx", "csv", "json"])
def test_no_label_is_lost(tmp_path, kind, ending):
    index, expected = AWKWARD[kind]
    path = tmp_path / f"a.{ending}"
    write_table(pd.DataFrame({"x": [0.5, 1]}, index), path)
    first = {
        "xlsx": lambda: openpyxl.load_workbook(path).active["A2"].value,
        "csv": lambda: pd.read_csv(path, dtype=str).iloc[0, 0],
        "json": lambda: json.loads(path.read_bytes())[0]["id"],
    }
    assert str(first[ending]()) == expected


def test_columns_of_one_name_are_all_kept(tmp_path):
    write_table(pd.DataFrame([[1, 2]], columns=["x", "x"]), tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_bytes()) == [{"x": 1, "x_2": 2}]


def test_text_is_written_as_pandas_writes_it(monkeypatch):
    monkeypatch.setattr(tables, "_CHUNK_ROWS", 2)
    frame = pd.DataFrame(
        {
            "float": [1e-7, np.nan, 1e22],
            "single": np.float32([0.1, 2, np.nan]),
            "count": pd.array([1, None, 3]),
            "flag": [True, False, True],
            "words, quoted": ['a "b"', None, "c,\nd"],
            "level": pd.Categorical(["x", None, "y"]),
            "day": pd.to_datetime(["2024-01-01", None, "2024-01-03"]),
        }
    )
    assert b"".join(tables.csv_pieces(frame)).decode() == frame.to_csv(index=False, lineterminator="\n")


def test_cells_can_be_marked(tmp_path):
    page = Page(FRAME, colours={(1, 0): "FFC7CE"}, comments={(1, 0): "expected 3"})
    write_workbook({"data": page}, tmp_path / "a.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx")["data"]["A3"]
    assert (cell.fill.fgColor.rgb[-6:], cell.comment.text) == ("FFC7CE", "expected 3")
