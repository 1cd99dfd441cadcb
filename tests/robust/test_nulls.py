from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from offkilter import InputError, robust
from offkilter.robust.distributions import calibration
from offkilter.robust.distributions.nulls import Trimmed, new_row_null
from studies.robust.designs import ALPHAS, false_alarm_rates

ASYMPTOTIC = pd.read_csv(Path(__file__).parents[2] / "data/reference/matrix/hardin_rocke_asymptotic.csv")


@pytest.mark.parametrize("row", list(ASYMPTOTIC.itertuples()), ids=lambda row: f"{row.n}x{row.dim}")
def test_asymptotic_constants_match_ceriolioutlierdetection(row):
    assert_allclose(robust.hardin_rocke_asymptotic(row.n, row.dim, row.h), (row.m, row.c), rtol=1e-8)


def test_simulated_constants_approach_the_asymptotic_ones():
    m, c = robust.hardin_rocke_simulated(1500, 3, 1125, n_simulations=100, algorithm="deterministic")
    expected = robust.hardin_rocke_asymptotic(1500, 3, 1125)
    assert c == pytest.approx(expected.c, rel=0.01)
    assert m == pytest.approx(expected.m, rel=0.2)


@pytest.mark.parametrize(
    ("n", "dim", "m", "c", "classical", "robust_cutoff"),
    [(137, 6, 86.01934, 0.8887568, 3.741827, 4.290827), (15, 8, 9.644833, 0.8531358, 3.394594, 25.43599)],
)
def test_cutoffs_printed_by_rezaei_and_ahmadi(n, dim, m, c, classical, robust_cutoff):
    assert robust.beta_null(n, dim).isf(0.025) ** 0.5 == pytest.approx(classical, abs=1e-6)
    assert robust.hardin_rocke_null(dim, m, c).isf(0.025) ** 0.5 == pytest.approx(robust_cutoff, rel=1e-6)


def test_consistency_factor_undoes_truncation():
    mean = stats.chi2(4).expect(ub=stats.chi2(4).ppf(0.6), conditional=True)
    assert robust.consistency_factor(4, 0.6) == pytest.approx(4 / mean)
    assert robust.consistency_factor(4, 1) == 1


@pytest.mark.parametrize("p", [1, 2, 9, 60, 2000])
@pytest.mark.parametrize("spare", [2, 3, 10, 40, 1000, 10**6])
@pytest.mark.parametrize("position", [0, 0.6, 1])
def test_calibrated_null_are_distributions_at_any_size(p, spare, position):
    n, least = p + spare, p + (spare + 1) // 2
    h = least + int(position * (n - least))
    new = new_row_null(n, p)
    reweighted = calibration.reweighted_nulls(Trimmed(robust.beta_null(n, p), new, 0.01), new, n, p, h)
    levels = np.geomspace(1e-4, 0.9, 30)
    for law in (*calibration.raw_nulls(n, p, h), *reweighted):
        quantiles = law.isf(levels)
        assert (np.diff(quantiles) <= 0).all()
        assert (np.diff(law.sf(np.sort(quantiles))) <= 0).all()
        assert_allclose(law.sf([0, np.inf]), [1, 0])
        if spare >= 10:  # With fewer, quantiles crowd against the Beta law's bound.
            assert_allclose(law.sf(quantiles), levels, rtol=1e-5)


@pytest.mark.parametrize(
    ("n", "p", "replicates", "arguments"),
    [
        (100, 25, 70, {}),
        (60, 8, 200, {}),
        (200, 5, 80, {}),
        (20, 2, 400, {}),
        (50, 1, 300, {}),
        (300, 50, 30, {}),
        (80, 4, 150, {"support_fraction": 0.8, "algorithm": "deterministic"}),
    ],
)
def test_false_alarm_rate(n, p, replicates, arguments):
    rates = false_alarm_rates(robust.MCD(**arguments), n, p, replicates, np.random.default_rng(0)).mean(
        axis=0
    )
    assert ALPHAS == (0.1, 0.025, 0.001)
    assert ((rates >= [0.08, 0.015, 0]) & (rates <= [0.12, 0.04, 0.003])).all(), rates


def test_impossible_arguments():
    for call in (
        lambda: robust.beta_null(5, 4),
        lambda: robust.chi2_null(0),
        lambda: robust.hardin_rocke_null(8, 6.5, 0.8),
        lambda: robust.hardin_rocke_asymptotic(10, 3, 11),
        lambda: robust.consistency_factor(2, 0),
    ):
        with pytest.raises(InputError):
            call()
