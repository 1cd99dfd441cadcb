"""One ordinary slip or quirk neither stops a reader nor is hidden by it."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from openpyxl.chart import BarChart

from offkilter import InputError
from offkilter.io import Dialect, read_table, write_table

AMOUNTS = np.random.default_rng(0).integers(900, 1500, (20, 3))
BRANCHES = pd.DataFrame(
    AMOUNTS, pd.Index([f"Branch {c}" for c in "ABCDEFGHIJKLMNOPQRST"], name="id"), list("abc")
)
TEXT = BRANCHES.to_csv(lineterminator="\n")


@pytest.mark.parametrize(
    "remark", ["rings\a", "word " * 30_000, "batch:1;form:2;"], ids=["bell", "long", "signs"]
)
def test_a_remark_does_not_change_how_a_file_is_cut(read, remark):
    remarks = [remark] * 20 if ";" in remark else ["none"] * 19 + [remark]
    content = BRANCHES.assign(remark=remarks).to_csv().replace("remark", "remark,approved")
    np.testing.assert_array_equal(read(content).numbers, AMOUNTS)


def test_quoted_commas_group_thousands_between_commas(read):
    table = read(BRANCHES.assign(a=[f"${value + 100:,}" for value in AMOUNTS[:, 0]]).to_csv())
    np.testing.assert_array_equal(table.frame["a"], AMOUNTS[:, 0] + 100)
    assert 'decimal=","' in table.notes[0]


def test_repeated_names_are_numbered(read):
    table = read(TEXT.replace("a,b,c", "a,a,a 2", 1))
    assert list(table.frame) == ["a", "a 3", "a 2"] and "named 'a'" in table.notes[0]


def test_a_first_record_may_lack_its_number(read):
    content = "".join(f"2024-03-{day:02},{value}\n" for day, value in enumerate(["NaN", *AMOUNTS[:, 0]], 1))
    assert len(read(content).frame) == 21


def test_totals_in_a_row_of_data_stay(read):
    pasted = BRANCHES.copy()
    pasted.iloc[7] = BRANCHES.drop("Branch H").sum()
    assert len(read(pasted.to_csv()).frame) == 20


def test_the_word_total_in_a_description_takes_no_row(read):
    lengths = np.array([4, 2, 3, 3, 5, 9, 9, 9, 30, 9])
    meanings = [f"{word} 0=total" for word in ("region", "county", "town")] + list("tuvwxyz")
    layout = {
        "field": [1, 2, *range(4, 12)],
        "start": lengths.cumsum() - lengths + 1,
        "end": lengths.cumsum(),
    }
    assert (
        len(read(pd.DataFrame({**layout, "length": lengths, "meaning": meanings}).to_csv(index=False)).frame)
        == 10
    )


def test_a_wrong_total_is_named_with_the_sum_but_a_mean_beside_totals_is_not(read):
    a, b, c = AMOUNTS.sum(axis=0)
    table = read(f"{TEXT}Total,{a},{b + 80},{c // 20}\n")
    assert len(table.frame) == 20
    assert table.notes[1].endswith(f"is wrong: b sums to {b:,}, not {b + 80:,}.")
    assert len(read(f"{TEXT}Total,{a},{b + 1},{c // 20}\n").notes) == 1


@pytest.mark.parametrize(("name", "lines"), [("a.json", False), ("a.json", True), ("a.jsonl", True)])
def test_json_records(read, name, lines):
    table = read(BRANCHES.reset_index().to_json(orient="records", lines=lines), name)
    pd.testing.assert_frame_equal(table.frame, BRANCHES.astype(float))


def test_strict_open_xml_and_a_chart_sheet(tmp_path):
    BRANCHES.to_excel(tmp_path / "a.xlsx", engine="openpyxl")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book.create_chartsheet("chart", 0).add_chart(BarChart())
    book.save(tmp_path / "a.xlsx")
    spaces = {
        b"schemas.openxmlformats.org/spreadsheetml/2006": b"purl.oclc.org/ooxml/spreadsheetml",
        b"schemas.openxmlformats.org/officeDocument/2006": b"purl.oclc.org/ooxml/officeDocument",
    }
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name)
            for usual, strict in spaces.items():
                content = content.replace(usual, strict)
            new.writestr(name, content)
    for name in ("a.xlsx", "b.xlsx"):
        np.testing.assert_array_equal(read_table(tmp_path / name).frame, AMOUNTS)


def test_a_password_is_named(read):
    with pytest.raises(InputError, match="password"):
        read(b"\xd0\xcf\x11\xe0" + bytes(508) + "EncryptedPackage".encode("utf-16-le"), "a.xlsx")


def test_an_encoding_has_pythons_name_in_any_format(tmp_path):
    pyreadstat.write_sav(BRANCHES.astype(float), str(tmp_path / "a.sav"))
    np.testing.assert_array_equal(read_table(tmp_path / "a.sav", dialect=Dialect("latin-1")).frame, AMOUNTS)
    with pytest.raises(InputError, match="'klingon' is unknown"):
        read_table(tmp_path / "a.sav", dialect=Dialect("klingon"))


def test_text_like_an_escape_of_excel_comes_back(tmp_path):
    write_table(BRANCHES.rename({"Branch A": "a_x0041_b"}), tmp_path / "a.xlsx")
    assert read_table(tmp_path / "a.xlsx").frame.index[0] == "a_x0041_b"
    assert pd.read_excel(tmp_path / "a.xlsx", engine="calamine")["id"][0] == "a_x0041_b"
