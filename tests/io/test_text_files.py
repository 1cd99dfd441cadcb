"""One small table, saved in the ways that people and spreadsheets save it."""

import gzip
import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offkilter import InputError
from offkilter.columns.numerals import parse_number
from offkilter.io import Dialect, read_edges

CLEAN = (
    "code,région,income,rate\n01,Île,1234.5,-0.25\n2A,Sud,22345.25,1.5\nNA,Sud,987.125,2.125\n04,Île,1500,3\n"
)
EXPECTED = pd.DataFrame(
    {
        "région": pd.Categorical(["Île", "Sud", "Sud", "Île"]),
        "income": [1234.5, 22345.25, 987.125, 1500],
        "rate": [-0.25, 1.5, 2.125, 3],
    },
    index=pd.Index(["01", "2A", "NA", "04"], name="code"),
)
HEADER, BODY = CLEAN.split("\n", 1)
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CONTINENTAL,
    "thousands points": CONTINENTAL.replace("1234,5", "1.234,5").replace("1500", "1.500"),
    "thousands spaces": CONTINENTAL.replace("22345", "22\u202f345"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("1500", '"1,500"'),
    "bars": CLEAN.replace(",", "|"),
    "spaces between fields": CLEAN.replace(",", "  "),
    "stray spaces": CLEAN.replace(",", " , ").replace("Sud ", "Sud\u00a0\0"),
    "separator line": "sep=;\n" + CONTINENTAL,
    "title": "Incomes, by area\n\n" + CLEAN,
    "padded title": "Incomes,,,\n,,,\n" + CLEAN,
    "export details": "Exported,2024-01-31\nRows,4\n\n" + CLEAN,
    "comments": "# by us, in May, at home, alone\n# second draft\n" + CLEAN,
    "group names": "place,,money,\n" + CLEAN,
    "units": f"{HEADER}\n,,EUR,%\n{BODY}",
    "dashes for units": f"{HEADER}\n,,-,-\n{BODY}",
    "one unit": f"{HEADER}\n,,$,-\n{BODY}",
    "empty rows": CLEAN.replace("\n2A", "\n\n   \n,,,\n2A") + ",,,\n\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "totals": CLEAN + "Total,,26066.875,6.375\n",
    "totals without a heading": CLEAN + ",,26066.875,6.375\n",
    "footnote": CLEAN + "\nSource: the census\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "write.csv": "".join(f'"{i or ""}",{line}\n' for i, line in enumerate(CLEAN.splitlines())),
    "write.table": HEADER + "\n" + "".join(f"{i},{line}\n" for i, line in enumerate(BODY.splitlines(), 1)),
    "accountant's minus": CLEAN.replace("-0.25", "(0.25)"),
    "typographic minus": CLEAN.replace("-0.25", "\u22120.25"),
}


@pytest.mark.parametrize("form", SAME)
@pytest.mark.parametrize("id", [None, "CODE"])
def test_saved_forms_give_the_clean_table(read, form, id):
    pd.testing.assert_frame_equal(read(SAME[form], id=id).frame, EXPECTED)


@pytest.mark.parametrize("form", ["cp1252", "title", "units", "totals", "footnote"])
def test_whatever_is_skipped_or_inferred_is_noted(read, form):
    assert len(read(SAME[form]).notes) == 1
    assert read(CLEAN).notes == []


def test_compressed_text(read):
    pd.testing.assert_frame_equal(read(gzip.compress(CLEAN.encode()), "data.csv.gz").frame, EXPECTED)


