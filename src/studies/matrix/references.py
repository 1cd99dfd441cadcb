"""Checks of the four estimators against R packages, and of their p-values against their level."""

import json
from typing import Any

import numpy as np
import pandas as pd

from offkilter import MatrixDetector
from offkilter.matrix import MatrixNormal
from offkilter.robust import hardin_rocke_adjusted, hardin_rocke_asymptotic
from studies.common.checks import Checks
from studies.common.job import Job
from studies.common.seeds import generator
from studies.matrix.rules import ALPHA

#: robustbase's tables, as matrices. In the first two its search reaches the optimum, so all else must agree.
SAME_SUBSET, SHAPES = (
    ("bushfire", "wood"),
    {"milk": (2, 4), "generated_100_25": (5, 5), "generated_800_4": (2, 2)},
)

#: The estimators with a null distribution of their own, each on so few 3 x 4 matrices that it matters, and
#: how many such samples are drawn.
LEVEL_DESIGNS = {"classical": (20, 150), "mle": (25, 150)}
N_NEW, ERRORS = 200, 4


def check_references(job: Job) -> None:
    checks = Checks("matrix")
    _constants(checks, pd.read_csv(job.input["hardin_rocke"]))
    _mcd(checks, json.loads(job.input["mcd"].read_text(encoding="utf-8"))["cases"])
    _kronecker(checks, json.loads(job.input["kronecker"].read_text(encoding="utf-8")))
    _levels(checks, job.params["seed"])
    checks.write(job.output["checks"])


def _constants(checks: Checks, reference: pd.DataFrame) -> None:
    sizes, expected = reference[["n", "dim", "h"]].to_numpy().tolist(), reference[["m", "c"]].to_numpy()
    ours = [hardin_rocke_asymptotic(*size) for size in sizes]
    why = {"source": "CerioliOutlierDetection 1.1.15", "basis": "R"}
    checks.close("asymptotic_constants", "cutoffs", expected, ours, 1e-9 * expected, **why)
    adjusted = reference.eval("m * exp(0.725 - 0.00663 * dim - 0.078 * log(n))").to_numpy()
    ours_m = [hardin_rocke_adjusted(*size).m for size in sizes]
    why = {"source": "Hardin and Rocke (2005), equation 3.4, on R's asymptotic m", "basis": "theory"}
    checks.close("adjusted_constants", "cutoffs", adjusted, ours_m, 1e-9 * adjusted, **why)


def _mcd(checks: Checks, cases: dict[str, dict]) -> None:
    why: dict[str, Any] = {"source": "robustbase 0.95-0, covMcd", "basis": "R"}
    for name in SAME_SUBSET:
        stored, sample = cases[name], np.array(cases[name]["x"], dtype=float)[:, :, None]
        raw, final = (
            MatrixDetector("mcd", cutoff="chi2", reweight=flag).fit(sample) for flag in (False, True)
        )
        members = np.flatnonzero(raw.raw_support_).tolist()
        checks.equal(f"mcd.{name}.subset", "method", stored["best"], members, **why)
        for key, ours in (("raw_cov", raw.covariance_), ("center", final.mean_.ravel())):
            checks.close(f"mcd.{name}.{key}", "method", stored[key], ours, 1e-8 * np.abs(stored[key]), **why)
    why["note"] = "Log-determinant of the subset's covariance."
    for name, shape in SHAPES.items():
        table = np.array(cases[name]["x"], dtype=float)
        subset = MatrixDetector("mcd").fit(table.reshape(-1, *shape)).raw_support_
        theirs, found = (
            np.linalg.slogdet(np.cov(table[rows].T))[1] for rows in (cases[name]["best"], subset)
        )
        checks.between(f"mcd.{name}.objective", "method", found, high=theirs + 1e-9, **why)


def _kronecker(checks: Checks, stored: dict) -> None:
    source: dict[str, Any] = {"source": "robustmatrix 0.1.4", "basis": "R"}
    sample, mle = np.array(stored["x"]), MatrixDetector("mle").fit(stored["x"])
    distances = np.array(stored["mmle"]["squared_distance"])
    why = {**source, "note": "R stops iterating at a relative error of about 1e-5."}
    checks.close("mle.distances", "method", distances, mle.results_["statistic"], 1e-4 * distances, **why)
    cells = np.ravel(stored["mmle"]["shapley_cells_first"])
    checks.close("mle.contributions", "method", cells, mle.explain().iloc[0], 1e-4 * distances[0], **why)
    subsets = stored["mmcd"]["h_subset"], np.flatnonzero(MatrixDetector("mmcd").fit(sample).raw_support_)
    checks.equal("mmcd.subset_size", "method", *map(len, subsets), **source)
    theirs, found = (_log_determinant(sample[subset]) for subset in subsets)
    note = "Log-determinant of the subset's Kronecker covariance."
    checks.between("mmcd.objective", "method", found, high=theirs + 1e-9, note=note, **source)


def _log_determinant(sample: np.ndarray) -> float:
    fit = MatrixDetector("mle").fit(sample)
    return float(np.linalg.slogdet(np.kron(fit.row_covariance_, fit.column_covariance_))[1])


def _levels(checks: Checks, seed: int) -> None:
    clean = MatrixNormal(np.zeros((3, 4)))
    why = {"source": "the nominal level", "basis": "theory", "note": f"Within {ERRORS} standard errors."}
    for estimator, (n, n_samples) in LEVEL_DESIGNS.items():
        rng, shares = generator(seed, "matrix", "level", estimator), []
        for _ in range(n_samples):
            fit = MatrixDetector(estimator, ALPHA).fit(clean.sample(n, rng))
            new = fit.test(clean.sample(N_NEW, rng))
            shares.append({"fitted": fit.results_["outlier"].mean(), "new": new["outlier"].mean()})
        for kind, share in pd.DataFrame(shares).items():
            checks.close(
                f"{estimator}.level_{kind}", "method", ALPHA, share.mean(), ERRORS * share.sem(), **why
            )
    sample = clean.sample(8000, generator(seed, "matrix", "level", "mmcd"))
    tolerance = ERRORS * np.sqrt(2 * ALPHA * (1 - ALPHA) / len(sample))
    why["note"] += " The estimated scale is taken to double the binomial variance."
    for kind, options in (("raw", {"reweight": False, "cutoff": "chi2"}), ("reweighted", {})):
        share = MatrixDetector("mmcd", ALPHA).set_params(**options).fit(sample).results_["outlier"].mean()
        checks.close(f"mmcd.level_{kind}", "method", ALPHA, share, tolerance, **why)
