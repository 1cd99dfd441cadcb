"""Our MCD determinant and LTS objective beside robustbase's, on the example data of robustbase and rrcov."""

import json
import warnings
from typing import Any

import numpy as np
import pandas as pd

from offkilter import DataWarning, ExactFitWarning
from offkilter.core.arrays import Floats
from offkilter.robust import MCD, lts
from studies.common.job import Job
from studies.common.outputs import save_table

#: Logarithms of objectives that differ by less are equal but for rounding.
_EQUAL = 1e-8
_VERDICTS = ["Ours lower", "Equal", "R's lower", "Both exact fits", "R fails"]


def compare(job: Job) -> None:
    """One line of the CSV for each fit, and their counts in the Markdown table."""
    found = json.loads(job.input["fits"].read_text(encoding="utf-8"))
    with warnings.catch_warnings():
        for category in (DataWarning, ExactFitWarning):
            warnings.simplefilter("ignore", category)
        fits = pd.DataFrame(map(compare_case, found["cases"]))
    rows = [
        {"Method": method, "`alpha`": f"{alpha:g}", "Sets": len(group)}
        | {verdict: int((group["verdict"] == verdict).sum()) for verdict in _VERDICTS}
        | {"Equal, and the same flags": int((group["same_flags"] & (group["verdict"] == "Equal")).sum())}
        for (method, alpha), group in fits.groupby(["method", "alpha"], sort=False)
    ]
    versions = " and ".join(f"{package} {version}" for package, version in found["versions"].items())
    worse = fits.query('verdict == "R\'s lower"')
    listed = ", ".join(f"{fit.name} ({fit.method}, {fit.alpha:g})" for fit in worse.itertuples())
    save_table(job, fits, pd.DataFrame(rows), f"With {versions}. R's is lower on: {listed or 'none'}.")


def compare_case(case: dict[str, Any]) -> dict[str, Any]:
    """Both subsets of one fit, scored by the same function."""
    row = {key: case[key] for key in ("method", "name", "alpha", "h")}
    if case["failed"]:
        return row | {"verdict": "R fails", "same_flags": False}
    x, y = np.array(case["x"], float), np.array(case["y"], float) if "y" in case else None
    arguments: dict[str, Any] = {"support_fraction": case["alpha"], "support_rule": "robustbase"}
    if y is None:
        mcd = MCD(cutoff="chi2", **arguments).fit(x)
        subset, flagged = mcd.raw_support_, mcd.results_["outlier"].to_numpy()
        exact = mcd.exact_fit_ or bool(mcd.dropped_columns_)
    else:
        fit = lts(x, y, **arguments)
        subset, flagged, exact = fit.raw_support, fit.outlier, fit.exact_fit
    if not exact and subset.sum() != case["h"]:
        raise ValueError(f"The subset of {case['name']} has {subset.sum()} rows, and R's {case['h']}.")
    ours = -np.inf if exact else log_objective(x, y, np.flatnonzero(subset))
    theirs = -np.inf if case["singular"] else log_objective(x, y, case["best"])
    if ours == theirs == -np.inf:
        verdict = "Both exact fits"
    else:
        verdict = "Equal" if abs(ours - theirs) < _EQUAL else "Ours lower" if ours < theirs else "R's lower"
    same = np.array_equal(flagged, case["flagged"])
    return row | {"log_objective": ours, "r_log_objective": theirs, "verdict": verdict, "same_flags": same}


def log_objective(x: Floats, y: Floats | None, rows: Any) -> float:
    """The logarithm of the covariance determinant of ``rows``, or with ``y`` of their residual squares."""
    centred = x[rows] - x[rows].mean(axis=0)
    if y is None:
        triangle = np.asarray(np.linalg.qr(centred / len(rows) ** 0.5, "r"))
        return float(2 * np.log(np.abs(triangle.diagonal())).sum())
    response = y[rows] - y[rows].mean()
    residuals = response - centred @ np.linalg.lstsq(centred, response)[0]
    with np.errstate(divide="ignore"):
        return float(np.log(residuals @ residuals))
