import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose, assert_array_equal

from studies.common.job import StudyError
from studies.mixed import covertype
from studies.mixed.analysis import power, rejection_rates
from studies.mixed.assumptions import r_squared
from studies.mixed.authors_sampler import Expectation, frozen_levels
from studies.mixed.performance import combinations


@pytest.fixture
def stored(rng):
    """A small table laid out like the authors': numbers, then codes held as text."""
    numbers = pd.DataFrame(rng.normal(size=(14, 10)), columns=covertype.CONTINUOUS)
    codes = pd.DataFrame(rng.integers(2, size=(14, 44)), columns=covertype.COLUMNS[10:54])
    return numbers.join(codes.assign(X55=covertype.CLASSES * 2).astype(str).astype("string[python]"))


def test_rows_are_read_from_r_and_from_the_csv_copy(tmp_path, stored):
    rdata.write_rda(tmp_path / "covtype.rda", {"covtype": stored})
    rows = covertype.read_rows(tmp_path / "covtype.rda")
    assert_array_equal(rows.to_numpy(dtype=float), stored.astype(float))
    assert list(rows.select_dtypes("category")) == covertype.COLUMNS[10:]
    rows.to_csv(tmp_path / "rows.csv", index=False)
    pd.testing.assert_frame_equal(covertype.read_rows(tmp_path / "rows.csv"), rows)
    table = covertype.class_table(rows, 7)
    assert table.index.tolist() == [6, 13] and set(rows) - set(table) == {"X21", "X22", "X50", "X51", "X55"}


def test_other_columns_are_refused(tmp_path, stored):
    rdata.write_rda(tmp_path / "covtype.rda", {"covtype": stored.drop(columns="X3")})
    with pytest.raises(StudyError, match="X1 to X55"):
        covertype.read_rows(tmp_path / "covtype.rda")


def test_graphs_are_read_with_their_isolated_vertices(tmp_path):
    rdata.write_rds(
        tmp_path / "graph_3.Rds", {"X1": np.array(["X54"]), "X54": np.array(["X1"]), "X13": np.empty(0)}
    )
    graph = covertype.read_graph(tmp_path, 3)
    assert list(graph.edges) == [("X1", "X54")]
    assert dict(graph.nodes(data="discrete")) == {"X1": False, "X54": True, "X13": True}


def test_decisions_and_rates_keep_their_orientation(tmp_path, rng):
    decisions, rates = rng.random((5, 7)) < 0.5, rng.random((7, 7))
    frame = pd.DataFrame(decisions, columns=[f"c{k}" for k in range(1, 8)])
    rdata.write_rds(tmp_path / "d_outlier_in_which_class.Rds", frame[frame.columns[::-1]])
    rdata.write_rds(tmp_path / "pm_odmgm_exact.Rds", rates)
    assert_array_equal(covertype.read_decisions(tmp_path), decisions)
    assert_array_equal(covertype.read_rates(tmp_path, "odmgm"), rates)


def test_rates_run_by_model_then_class():
    rejected = np.zeros((7, 7), dtype=bool)
    rejected[4, 0] = rejected[0, 0] = True
    rates = rejection_rates(rejected, np.arange(1, 8))
    assert rates[0, 4] == 1 and rates[4, 0] == 0
    assert_allclose(power(rates), [1 / 6, 0, 0, 0, 0, 0, 0])
    assert combinations(rejected).to_dict() == {"none": 5, "1": 2}


def test_r_squared_is_that_of_least_squares(rng):
    rows = pd.DataFrame(rng.normal(size=(40, 3)), columns=["X5", "X6", "X10"]).assign(X11=0)
    residual = np.linalg.lstsq(rows[["X6", "X10"]].assign(one=1), rows["X5"])[1].item()
    assert r_squared(rows, "X5") == {(0,): pytest.approx(1 - residual / (39 * rows["X5"].var()))}


def test_a_frozen_common_cell_raises_the_level_and_a_rare_one_lowers_it(rng):
    rows = pd.DataFrame({"X11": [False] * 180 + [True] * 20, "X1": rng.normal(size=200)})
    graph = covertype.marked(nx.empty_graph(["X11", "X1"]))
    (common, raised), (rare, lowered) = frozen_levels(rows, graph, 0.05, rng)
    assert (common, rare) == pytest.approx((0.9, 0.1), abs=0.01)
    assert raised > 0.1 and lowered < 0.02


def test_the_expected_count_mixes_levels_and_spares_failed_fits():
    pvalues, failed = (
        np.array([[0.001], [0.001], [0.1], [0.9]]),
        np.array([[False], [True], [False], [False]]),
    )
    expectation = Expectation(pvalues, failed, [np.array([[0.5, 0.05], [0.5, 0.2]])], 0.05, 10_000)
    assert expectation.count(lambda rejection: rejection[:, 0]) == pytest.approx((1.5, 0.5))
