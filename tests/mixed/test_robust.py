import numpy as np
import pandas as pd
import pytest

from offkilter import DataWarning
from offkilter.mixed import MixedDetector, learn_graph
from offkilter.mixed.trimming import find_group

pytestmark = pytest.mark.filterwarnings("ignore:The p-values do not hold for this table, unless")


def table(rng, n_rows=400, n_columns=3):
    values = np.sqrt(0.3) * rng.normal(size=(n_rows, n_columns)) + np.sqrt(0.7) * rng.normal(size=(n_rows, 1))
    kind = rng.integers(3, size=n_rows)
    return pd.DataFrame(values + 2 * kind[:, None]).add_prefix("x").assign(kind=pd.Categorical(kind))


def flags(frame, **options):
    return MixedDetector(n_simulations=1999, **options).fit(frame).results_["outlier"].to_numpy()


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "n_planted", "shift", "homogeneous"),
    [
        (600, 3, 30, 3.5, False),
        (600, 3, 120, -3.5, False),
        (600, 3, 120, 3.5, True),
        (800, 8, 160, 3.5, False),
        (600, 3, 60, 50, False),
    ],
)
def test_a_planted_group_is_found_and_the_level_kept(rng, n_rows, n_columns, n_planted, shift, homogeneous):
    frame = table(rng, n_rows, n_columns)
    frame.loc[: n_planted - 1, "x1"] += shift
    found = flags(frame, robust=True, homogeneous=homogeneous)
    assert found[:n_planted].mean() >= 0.9 and 0.02 < found[n_planted:].mean() < 0.08


def test_the_plain_fit_misses_a_large_group_and_says_so(rng):
    frame = table(rng)
    frame.loc[:79, "x0"] += 3.5
    plain, robust = (MixedDetector(robust=robust).fit(frame) for robust in (False, True))
    assert plain.results_["outlier"][:80].mean() < 0.4
    (doubt,) = plain.doubts_
    assert "like rows" in doubt and "robust=True" in doubt.remedy
    assert robust.support_[:80].mean() < 0.05 and robust.support_[80:].mean() > 0.97
    assert (robust.results_["note"] == "left out of the fit").tolist() == (~robust.support_).tolist()
    np.testing.assert_allclose(robust.explain().sum(axis=1), robust.results_["statistic"])
    assert robust.reasons().reindex(range(80)).dropna().str.match(r"x0 is [^;]*above").mean() > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_a_group_in_one_level_takes_no_rows_of_the_others(seed):
    frame = table(np.random.default_rng(seed), 1000)
    planted = (frame["kind"] == 0) & (frame.index < 420)
    frame.loc[planted, "x2"] += 3.5
    found = flags(frame, robust=True)
    assert found[planted].mean() > 0.9 and found[~planted].mean() < 0.08


def test_a_group_earns_no_edge(rng):
    frame = pd.DataFrame(rng.normal(size=(400, 2)), columns=["x", "y"])
    frame[:60] += 6
    assert learn_graph(frame).has_edge("x", "y") and not learn_graph(frame, robust=True).edges


def test_trimming_ignores_units_and_row_order(rng):
    frame = table(rng)
    frame.loc[:39, "x2"] += 3.5
    changed = frame.assign(x0=frame["x0"] * 1e9, x1=5 - frame["x1"])[::-1]
    assert flags(changed, robust=True)[::-1].tolist() == flags(frame, robust=True).tolist()


def test_a_rare_level_and_a_tied_column_are_not_trimmed_away(rng):
    frame = table(rng).assign(count=rng.poisson(0.4, 400), rare=np.arange(400) < 20)
    frame.loc[:19, ["x0", "x1", "x2"]] += 10
    assert MixedDetector(robust=True).fit(frame).support_.mean() > 0.96


def test_trimming_works_with_missing_values_and_with_no_numbers(rng):
    frame = table(rng)
    frame.loc[:59, "x0"] += 5
    frame.loc[::7, "x1"] = np.nan
    assert flags(frame, robust=True, missing="marginal")[:60].mean() > 0.9
    assert MixedDetector(robust=True).fit(frame[["kind"]]).support_.all()


def test_neither_noise_nor_a_skewed_tail_is_a_group(rng):
    assert not any(find_group(rng.normal(size=(200, 4))).any() for _ in range(20))
    assert not find_group(rng.gamma(2, size=(5000, 2))).any()


@pytest.mark.parametrize(
    "draw", [lambda rng: rng.standard_t(3, (1000, 6)), lambda rng: rng.lognormal(size=(300, 4))]
)
def test_long_tails_are_said_first_to_void_the_pvalues(rng, draw):
    with pytest.warns(DataWarning, match="^The p-values do not hold for this table.*Scanner"):
        detector = MixedDetector(robust=True, n_simulations=1999).fit(draw(rng))
    assert detector.doubts_[0].startswith("The p-values do not hold")
    assert "do not hold" in detector.summary().splitlines()[1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_rows", [40, 400])
def test_normal_data_with_some_outliers_raise_no_such_warning(rng, n_rows):
    for _ in range(10):
        frame = table(rng, n_rows)
        frame.loc[: n_rows // 20 - 1, "x0"] += 5
        assert flags(frame, robust=True)[: n_rows // 20].any()


def test_a_repeated_row_changes_few_flags(rng):
    frame = table(rng)
    frame.loc[:19, "x0"] += 5
    longer = pd.concat([frame, frame[:1]], ignore_index=True)
    assert flags(longer, robust=True)[:20].all()
    # Any added row can tip the choice between two graphs of nearly the same score.
    options = {"robust": True, "graph": learn_graph(frame, robust=True)}
    assert np.mean(flags(longer, **options)[:-1] != flags(frame, **options)) < 0.01


def test_outliers_on_both_sides_are_found_although_they_form_no_group(rng):
    frame = table(rng)
    frame.iloc[:100, 0] += rng.choice([-1, 1], 100) * rng.uniform(4, 12, 100)
    found = flags(frame, robust=True)
    assert found[:100].mean() > 0.9 and found[100:].mean() < 0.08
