"""Workbooks, Parquet, R, NumPy and geographic files."""

import gzip
import pickle
import sys
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import scipy.io
import shapely

from offkilter import InputError, validation
from offkilter.io import Dialect, read_table
from offkilter.io.formats import open_stored

FILES = Path(__file__).parent / "files"
FRAME = pd.DataFrame({"code": ["01", "2A", "NA"], "kind": ["é", "b", "b"], "x": [1.234, 2.5, np.nan]})


def check(table):
    assert list(table.frame.index) == ["01", "2A", "NA"]
    assert list(table.frame["kind"]) == ["é", "b", "b"]
    np.testing.assert_array_equal(table.frame["x"], FRAME["x"])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_workbook_with_an_offset_table_behind_a_sheet_of_notes(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.XLSX", engine="openpyxl") as writer:
        pd.DataFrame({"About": ["Made in May"]}).to_excel(writer, sheet_name="notes", index=False)
        FRAME.assign(y=[1, 2, 3]).to_excel(writer, sheet_name="data", index=False, startrow=2, startcol=1)
    check(read_table(tmp_path / "a.XLSX"))


def test_two_sheets_of_data_need_a_choice(tmp_path):
    rows = [["x", "y"], [1, 2], [3, 5]]
    path = workbook(tmp_path / "a.xlsx", May=rows, June=[*rows, [9, 1]])
    with pytest.raises(InputError, match=r"'May', 'June'.*sheet="):
        read_table(path)
    assert len(read_table(path, dialect=Dialect(sheet="june")).frame) == 3


def test_merged_cells_are_those_of_the_chosen_sheet(tmp_path):
    rows = [["kind", "x"], ["a", 1], [None, 5], ["b", 2]]
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", plain=rows, merged=rows))
    book["merged"].merge_cells("A2:A3")
    book.save(tmp_path / "a.xlsx")
    for sheet, n_missing in (("plain", 1), ("merged", 0)):
        table = read_table(tmp_path / "a.xlsx", categorical=["kind"], dialect=Dialect(sheet=sheet))
        assert table.frame["kind"].isna().sum() == n_missing


def test_stored_numbers_are_not_reread_beside_decimal_commas(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[["x", "y"], [1.234, "2,5"], ["0,5", 7.125], [3, 1]])
    assert read_table(path).frame.to_dict("list") == {"x": [1.234, 0.5, 3], "y": [2.5, 7.125, 1]}


def test_ids_shown_with_leading_zeros_keep_them(tmp_path):
    book = openpyxl.Workbook()
    for row in (["code", "x"], [1, 0.5], [12, 0.7]):
        book.active.append(row)
    book.active["A2"].number_format = book.active["A3"].number_format = "00"
    book.save(tmp_path / "a.xlsx")
    assert list(read_table(tmp_path / "a.xlsx", id="code").frame.index) == ["01", "12"]


@pytest.mark.parametrize("frame", [FRAME, FRAME.set_index("code"), FRAME.astype({"x": "Float64"})])
def test_parquet(tmp_path, frame):
    frame.to_parquet(tmp_path / "a.parquet")
    check(read_table(tmp_path / "a.parquet"))


def test_text_columns_of_a_typed_file(tmp_path):
    frame = pd.DataFrame({"class": [f"0{i}" for i in range(7)] * 4, "x": [str(i / 2) for i in range(28)]})
    frame.to_parquet(tmp_path / "a.parquet")
    assert read_table(tmp_path / "a.parquet").kinds == {"class": "category", "x": "number"}
    frame.replace("3.5", "lost").to_parquet(tmp_path / "a.parquet")
    with pytest.raises(InputError, match=r"row 8 .*'lost'"):
        read_table(tmp_path / "a.parquet")


@pytest.mark.parametrize(("name", "sheet"), [("frame.rds", None), ("two.rda", "frame")])
def test_files_saved_by_r(name, sheet):
    table = read_table(FILES / name, dialect=Dialect(sheet=sheet))
    check(table)
    assert (table.kinds["day"], table.kinds["ok"]) == ("date", "category")
    np.testing.assert_array_equal(table.frame["count"], [1, np.nan, 3])


def test_r_matrix_keeps_its_names():
    with pytest.raises(InputError, match="'frame', 'grid'"):
        read_table(FILES / "two.rda")
    frame = read_table(FILES / "two.rda", dialect=Dialect(sheet="grid")).frame
    assert frame.to_dict() == {"u": {"a": 1, "b": 2}, "v": {"a": 3, "b": 4}}


def test_numpy(tmp_path):
    np.save(tmp_path / "a.npy", np.arange(6).reshape(3, 2))
    assert read_table(tmp_path / "a.npy").frame.to_dict("list") == {"V1": [0, 2, 4], "V2": [1, 3, 5]}


def test_pickled_arrays_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path / "a.npy")


