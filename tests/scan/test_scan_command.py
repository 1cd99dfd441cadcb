import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from offkilter import examples


def test_the_report_and_the_workbook_mark_the_suspect_cells(offkilter):
    table = examples.load("parcels")[:130].replace("standard", "<b>")
    table.to_csv("mine.csv", index=False)
    offkilter("scan mine.csv --output out.xlsx --report out.html")
    page = Path("out.html").read_text(encoding="utf-8")
    assert '<td class="number suspect">2.3<small>' in page
    assert "Row K031 among its peers" in page
    assert "<b>" not in page
    sheet = openpyxl.load_workbook("out.xlsx")["data"]
    assert [cell.value for cell in sheet[1]] == list(table)
    assert sheet["D32"].value == 2.3
    assert "a thousand times" in sheet["D32"].comment.text
    assert len({sheet[cell].fill.fgColor.rgb for cell in ("D32", "C32", "C2")}) == 3


def test_a_reference_gives_conformal_pvalues_or_says_that_it_is_too_short(offkilter):
    table = examples.load("parcels")
    table[:40].to_csv("new.csv", index=False)
    table[40:].drop([117, 204, 332]).to_csv("trusted.csv", index=False)
    offkilter("scan new.csv --reference trusted.csv --alpha 0.05 --output out.csv")
    results = pd.read_csv("out.csv", index_col="parcel")
    ranks = results["pvalue"] * 180  # Of 357 trusted rows, 179 calibrate.
    assert (abs(ranks - ranks.round()) < 1e-9).all()
    assert results.loc["K031", "reason"].startswith("weight_g is 2.3")
    assert "too few" in offkilter("scan trusted.csv --reference new.csv").err


def test_gaps_are_tested_unless_asked_otherwise(offkilter):
    table = examples.load("parcels")
    table.to_csv("mine.csv", index=False)
    offkilter("scan mine.csv --missing drop --output out.csv")
    assert pd.read_csv("out.csv")["tested"].tolist() == table["distance_km"].notna().tolist()
    assert "distance_km" in offkilter("scan mine.csv --missing raise").err.splitlines()[-1]


def test_a_word_among_numbers_is_a_finding_and_the_scan_goes_on(offkilter):
    table = examples.load("parcels")[:130].astype({"price": object})
    table.loc[4, "price"], table.loc[9, "price"] = "tbc", "7,5"
    table["stops"] = ["0", "1", "2", "3+", "1"] * 26
    table.to_csv("mine.csv", index=False)
    done = offkilter("scan mine.csv --output out.xlsx --cells cells.csv --report out.html --fail-on error")
    assert done.status == 1 and re.search("error 1 +2 cells of price", done.err)
    assert "read as missing" not in done.err and "'3+' (and 25 more), so it is read as labels" in done.err
    errors = pd.read_csv("cells.csv").query("kind == 'unreadable'")
    assert errors[["row_number", "observed"]].to_numpy().tolist() == [[5, "tbc"], [10, "7,5"]]
    assert '<td class="number error">7,5<small>7.5</small>' in Path("out.html").read_text(encoding="utf-8")
    sheet, letter = openpyxl.load_workbook("out.xlsx")["data"], "ABCDEFGH"[list(table).index("price")]
    assert [cell.value for cell in sheet[letter][4:7]] == table["price"][3:6].tolist()
    assert sheet[f"{letter}11"].comment.text == "Error: unreadable; probably 7.5"
    assert "line 6 of mine.csv has 'tbc'" in offkilter("scan mine.csv --quiet").err
    table.replace("tbc", "<0.5").to_csv("mine.csv", index=False)
    assert re.search("Note: .*detection limit", offkilter("scan mine.csv").err)


def test_the_exit_status_follows_the_grade(offkilter):
    examples.load("parcels")[:130].to_csv("mine.csv", index=False)
    assert [offkilter(f"scan mine.csv --fail-on {grade}").status for grade in ("error", "unusual")] == [0, 1]
    assert "--fail-on must" in offkilter("scan mine.csv --fail-on warning").error
    assert "is an input" in offkilter("scan mine.csv --cells mine.csv").error


def test_a_wrong_total_and_a_repeated_id_are_errors(offkilter):
    table = examples.load("people")[:40].set_index("person").rename({"P010": "P009"})
    total = (table.sum() + np.array([0, 0, 50, 0])).round(1)
    pd.concat([table, total.to_frame("Total").T]).rename_axis("person").to_csv("mine.csv")
    offkilter("scan mine.csv --output out.xlsx --cells cells.csv --report out.html")
    errors = pd.read_csv("cells.csv").query("grade == 'error'")
    assert errors["kind"].tolist() == ["arithmetic", "duplicate", "duplicate"]
    assert float(errors["expected"].iloc[0]) == pytest.approx(table["weight"].sum())
    sheet = openpyxl.load_workbook("out.xlsx")["data"]
    assert sheet["D42"].value == total["weight"] and "arithmetic" in sheet["D42"].comment.text


def test_the_workbook_has_the_users_own_cells(offkilter):
    days = pd.date_range("2024-03-01", periods=40)
    shares = [f"{value}%" for value in examples.load("people")["weight"][:40]]
    pd.DataFrame({"day": days, "share": shares}).to_csv("mine.csv", index=False)
    offkilter("scan mine.csv --output out.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook("out.xlsx")["data"][2]] == [days[0], shares[0]]


def test_time_and_group_can_be_named_or_turned_off(offkilter):
    levels = np.random.default_rng(0).normal(size=(3, 60)).cumsum(axis=1) + np.array([[0], [30], [60]])
    panel = pd.DataFrame(
        {"firm": np.repeat(list("abc"), 60), "t": np.tile(range(60), 3), "x": levels.ravel()}
    )
    panel.loc[90, "x"] += 12
    panel.to_csv("mine.csv", index=False)
    done = offkilter("scan mine.csv --time T --group firm --report out.html")
    assert done.table["statistic"].idxmax() == "91" and re.search("order .*firm", done.err)
    assert not re.search(r"\n +order ", offkilter("scan mine.csv --time none").err)


def test_missing_codes_and_decimal_marks_reach_the_scanner(offkilter):
    table = examples.load("people")[:60].assign(weight=lambda t: t["weight"].round() / 1000 + 1.0001)
    table = table.round(3).astype({"waist": object})
    table.loc[3, "waist"] = None
    table.to_csv("plain.csv", index=False)
    table.to_csv("mine.csv", index=False, sep=";", decimal=",", na_rep="-999", float_format="%.3f")
    Path("mine.csv").write_text(Path("mine.csv").read_text().replace(".", ","))
    assert offkilter("scan mine.csv --decimal , --na -999").out == offkilter("scan plain.csv").out


def test_a_row_shown_for_one_error_has_its_other_errors_marked_too(offkilter):
    table = examples.load("parcels").astype({"price": object})
    table.loc[10:29, "distance_km"], table.loc[29, "price"] = -999, "tbc"
    table.to_csv("mine.csv", index=False)
    offkilter("scan mine.csv --output out.csv --report out.html")
    page = Path("out.html").read_text(encoding="utf-8")
    assert page.count('<td class="number error">-999') == 5 + 1
    assert "would give about 4 by chance" in page