REFUSED = {
    "stray word": (CLEAN.replace("1500", "about 1500"), r"'income'.*line 5 .*'about 1500'.*categorical"),
    "stray word on top": (CLEAN.replace("1234.5", "tbc"), r"'income'.*line 2 .*'tbc'"),
    "stray word in one column": ("x\nfoo\n1\n2\n3\n", r"line 2 .*'foo'"),
    "words beside an id": (CLEAN.replace("1234.5,-0.25", "lost,lost"), "line 2 .*'lost'"),
    "decimal commas between commas": ("x,y\n1,5,2,25\n3,75,4,5\n7,5,1,5\n", "4 fields under 2"),
    "detection limits": ("x,y\n<0.5,1\n<0.5,2\n0.7,3\n<0.5,9\n", "line 2 .*'<0.5'"),
    "underscore": (CLEAN.replace("1500", "1_500"), "'1_500'"),
    "two decimal marks": (
        CONTINENTAL.replace("22345,25", "22345.25").replace("1500", "1500,5"),
        r"'22345\.25'.*decimal",
    ),
    "open quote": (CLEAN.replace("2A", '"2A'), "Line 3 .*quotation mark"),
    "extra field": (CLEAN.replace("1.5", "1,5"), "Line 3 .*5 fields under 4"),
    "stray byte": (CLEAN.encode().replace(b"Sud", b"S\xfcd", 1), "Line 3 .*encoding="),
    "no rows": (HEADER, "no rows"),
    "nothing": ("\n \n", "empty"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x02" + bytes(range(256)), "not a text file"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_faults_are_named(read, fault):
    content, message = REFUSED[fault]
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(("word", "encoding"), [("Москва", "cp1251"), ("北京", "gbk"), ("東京", "shift_jis")])
def test_other_code_pages_are_asked_for_not_guessed(read, word, encoding):
    content = f"city,x\n{word},1.5\nb,2.5\nc,3.5\n".encode(encoding)
    with pytest.raises(InputError, match="encoding="):
        read(content)
    assert read(content, dialect=Dialect(encoding=encoding)).frame.index[0] == word


@pytest.mark.parametrize(("mark", "value"), [(".", 1234), (",", 1.234)])
def test_an_ambiguous_decimal_mark_is_asked_for(read, mark, value):
    content = "a;b\n1,234;5\n12,500;7\n9;8\n"
    with pytest.raises(InputError, match=r"'1,234'.*line 2.*decimal="):
        read(content)
    assert read(content, dialect=Dialect(decimal=mark)).frame["a"].iloc[0] == value


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("a;b\n1.234;0,5\n12.500;7\n", [1234, 12500]),
        ("a;b\n1.234;0.5\n12.500;7\n", [1.234, 12.5]),
        ("a,b\n1.234,5\n12.500,7\n9,1\n", [1.234, 12.5, 9]),
        ("a\n1,5\n2,25\n7\n", [1.5, 2.25, 7]),
        ("a\n1 234.5\n2 250.5\n", [1234.5, 2250.5]),
        ("a,b\n12.5%,1\n50%,2\n", [0.125, 0.5]),
        ('a,b\n"$1,200.50",1\n-$3,2\n', [1200.5, -3]),
        ("a,b\n1,1\nNA,2\n#DIV/0!,3\n,4\ninf,5\n2,6\n", [1, np.nan, np.nan, np.nan, np.inf, 2]),
    ],
)
def test_numbers(read, content, values):
    np.testing.assert_array_equal(read(content).frame["a"], values)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.floats(-1e12, 1e12))
def test_any_number_survives_either_convention(value):
    written = f"{value:,.4f}"
    assert parse_number(written, ".") == float(f"{value:.4f}")
    assert parse_number(written.translate(str.maketrans(",.", ".,")), ",") == float(f"{value:.4f}")
    assert parse_number(repr(value), ".") == value


def test_a_file_without_names_loses_no_row(read):
    table = read("1.5,2\n3,4.25\n7,1\n")
    assert table.frame.to_dict("list") == {"V1": [1.5, 3, 7], "V2": [2, 4.25, 1]}
    assert "header_row=1" in table.notes[0]


@pytest.mark.parametrize("names", ["2019,2020,2022", "0,1,2", "400,410,420"])
def test_years_and_evenly_spaced_numbers_are_names(read, names):
    table = read(f"{names}\n1.5,9,3\n4,2.5,8\n7,7,1\n")
    assert list(table.frame.columns) == names.split(",")
    assert "header_row=0" in table.notes[0]


def test_export_details_as_wide_as_the_table(read):
    table = read("Exported,today\nRows,3\n\nx,y\n1,5\n4,2\n9,9\n")
    assert table.frame.to_dict("list") == {"x": [1, 4, 9], "y": [5, 2, 9]}


def test_a_value_given_as_the_id_does_not_move_the_header(read):
    with pytest.raises(InputError, match="no column '2A'"):
        read(CLEAN, id="2A")


