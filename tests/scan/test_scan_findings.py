"""Errors and unusual cells in one report."""

import numpy as np
import pandas as pd
import pytest

from offkilter import Scanner


def patients(n, seed):
    rng = np.random.default_rng(seed)
    height = rng.normal(170, 9, n).round(1)
    columns = {"height": height, "weight": (height - 100 + rng.normal(0, 5, n)).round(1)}
    return pd.DataFrame(columns).assign(
        chol=rng.normal(220, 30, n).round(), ward=rng.choice(["surgery", "medicine"], n)
    )


@pytest.fixture(scope="module")
def dirty():
    frame = patients(400, 0).astype({"height": object}).rename(index="p{}".format)
    frame.iloc[100:200, 2] = -999
    frame.loc["p1", "height"], frame.loc["p2", "ward"] = "17O.5", "surgrey"
    frame.loc["p3", "chol"], frame.loc["p4", "weight"] = 60, 700
    return frame


@pytest.fixture(scope="module")
def scanner(dirty):
    return Scanner().fit(dirty)


def test_errors_lead_and_each_finding_has_its_cells(scanner):
    findings, cells = scanner.findings_, scanner.cells_
    assert findings[["grade", "kind", "column", "count"]][:3].to_numpy().tolist() == [
        ["error", "code", "chol", 100],
        ["error", "unreadable", "height", 1],
        ["error", "spelling", "ward", 1],
    ]
    assert findings.loc[3, ["grade", "kind", "column"]].tolist() == ["unusual", "cell", "weight"]
    assert cells.groupby("finding")["row"].nunique().tolist() == findings["count"].tolist()
    assert not cells.duplicated(["row", "column"]).any()
    assert (scanner.results_.index[cells["row_number"] - 1] == cells["row"]).all()
    assert cells.query("row == 'p2'")[["observed", "expected"]].to_numpy().tolist() == [
        ["surgrey", "surgery"]
    ]
    assert np.flatnonzero(scanner.results_["errors"]).tolist() == [1, 2, *range(100, 200)]
    assert scanner.summary().splitlines()[1].split(maxsplit=2) == ["error", "1", findings["message"][0]]


def test_a_common_code_neither_spoils_the_fit_nor_flags_its_rows(scanner):
    cell = scanner.cells_.query("row == 'p3'").iloc[0]
    assert cell["grade"] == "unusual" and 140 < cell["low"] < cell["high"] < 300
    assert scanner.results_["outlier"][100:200].mean() < 0.05


def test_new_rows_are_held_to_the_fitted_rules(scanner, dirty):
    new = patients(3, 1).assign(chol=[220, -999, 220])
    assert scanner.test(new)["errors"].tolist() == [0, 1, 0]
    assert scanner.findings(new)["kind"][0] == "code"
    assert scanner.cells(new).loc[0, ["row", "column", "row_number"]].tolist() == [1, "chol", 2]
    assert scanner.findings(new[:0]).empty and list(scanner.cells(new[:0])) == list(scanner.cells_)
    with pytest.warns(UserWarning, match="17O.5"):
        pd.testing.assert_frame_equal(scanner.test(dirty), scanner.results_)


def test_a_table_with_nothing_to_model_still_gives_its_errors():
    frame = pd.DataFrame({"id": [f"A{k:04}" for k in [*range(60), 7]]})
    scanner = Scanner().fit(frame)
    assert scanner.findings_[["kind", "count"]].to_numpy().tolist() == [["duplicate", 2]]
    assert not scanner.results_["tested"].any() and scanner.explain().shape == (61, 0)
    assert "none to model" in scanner.summary() and scanner.plot().axes
    pd.testing.assert_frame_equal(scanner.test(frame), scanner.results_)
