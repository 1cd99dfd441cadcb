"""docs/from-r.md against R's stored results, and the counterparts of R's summaries and options."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from offkilter import MCD, MRCD, DataWarning, ExactFitWarning, InputError
from offkilter.robust import lts
from studies.common.job import StudyError
from studies.robust import from_r, objectives

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/from-r.md").read_text("utf-8")
STORED = json.loads((ROOT / "data/reference/robust/from_r.json").read_text("utf-8"))
RUNS = list(from_r.read_page(PAGE))
X, Z, Y = (np.array(STORED["inputs"]["40 x 3"][name]) for name in "XZy")


def statuses(runs, stored=STORED):
    return [row["status"] for run in runs for row in from_r.compare(run, stored)]


@pytest.mark.parametrize(
    "table",
    [
        *("Qn", "covMcd", "ltsReg", "Special cases", "Plots and summaries", "CovMrcd"),
        *("robustmatrix", "odmgm", "SpOut"),
    ],
)
def test_each_table_of_the_page(table):
    found = statuses(run for run in RUNS if run.table == table)
    assert found
    assert from_r.DIFFERS not in found
    assert found.count("lower objective") < len(found) / 10


def test_a_wrong_row_or_one_that_r_has_not_run_is_caught():
    plain = from_r.read_page(PAGE.replace(', support_rule="robustbase"', ""))
    assert from_r.DIFFERS in statuses(run for run in plain if run.call.r == "fit <- covMcd(X, alpha = 0.75)")
    stored = copy.deepcopy(STORED)
    stored["runs"][0]["values"]["Qn(x)"][0] *= 1 + 1e-6
    assert statuses(RUNS[:1], stored).count(from_r.DIFFERS) == 1
    with pytest.raises(StudyError, match="R has not run"):
        statuses(list(from_r.read_page(PAGE.replace("`Qn(x)`", "`Sn(x)`")))[:1])


def test_objectives_are_compared_on_the_subsets():
    best = np.flatnonzero(MCD().fit(X).raw_support_)
    case = {"method": "MCD", "name": "", "alpha": 0.5, "h": 22, "x": X, "flagged": []}
    case |= {"failed": False, "singular": False}
    verdicts = [
        objectives.compare_case(case | change)["verdict"]
        for change in ({"best": best}, {"best": np.arange(22)}, {"best": best, "singular": True})
    ]
    assert verdicts == ["Equal", "Ours lower", "R's lower"]


def test_the_released_fraction_keeps_its_meaning():
    assert MCD(support_fraction=0.75).fit(X).raw_support_.sum() == 30
    assert lts(Z, Y, support_fraction=0.75).raw_support.sum() == 30


def test_the_default_pvalues_do_not_depend_on_the_small_sample_factor():
    with_it, without = (MCD(small_sample_correction=flag).fit(X) for flag in (True, False))
    assert_allclose(with_it.results_["pvalue"], without.results_["pvalue"], rtol=1e-9)


def test_more_starts_find_lower_determinants():
    samples = np.random.default_rng(0).normal(size=(10, 60, 5))
    few, many = (sum(MCD(n_starts=count).fit(x).raw_log_determinant_ for x in samples) for count in (1, 500))
    assert many < few


def test_the_lts_summary_has_the_users_names_in_any_units_and_under_either_rule():
    frame = pd.DataFrame(Z * [1e-9, 1e9], [f"r{i}" for i in range(40)], ["dose", "age"])
    fit, plain = pickle.loads(pickle.dumps(lts(frame, Y))), lts(Z, Y, support_rule="robustbase")
    assert fit.coefficients().index.tolist() == ["intercept", "dose", "age"]
    assert_allclose(fit.coefficients()["t"], plain.coefficients()["t"], rtol=1e-8)
    assert "'r0'" in fit.summary().facts["outliers"]
    assert "dose" in fit.summary()


def test_a_dependent_regressor_and_an_exact_fit_have_no_standard_error():
    with pytest.warns(DataWarning):
        table = lts(np.column_stack([Z, Z.sum(axis=1)]), Y).coefficients()
    assert_allclose(table[:3], lts(Z, Y).coefficients(), rtol=1e-8)
    assert np.isnan(table["std_error"].iloc[3])
    with pytest.warns(ExactFitWarning):
        exact = lts(Z, np.r_[Y[:3], Z[3:, 0]])
    assert exact.coefficients()["std_error"].isna().all()
    assert_array_equal(np.flatnonzero(exact.outlier), [0, 1, 2])


@pytest.mark.parametrize(
    ("name", "fit"),
    [
        ("support_rule", lambda: MCD(support_rule="R").fit(X)),
        ("support_rule", lambda: lts(Z, Y, support_rule="R")),
        ("n_starts", lambda: MCD(n_starts=0).fit(X)),
        ("small_sample_correction", lambda: MCD(small_sample_correction="no").fit(X)),
        ("target", lambda: MRCD(target="diagonal").fit(X)),
    ],
)
def test_bad_arguments_are_named(name, fit):
    with pytest.raises(InputError, match=name):
        fit()
