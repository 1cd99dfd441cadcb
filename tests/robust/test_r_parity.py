"""Against robustbase and rrcov. Each file records its calls and versions; see `snakemake references`."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from offkilter.robust import MCD, consistency_factor, lts, qn, small_sample_factor, subset_size
from studies.robust.designs import detection_rates, portable_normals

REFERENCE = Path(__file__).parents[2] / "data" / "reference" / "robust"


def cases(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())["cases"]


def each(found):
    return pytest.mark.parametrize("case", found.values(), ids=found)


def without(found, *names):
    return {name: case for name, case in found.items() if name not in names}


QN, LTS, MCDS, DETECTION = map(cases, ["qn", "lts", "mcd", "detection"])


@each(QN)
def test_qn(case):
    # robustbase compares differences in single precision.
    assert qn(case["x"]) == pytest.approx(case["qn"], rel=2e-7)


@each(LTS)
def test_lts_objective_is_no_worse(case):
    fit = lts(case["z"], case["y"], case["intercept"])
    assert fit.raw_support.sum() == case["h"]
    assert fit.objective <= case["objective"] * (1 + 1e-10)
    assert_array_equal(fit.support, case["raw_weights"])
    assert_allclose(fit.coef, case["coef"], rtol=1e-9)


@each(without(LTS, "hbk", "generated_800_3"))  # On those two, ltsReg stops short of our subset.
def test_lts_raw_fit(case):
    fit = lts(case["z"], case["y"], case["intercept"])
    assert_allclose(fit.raw_coef, case["raw_coef"], rtol=1e-9)
    assert fit.raw_scale == pytest.approx(case["raw_scale"], rel=1e-9)


@each(MCDS)
def test_mcd_objective_is_no_worse(case):
    default, deterministic = MCD().fit(case["x"]), MCD(algorithm="deterministic").fit(case["x"])
    assert default.raw_support_.sum() == case["h"]
    assert default.raw_log_determinant_ <= min(case["log_determinant"], case["rrcov_log_determinant"]) + 1e-9
    assert deterministic.raw_log_determinant_ <= case["deterministic_log_determinant"] + 1e-9


# On these, covMcd stops short of our subset.
@each(without(MCDS, "hbk", "generated_60_8", "generated_100_25", "generated_200_5", "generated_200_40"))
def test_mcd_estimates(case):
    fit = MCD(cutoff="chi2").fit(case["x"])
    assert_array_equal(np.flatnonzero(fit.raw_support_), case["best"])
    assert_allclose(fit.raw_location_, case["raw_center"], rtol=1e-9)
    assert_allclose(fit.raw_covariance_, case["raw_cov"], rtol=1e-9)
    assert_array_equal(fit.support_, case["raw_weights"])
    assert_allclose(fit.location_, case["center"], rtol=1e-9)
    # The reference is from before robustbase 0.99, whose consistency factor we follow.
    since_0_99 = consistency_factor(fit.n_features_in_, 0.975) / case["factors"][0]
    assert_allclose(fit.covariance_, since_0_99 * np.array(case["cov"]), rtol=1e-9)


@pytest.mark.parametrize(("name", "outliers"), [("hbk", range(14)), ("wood", [3, 5, 7, 18])])
def test_the_planted_outliers_of_classic_data(name, outliers):
    assert_array_equal(np.flatnonzero(MCD().fit(MCDS[name]["x"]).results_["outlier"]), outliers)


def test_the_simulated_samples_are_those_of_r():
    case = DETECTION["60_8_0_0"]
    deviates = portable_normals(case["seed"], 68 * 8 * len(case["detected"]))
    assert deviates[-1] == pytest.approx(case["last_deviate"], rel=1e-12)


@each({name: case for name, case in DETECTION.items() if case["share"] and case["n"] >= 100})
def test_detection_along_the_shortest_axis(case):
    replicates = 4000 // case["n"]
    gains = detection_rates(case, replicates)[:, 0] - case["detected"][:replicates]
    # On the same samples: no loss beyond one percent that is significant at three standard errors.
    assert gains.mean() >= -0.01 - 3 * gains.std(ddof=1) / replicates**0.5


# robustbase 0.99-7: h.alpha.n(a, 75, 3), .MCDcnp2(3, 75, a), .MCDcnp2.rew(3, 75, a), LTScnp2(4, TRUE, 75, a)
@pytest.mark.parametrize(
    ("alpha", "h", "factors"),
    [
        (0.5, 39, [1.12792118858668, 1.00490833253005, 1.27529190253677]),
        (0.75, 57, [1.06185154645983, 1.02066435055408, 1.11552667370479]),
        (0.9, 67, [1.02515024757006, 1.02285197919605, 1.03942391418043]),
    ],
)
def test_the_subset_size_and_factors_of_an_alpha(alpha, h, factors):
    assert subset_size(75, 3, alpha, support_rule="robustbase") == h
    ours = [small_sample_factor(kind, 75, 3, alpha=alpha) for kind in ("raw", "reweighted", "intercept")]
    assert_allclose(ours, factors, rtol=1e-12)