@pytest.mark.parametrize("ending", ["shp", "geojson", "gpkg"])
def test_geographic_files(tmp_path, ending):
    boxes = [shapely.box(i, 0, i + 1, 1) for i in range(3)]
    geopandas.GeoDataFrame(FRAME, geometry=boxes, crs=4326).to_file(tmp_path / f"a.{ending}")
    table = read_table(tmp_path / f"a.{ending}")
    check(table)
    assert table.geometry["2A"].equals(boxes[1])


@pytest.mark.parametrize(
    "ending",
    [
        "xlsx",
        "parquet",
        "rds",
        "rda",
        "npy",
        "gpkg",
        "csv.gz",
        "xls",
        "ods",
        "sav",
        "dta",
        "sas7bdat",
        "npz",
        "mat",
        "dbf",
        "zip",
    ],
)
def test_a_damaged_file_is_named(tmp_path, ending):
    (tmp_path / f"a.{ending}").write_text("not what it says")
    with pytest.raises(InputError, match=rf"a\.{ending}"):
        read_table(tmp_path / f"a.{ending}")


@pytest.mark.parametrize(
    ("ending", "module", "extra"),
    [
        ("xlsx", "openpyxl", "excel"),
        ("parquet", "pyarrow.parquet", "parquet"),
        ("rds", "rdata", "r"),
        ("shp", "geopandas", "geo"),
        ("ods", "python_calamine", "excel"),
        ("sav", "pyreadstat", "stats"),
    ],
)
def test_a_missing_extra_is_named_with_its_command(tmp_path, monkeypatch, ending, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / f"a.{ending}").write_text("x")
    with pytest.raises(InputError, match=rf"offkilter\[{extra}\].*pip install {module[:6]}"):
        read_table(tmp_path / f"a.{ending}")


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_a_file_too_large_is_refused_with_the_estimate(tmp_path, monkeypatch, ending):
    path = tmp_path / f"a.{ending}"
    getattr(FRAME, "to_" + ending.replace("xlsx", "excel"))(path)
    monkeypatch.setattr(validation, "MEMORY_LIMIT_BYTES", 100)
    with pytest.raises(InputError, match=r"would need about .* GiB"):
        read_table(path)


def test_geoparquet_and_geojson_under_any_ending(tmp_path):
    shapes = geopandas.GeoDataFrame(FRAME, geometry=shapely.points(range(3), range(3)), crs=4326)
    shapes.to_parquet(tmp_path / "a.parquet", write_covering_bbox=True)
    shapes.to_file(tmp_path / "a.json", driver="GeoJSON")
    for name in ("a.parquet", "a.json"):
        table = read_table(tmp_path / name)
        check(table)
        assert list(table.kinds) == ["code", "kind", "x"] and table.geometry["2A"].x == 1
    path = tmp_path / "a.json"
    path.write_bytes(path.read_bytes().replace(b'"Feature"', b'"feature"', 1))
    with pytest.raises(InputError, match="2 of the 3 features"):
        read_table(path)


def test_zipped_files_and_a_lone_dbase_table(tmp_path):
    geopandas.GeoDataFrame(FRAME, geometry=shapely.points(range(3), range(3)), crs=4326).to_file(
        tmp_path / "m.shp"
    )
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in tmp_path.glob("m.*"):
            archive.write(part, f"maps/{part.name}")
        archive.writestr("README.txt", "Made in May")
        archive.writestr("__MACOSX/maps/._m.shp", "x")
    assert read_table(tmp_path / "a.zip").geometry["2A"].x == 1
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("../table.csv", FRAME.to_csv(index=False))
    with pytest.raises(InputError, match=r"more than one file.*sheet="):
        read_table(tmp_path / "a.zip")
    check(read_table(tmp_path / "a.zip", dialect=Dialect(sheet="table.csv")))
    for ending in ("shp", "shx"):
        (tmp_path / f"m.{ending}").unlink()
    check(read_table(tmp_path / "m.dbf"))


