"""The simulation's parts, and the election code on a small generated map."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("geopandas")

import geopandas as gpd
import shapely

from offkilter.edgewise import as_graph, sample_signal
from offkilter.robust import lts
from studies.common.checks import Checks
from studies.common.job import StudyError
from studies.edgewise import (
    baselines,
    claims,
    defaults,
    designs,
    election_figures,
    election_tables,
    grid,
    grid_checks,
    plain_searches,
    scores,
    swap,
)
from studies.edgewise.election import COVARIATES, PAPER_START, PARTIES, Election, node_statistics, place_name
from studies.edgewise.grid_figures import draw_grid, plotted
from studies.edgewise.simulation import simulate

REFERENCE = Path(__file__).parents[2] / "data" / "reference" / "edgewise" / "simulation_grid.csv"
SIDE = 9
PLACES = {
    20: "SEINE-SAINT-DENIS",
    19: "HAUTS-DE-SEINE",
    21: "SEINE-ET-MARNE",
    11: "VAL-DE-MARNE",
    29: "VAL-D'OISE",
    28: "YVELINES",
    50: "LOT",
    51: "CORREZE",
    59: "CANTAL",
    73: "ARIEGE",
    74: "PYRENEES-ORIENTALES",
}


@pytest.fixture(scope="module")
def election(tmp_path_factory):
    """Square departments and an island. Unemployment helps the left, and one department swings far."""
    rng, n = np.random.default_rng(0), SIDE * SIDE
    squares = [shapely.box(i % SIDE, i // SIDE, i % SIDE + 1, i // SIDE + 1) for i in range(n)]
    frame = gpd.GeoDataFrame(
        rng.uniform(1, 2, (n, len(COVARIATES))), columns=COVARIATES, geometry=squares, crs=2154
    )
    logs = sample_signal(as_graph(frame), 0.01 * np.eye(3)).to_numpy(copy=True)
    logs[:, 0] += 3 * frame["unmp_rt"]
    logs[:, 1] += 5
    logs[20, 2] -= 2
    frame[PARTIES] = np.exp(logs)
    frame = frame.assign(NOM_DEP=[PLACES.get(i, f"PLACE-{i}") for i in range(n)], CODE_DE="01")
    island = frame.iloc[[0]].assign(NOM_DEP="CORSE", CODE_DE="2A", geometry=[shapely.box(20, 0, 21, 1)])
    path = tmp_path_factory.mktemp("map") / "fulldf.shp"
    pd.concat([frame, island]).to_file(path)
    return Election.read(path)


@pytest.fixture(scope="module")
def fits(election):
    return election.fits()


def test_map_loses_corsica_and_joins_corners(election):
    assert (election.graph.n_nodes, election.graph.n_edges) == (81, 2 * 9 * 8 + 2 * 8 * 8)


def test_table_1_recovers_the_planted_effect(election, fits):
    table = election_tables.table_1(fits[PAPER_START]).set_index("party")
    assert list(table.columns) == COVARIATES
    assert_allclose(
        table["unmp_rt"], np.array([2, -1, -1]) * election.departments["unmp_rt"].std(), atol=0.03
    )
    assert table.drop(columns="unmp_rt").abs().to_numpy().max() < 0.05


def test_planted_department_survives_every_start(election, fits):
    findings = election_tables.findings(fits)
    assert (findings["holds_in"][:4] == len(fits)).all()
    stability = election_tables.stability(fits).set_index("fit")
    assert stability["most_outlying_edge"].str.contains("Seine-Saint-Denis").all()
    assert stability["log_determinant"].drop("default").idxmin() == "wide_search"
    assert (election_tables.edge_stability(fits)["flagged_by"] == len(fits)).sum() >= 8
    assert node_statistics(election, fits[PAPER_START])["mean_centred"].idxmax() == "SEINE-SAINT-DENIS"
    nodes = election_tables.node_outliers(election, fits[PAPER_START]).set_index("treatment")
    assert nodes.loc["uncentred", "departments"] == "all"


def test_figures_carry_their_numbers(election, fits):
    france, numbers = election_figures.Map(election), {}
    for draw in election_figures.FIGURES:
        figure, numbers[draw.__name__] = draw(france, fits[PAPER_START])
        plt.close(figure)
    assert len(numbers["figure_4"]) == len(numbers["figure_5"]) == election.graph.n_edges
    assert "SEINE-SAINT-DENIS" in set(numbers["figure_6"].iloc[0])
    lot = election.departments.loc["LOT"]
    assert_allclose(
        numbers["figure_7"].set_index("department").loc["LOT", "log(left / right)"],
        np.log(lot["left"] / lot["right"]),
    )
    assert numbers["figure_8"].set_index("department").loc["SEINE-SAINT-DENIS", "others"] == -1


def test_default_has_fewer_false_alarms_than_the_paper(election):
    rates = defaults.false_alarms(election, 12, seed=0).set_index("rule")["edges"]
    assert rates["default"] < 0.04 < rates["paper"]


def test_place_names():
    assert [place_name(name) for name in ("VAL-D'OISE", "PUY-DE-DOME")] == ["Val-d'Oise", "Puy-de-Dôme"]


@pytest.mark.parametrize("kind", ["erdos", "knn", "scalefree"])
def test_corruption_just_passes_its_share(kind):
    rng = np.random.default_rng(0)
    graph = designs.random_graph(kind, 100, rng)
    low, high = designs.extreme_nodes(graph, rng.normal(size=(100, 3)), 0.2)

    def share(*groups):
        return (np.isin(graph.source, groups) | np.isin(graph.target, groups)).mean()

    assert share(low[:-1], high[1:]) <= 0.2 < share(low, high)


def test_scores_at_known_values():
    sample = designs.draw_sample("scalefree", 3, 50, 0.1, np.random.default_rng(0))
    assert sample.graph.n_edges == 2 * 50 - 3
    assert_allclose(scores.kl_divergence(sample, sample.coef, 2 * sample.covariance), 1.5 * (1 - np.log(2)))
    assert_allclose(scores.relative_distance(sample, 3 * sample.coef), 2)
    assert scores.f_score(np.array([1, 1, 0, 0], bool), np.array([1, 0, 1, 0], bool)) == 0.5


def test_results_do_not_depend_on_the_split(tmp_path):
    cells = {"graph": ["knn"], "p": [3], "n": [50, 100], "contamination": [0, 0.2]}
    whole = simulate(cells, range(3), seed=1)
    part = simulate(cells | {"n": [100]}, [2], seed=1)
    pd.testing.assert_frame_equal(whole.query("n == 100 and replicate == 2").reset_index(drop=True), part)

    whole.to_csv(tmp_path / "scores.csv", index=False)
    summary = grid.summarise_grid(grid.read_scores([tmp_path / "scores.csv"]))
    numbers = plotted(summary, "rd")
    assert_allclose(np.exp(numbers["plotted"]), 3 * numbers["rd_mean"])
    figure = draw_grid(numbers, "RD")
    assert [len(ax.lines) for ax in figure.axes] == [3, 3]
    plt.close(figure)


def test_grid_checks_notice_one_bad_cell_and_a_small_drift():
    reference = grid.read_reference(REFERENCE).reset_index(drop=True)
    cost = reference[grid.KEYS[:4]].drop_duplicates().assign(log_kl=0.0, log_rd=0.0, fscore=0.0)
    ours = reference.copy()
    for score in grid.COMPARED:
        ours[f"{score}_mean"] += 1e-4 * np.where(reference["p"] == 3, 1, -1)

    def failures(**changes):
        checks = Checks("edgewise")
        grid_checks.check_against_reference(checks, ours.assign(**changes), reference, cost)
        return {row.id.removeprefix("edgewise.grid.") for row in checks.rows if row.status == "mismatch"}

    std = reference["method"] == "std"
    assert not failures()
    assert failures(log_kl_mean=ours["log_kl_mean"] + (reference.index == std.idxmax())) == {"std.log_kl"}
    assert failures(log_kl_mean=ours["log_kl_mean"] + 0.02 * std) == {"std.log_kl.average"}
    for shift in (-0.02, 0.02):
        drifted = ours["log_kl_mean"] + shift * (reference["method"] == "edgemcd")
        assert failures(log_kl_mean=drifted) == {"edgemcd.log_kl.average"}


def test_baseline_does_not_hang_on_the_last_digit(monkeypatch):
    """These graphs have nodes without edges, whose whitened rows are zero but for rounding."""
    rng, root = np.random.default_rng(0), baselines.laplacian_root_times
    samples = [designs.draw_sample("erdos", 3, 50, 0, rng) for _ in range(12)]
    before = [baselines.mcd(sample)[0][0] for sample in samples]
    monkeypatch.setattr(
        baselines, "laplacian_root_times", lambda *a: root(*a) + rng.normal(0, 1e-15, (50, 10))
    )
    assert_allclose([baselines.mcd(sample)[0][0] for sample in samples], before, atol=1e-6)


def test_claims_notice_a_reversed_ranking():
    reference = grid.read_reference(REFERENCE)

    def statuses(ours):
        checks = Checks("edgewise")
        grid_checks.check_claims(checks, claims.tally(ours, reference))
        return {row.id.removeprefix("edgewise.claims."): row.status for row in checks.rows}

    assert {name for name, status in statuses(reference).items() if status != "match"} == {
        "mcd_beats_std.fscore.sparse",
        "mcd_worsens_with_nodes.log_kl",
        "edgemcd_improves_quicker.log_rd",
    }
    traded = statuses(reference.replace({"method": {"mcd": "std", "std": "mcd"}}))
    assert (traded["mcd_beats_std.log_rd"], traded["edgemcd_beats_mcd.log_rd"]) == ("mismatch", "match")


def test_plain_lts_finds_the_optimum_of_a_small_problem():
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(30, 2))
    y = Z @ [1, -2] + rng.normal(size=30) + 20 * (np.arange(30) < 8)
    (coef, objective), best = plain_searches.fast_lts(Z, y, rng), lts(Z, y, intercept=False)
    assert_allclose([*coef, objective], [*best.coef, best.objective])


@pytest.mark.parametrize("n", [200, 1500])
def test_plain_detmcd_avoids_a_cluster_on_either_scale(n):
    rows = np.random.default_rng(0).normal(size=(n, 3))
    rows[: n // 3] += [8, -8, 0]
    subset = plain_searches.detmcd_subset(rows)
    assert (subset.sum(), subset[: n // 3].sum()) == (n // 2 + 2, 0)


def test_swap_refuses_a_sample_that_r_did_not_fit():
    stored = json.loads(REFERENCE.with_name("r_baseline.json").read_text())["fits"][0]
    assert len(swap.swapped_scores([stored])) == 6
    with pytest.raises(StudyError, match="not the one that R fitted"):
        swap.swapped_scores([stored | {"checksum": stored["checksum"] + 1}])