def test_one_leading_zero_does_not_make_codes(read):
    assert list(read("age,x\n07,1\n9,5\n31,2\n").frame["age"]) == [7, 9, 31]


def test_a_first_column_that_counts_the_rows_is_their_id(read):
    assert read("case,x\n" + "".join(f"{i},{i % 4}\n" for i in range(1, 13))).kinds == {
        "case": "id",
        "x": "number",
    }


def test_a_firm_called_total_is_kept(read):
    assert list(read("firm,x,y\nBP,1,2\nEni,3,9\nShell,4,4\nTotal,5,3\n").frame.index)[-1] == "Total"


def test_a_last_row_with_only_its_id_is_kept(read):
    assert len(read("city,x,y\nRome,1,2\nOslo,3,9\nNew York,,\n").frame) == 3


def test_the_layout_can_be_given(read):
    dialect = Dialect(header_row=2, skip_footer=1, separator="tab", na=["-999"])
    table = read("p\tq\nx\ty\n1\t-999.0\n3\t4\n9\t9\n", dialect=dialect)
    np.testing.assert_array_equal(table.frame[["x", "y"]], [[1, np.nan], [3, 4]])


def test_kinds_are_detected_and_can_be_overridden(read):
    rows = [
        f"{100 + i},2024-01-{i + 1:02},{i % 2},0{i % 3},note {i},{i / 7},{i % 2 == 0}," for i in range(12)
    ]
    content = "\n".join(["id,day,smoker,zone,remark,x,paid,blank", *rows])
    kinds = read(content, max_codes=5).kinds
    assert list(kinds.values()) == [
        "id",
        "date",
        "category",
        "category",
        "text",
        "number",
        "category",
        "empty",
    ]
    table = read(content, max_codes=5, id="day", numeric=["smoker", "zone"], exclude=["paid"])
    assert list(table.numbers.columns) == list(table.frame.columns) == ["smoker", "zone", "x"]
    assert list(read(content, columns=["X"]).frame.columns) == ["x"]


def test_na_is_a_level_unless_declared_missing(read):
    content = "zone,x\nNA,1\nEU,2\nNA,3\nEU,4\n"
    assert list(read(content).frame["zone"]) == ["NA", "EU", "NA", "EU"]
    assert 'na=["NA"]' in read(content).notes[0]
    assert read(content, dialect=Dialect(na=["NA"])).frame["zone"].isna().sum() == 2


def test_levels_that_look_alike_are_kept_apart(read):
    table = read("kind,x\nAa,1\naa,2\naa.,3\nAa,4\nb,5\n")
    assert table.frame["kind"].nunique() == 4


def test_row_names_become_the_ids(read):
    assert list(read('"","mpg"\n"Fiat 128",32.4\n"Valiant",18.1\n').frame.index) == ["Fiat 128", "Valiant"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("k,x\na,1\nb,2\na,3\n", "'a' is on line 2 and again on line 4"),
        ("k,x\na,1\n,2\nc,3\n", "empty on line 3"),
        ("j,x\na,1\nb,2\n", "no column 'k'.*'j', 'x'"),
    ],
)
def test_bad_ids_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, id="k")


@pytest.mark.parametrize(
    "content",
    [
        "source,target,weight\n01,NA,0.5\n2A,01,2\n",
        "Weight;To;From\n0,5;NA;01\n2;01;2A\n",
        '"","a","b","weight"\n"1",01,NA,0.5\n"2",2A,01,2\n',
        "Exported,today\nBy,us\n\nsource,target,weight\n01,NA,0.5\n2A,01,2\n",
    ],
)
def test_edges_keep_their_ids(read, content):
    edges = read(content, reader=read_edges).frame
    assert edges.to_dict("list") == {"source": ["01", "2A"], "target": ["NA", "01"], "weight": [0.5, 2]}


@pytest.mark.parametrize("header", ["", "a,b\n", "Borders\na,b\n"])
def test_no_edge_is_lost_to_the_header(read, header):
    edges = read(header + "1,2\n5,3\n7,1\n", reader=read_edges).frame
    assert list(edges["source"]) == ["1", "5", "7"]