@pytest.mark.parametrize("ending", ["csv.bz2", "csv.xz", "csv.zip", "xls"])
def test_text_under_other_endings(tmp_path, ending):
    FRAME.to_csv(tmp_path / f"a.{ending}", index=False)
    check(read_table(tmp_path / f"a.{ending}"))


SURVEY = pd.DataFrame(
    {"sex": [1.0, 2, 2, 9] * 3, "trust": [1.0, 3, 5, 2] * 3, "income": [2.5, -99, 4, 7.25] * 3}
)
VALUE_LABELS = {"sex": {1: "male", 2: "female", 9: "refused"}, "trust": {1: "none", 5: "full"}}


@pytest.mark.parametrize("ending", ["sav", "zsav", "dta"])
def test_labels_and_missing_codes(tmp_path, ending):
    path = tmp_path / f"a.{ending}"
    if ending != "dta":
        missing = {"sex": [9], "income": [{"lo": -100, "hi": -1}]}
        pyreadstat.write_sav(
            SURVEY,
            str(path),
            compress=ending == "zsav",
            variable_value_labels=VALUE_LABELS,
            missing_ranges=missing,
        )
    else:
        coded = SURVEY.astype(object).replace({"sex": {9: "a"}, "income": {-99: "b"}})
        missing = {"sex": ["a"], "income": ["b"]}
        pyreadstat.write_dta(
            coded, str(path), variable_value_labels=VALUE_LABELS, missing_user_values=missing
        )
    table = read_table(path)
    assert list(table.frame["sex"].cat.add_categories("gap").fillna("gap")[:4]) == [
        "male",
        "female",
        "female",
        "gap",
    ]
    np.testing.assert_array_equal(table.numbers[:2], [[1, 2.5], [3, np.nan]])
    np.testing.assert_array_equal(read_table(path, numeric=["sex"]).frame["sex"][:4], [1, 2, 2, np.nan])


def test_spss_portable_file(tmp_path):
    pyreadstat.write_por(SURVEY.rename(columns=str.upper), str(tmp_path / "a.por"))
    np.testing.assert_array_equal(read_table(tmp_path / "a.por").frame, SURVEY)


def test_sas_transport_file(tmp_path):
    pyreadstat.write_xport(FRAME.replace("é", "e"), str(tmp_path / "a.xpt"))
    np.testing.assert_allclose(read_table(tmp_path / "a.xpt").frame["x"], FRAME["x"])


@pytest.mark.parametrize("ending", ["npz", "mat"])
def test_files_of_several_arrays(tmp_path, ending):
    def save(**arrays):
        np.savez(path, **arrays) if ending == "npz" else scipy.io.savemat(path, arrays)

    path, matrix = tmp_path / f"a.{ending}", np.array([[1.5, 2], [3, 7], [0, 1]])
    save(X=matrix, n=3)
    np.testing.assert_array_equal(read_table(path).frame, matrix)
    save(u=matrix[:, 0], v=matrix[:, 1])
    assert read_table(path).frame.to_dict("list") == {"u": [1.5, 3, 0], "v": [2, 7, 1]}
    save(X=matrix, cube=np.ones((4, 3, 2)))
    with pytest.raises(InputError, match=r"'X', 'cube'.*sheet="):
        read_table(path)
    assert open_stored(path, Dialect(sheet="cube")).shape == (4, 3, 2)


BINARY = {
    "pdf": b"%PDF-1.4\n1 0 obj\n2 0 obj\n",
    "pickle": pickle.dumps(FRAME),
    "floats": np.random.default_rng(0).normal(size=500).tobytes(),
    "small integers": np.arange(40, 90, dtype="<i4").tobytes(),
    "short integers": np.arange(3000, dtype="<i2").tobytes(),
    "workbook": (FILES / "merged-groups.xls").read_bytes(),
    "archive": gzip.compress((FILES / "recalculated.xlsx").read_bytes()),
}


@pytest.mark.parametrize("kind", BINARY)
@pytest.mark.parametrize("encoding", [None, "latin-1"])
def test_binary_data_is_never_decoded(read, kind, encoding):
    with pytest.raises(InputError, match="not a text file"):
        read(BINARY[kind], "a.dat", dialect=Dialect(encoding=encoding))


@pytest.mark.parametrize(
    ("name", "content"), [("a.json", "[1, 2]"), ("a.txt", '{"x": [1,\n2]}'), ("a.xls", "<html>")]
)
def test_other_text_formats_are_named(read, name, content):
    with pytest.raises(InputError, match=r"JSON|HTML"):
        read(content, name)
