"""A generated table, saved in any dialect, reads back equal or stops with the flag that settles it."""

import bz2
import csv
import gzip
import io
import lzma
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from offkilter import InputError, validation
from offkilter.io import Dialect, read_table, write_table
from offkilter.io.formats import delimited

SEEDED = settings(
    phases=[Phase.generate],
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
LEVELS = ["Île", "Süd", "a, b", 'the "big" one', "x;y", "two words", "up\ndown"]
PACKERS = [bytes, gzip.compress, bz2.compress, lzma.compress]


@st.composite
def tables(draw):
    random, n = np.random.default_rng(draw(st.integers(0, 2**16))), draw(st.sampled_from([12, 40, 330]))
    columns = {
        "kind": pd.Categorical(
            random.choice(draw(st.sets(st.sampled_from(LEVELS), min_size=2, max_size=3).map(sorted)), n)
        )
    }
    for j in range(draw(st.integers(1, 4))):
        scale, decimals = draw(st.sampled_from([5, 300, 1e5])), draw(st.sampled_from([0, 1, 3, 6]))
        values = random.normal(draw(st.sampled_from([0, 3])) * scale, scale, n).round(decimals) + 0.0
        values[random.random(n) < draw(st.sampled_from([0, 0.1]))] = np.nan
        columns[f"x{j}"] = values
    ids = draw(st.sampled_from(["S{}", "{:04}", "é {}"]))
    return pd.DataFrame(columns, pd.Index([ids.format(i) for i in range(n)], name="site"))


@st.composite
def dialects(draw):
    return {
        "separator": draw(st.sampled_from(",;\t|")),
        "decimal": draw(st.sampled_from(".,")),
        "grouped": draw(st.booleans()),
        "encoding": draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])),
        "end": draw(st.sampled_from(["\n", "\r\n"])),
        "quoting": draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        "gap": draw(st.sampled_from(["", "NA", "#N/A", ":"])),
        "title": draw(st.sampled_from(["", "Readings in May\n\n", "# by us\n"])),
        "footer": draw(st.sampled_from(["", "\n\n", "\nSource: the gauges\n"])),
        "packer": draw(st.sampled_from(PACKERS)),
    }


def saved(frame, how):
    def written(value):
        if isinstance(value, str) or np.isnan(value):
            return value if isinstance(value, str) else how["gap"]
        plain = format(value, ",.6f" if how["grouped"] else ".6f").rstrip("0").rstrip(".")
        return plain if how["decimal"] == "." else plain.translate(str.maketrans(",.", ".,"))

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=how["separator"], quoting=how["quoting"], lineterminator=how["end"])
    writer.writerows([["site", *frame], *(map(written, row) for row in frame.itertuples())])
    return how["packer"]((how["title"] + stream.getvalue() + how["footer"]).encode(how["encoding"]))


@settings(SEEDED, max_examples=60)
@given(tables(), dialects())
def test_text(read, frame, how):
    content, dialect = saved(frame, how), Dialect()
    try:
        table = read(content)
        flags = {note.argument for note in table.notes} & {"decimal"}
    except InputError as error:
        flags = {error.argument}
    if flags:
        assert flags <= {"decimal", "encoding"}
        table = read(content, dialect=replace(dialect, **{flag: how[flag] for flag in flags}))
    pd.testing.assert_frame_equal(table.frame, frame, check_exact=True)


@settings(SEEDED, max_examples=12)
@given(tables(), st.sampled_from(["csv", "tsv", "xlsx", "parquet"]))
def test_what_is_written_reads_back(tmp_path, frame, ending):
    path = tmp_path / f"a.{ending}"
    frame.to_parquet(path) if ending == "parquet" else write_table(frame, path)
    pd.testing.assert_frame_equal(read_table(path).frame, frame, check_exact=True)


def long_lines(n=600):
    random = np.random.default_rng(0)
    rows = zip(
        random.normal(size=n), random.integers(10_000, 99_999, n), random.integers(1, 900, n), strict=True
    )
    return [
        "site,x,zone,count,kind",
        *(f"S{i},{x},{zone},{count},{'ab'[i % 2]}" for i, (x, zone, count) in enumerate(rows)),
    ]


#: Each replaces a line that lies between the two ends by which a long file is judged.
LINES = [
    "S,1.5,12345,7,a",
    "S,heavy,12345,7,a",
    "S,<0.05,12345,7,a",
    "S,1.5,02134,7,a",
    "S,1.5,12345,1.012,a",
    "S,1.5,12345,1.000,a",
    'S,"1,234.5",12345,7,a',
    "S,(1.5),12345,7-,a",
    "S,NA,12345,-,NA",
    "S, 1.5 ,12345, NA , a ",
    "S,inf,12345,12345678901234567890123,a",
    "S,True,12345,1_0,a",
    "S,1e-320,12345,0x10,a",
    "S,0.000000000000000000012345,12345,7,a",
    "S,1.5",
    "S,1.5,12345,7,a,",
    "S,1.5,12345,7,a,extra",
    "S,1.5,12345,7,a,,extra",
    "",
    " , ,,,",
    "site,x,zone,count,kind",
    'S,1.5,12345,7,"two\nlines"\nT,oops,12345,7,a',
    'S,1.5,12345,7,"\nT,1.5,12345,7,"',
    'S,1.5,12345,7,"a\nT,1.5,12345,7,a\nU,1.5,12345,7,a"',
    'S,1.5,12345,7,"a',
    "Se\u0301,1.5,12345,7,\u00a0a\u200b",
    "S3,1.5,12345,7,a",
]


@pytest.mark.parametrize("line", LINES)
def test_the_compiled_parser_changes_nothing(read, monkeypatch, line):
    def outcome():
        try:
            table = read("\n".join(lines), id="site")
        except InputError as error:
            return str(error)
        return table.frame.to_csv(), table.kinds, table.notes

    lines = long_lines()
    lines[400] = line
    quick = outcome()
    monkeypatch.setattr(delimited, "FEWEST_LINES", np.inf)
    assert quick == outcome()


@pytest.mark.parametrize("form", [{}, {",": ";", ".": ","}, {",": "  "}, {",": "\t", "\n": "\r\n"}])
def test_a_long_file_is_not_split_in_python(read, monkeypatch, form):
    content = "Readings\n\n" + "\n".join(long_lines()) + "\n\nSource: the gauges\n"
    monkeypatch.setattr(delimited, "find_table", None)
    frame = read(content.translate(str.maketrans(form))).frame
    np.testing.assert_array_equal(frame["x"], np.random.default_rng(0).normal(size=600))


@pytest.mark.parametrize("na", [[], ["-999"]])
def test_the_frame_of_a_long_file_can_be_edited(read, na):
    frame = read("\n".join(long_lines()), dialect=Dialect(na=na)).frame
    frame.loc["S1", ["x", "count"]] = 0
    assert frame.loc["S1", "x"] == 0


def test_codes_in_a_long_file_are_kept_as_written(read):
    content = "version,x\n" + "1.1,5\n1.10,7\n" * 300
    assert list(read(content, categorical=["version"]).frame["version"].cat.categories) == ["1.1", "1.10"]


@pytest.mark.parametrize("late", ["007", "TRUE"])
def test_words_stay_as_written_where_the_parser_meets_a_long_run_of_numbers(read, late):
    cells = ["a", "b"] * 150 + [late] * 300_000
    table = read(
        "kind,x\n" + "".join(f"{cell},{i % 7}\n" for i, cell in enumerate(cells)), categorical=["kind"]
    )
    assert set(table.frame["kind"]) == {"a", "b", late.lower()}


@pytest.mark.parametrize("cell", ["12", "ab", "1.5 kg", '"\n\0"'])
def test_the_memory_estimate_is_not_exceeded(read, monkeypatch, cell):
    content = ("a,b,c,d\n" + f"{cell},{cell},{cell},7\n" * 3000).encode()
    read(content[:1000].rpartition(b"7")[0])
    tracemalloc.start()
    read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(validation, "MEMORY_LIMIT_BYTES", peak)
    with pytest.raises(InputError, match="would need about"):
        read(content)


def test_a_small_archive_of_a_huge_file_is_refused_early(read, monkeypatch):
    monkeypatch.setattr(validation, "MEMORY_LIMIT_BYTES", 2**20)
    with pytest.raises(InputError, match="just the start"):
        read(gzip.compress(b"1,2\n" * 2**21), "a.csv.gz")
