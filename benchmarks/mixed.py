"""The mixed-type test and graph learning. The R peers are not packaged, so their times are quoted."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import Case
from offkilter.mixed import MixedDetector, learn_graph, score_graph
from studies.mixed.covertype import CLASSES, class_table, read_graph, read_rows

FOLDER = Path("data", "raw", "covertype")


def cover_type() -> pd.DataFrame:
    unpacked = FOLDER.with_name("covertype_rows.csv")
    return read_rows(unpacked if unpacked.exists() else FOLDER / "covtype.rda")


def rows_and_graphs() -> tuple[pd.DataFrame, dict[int, Any]]:
    return cover_type(), {cover: read_graph(FOLDER, cover) for cover in CLASSES}


def chain(n_rows: int, n_columns: int = 20) -> pd.DataFrame:
    """Three-level variables, then as many continuous ones, each depending on the one before."""
    rng = np.random.default_rng(1)
    columns: dict[str, Any] = {}
    previous: np.ndarray = rng.integers(3, size=n_rows)
    for k in range(n_columns // 2):
        previous = np.where(rng.random(n_rows) < 0.6, previous, rng.integers(3, size=n_rows))
        columns[f"d{k}"] = pd.Categorical(previous)
    for k in range(n_columns // 2):
        columns[f"x{k}"] = previous = 0.7 * previous + rng.standard_normal(n_rows)
    return pd.DataFrame(columns)


def all_tests(data: tuple[pd.DataFrame, dict[int, Any]]) -> None:
    rows, graphs = data
    for cover, graph in graphs.items():
        MixedDetector(graph).fit(class_table(rows, cover)).test(class_table(rows))


def one_test(data: tuple[pd.DataFrame, dict[int, Any]]) -> None:
    """Fit a class on its graph, and test one row. The quoted time names no class, so this is the largest."""
    rows, graphs = data
    MixedDetector(graphs[2]).fit(class_table(rows, 2)).test(class_table(rows[:1]))


def learn(frame: pd.DataFrame) -> float:
    return score_graph(frame, learn_graph(frame))


def fit(frame: pd.DataFrame) -> None:
    MixedDetector().fit(frame)


def fit_robustly(frame: pd.DataFrame) -> None:
    MixedDetector(robust=True).fit(frame)


def fit_marginally(frame: pd.DataFrame) -> None:
    MixedDetector(missing="marginal").fit(frame)


def with_group(n_rows: int) -> pd.DataFrame:
    """A tenth of the rows are shifted in one column."""
    frame = chain(n_rows)
    frame.loc[::10, "x4"] += 6
    return frame


def with_missing(n_rows: int) -> pd.DataFrame:
    """One value in fifty is missing, at random."""
    frame = chain(n_rows)
    return frame.mask(np.random.default_rng(2).random(frame.shape) < 0.02)


def fit_and_test(frame: pd.DataFrame) -> None:
    MixedDetector().fit(frame[::2]).test(frame[1::2])


def first_call() -> None:
    fit_and_test(chain(200, 6))


SMALL = partial(chain, 200, 6)

CASES = [
    Case(
        "cover_type_test",
        "One cover type test, 10,000 simulations, with the fit of the largest class",
        rows_and_graphs,
        one_test,
        quoted={"odmgm": 9},
    ),
    Case(
        "cover_type_tests",
        "All 140,000 cover type tests, 10,000 simulations each",
        rows_and_graphs,
        all_tests,
    ),
    Case(
        "learn_class_7",
        "Graph learning, cover type class 7 (701 x 50)",
        lambda: class_table(cover_type(), 7),
        learn,
        quoted={"gRapHD": 82},
        objective="BIC",
        speedup=40,
        warm_up=SMALL,
    ),
    Case(
        "learn_all",
        "Graph learning, all cover type data (20,000 x 55)",
        cover_type,
        learn,
        objective="BIC",
        seconds=30,
        warm_up=SMALL,
    ),
    Case("fit", "Mixed table with defaults, 10,000 x 20", partial(chain, 10_000), fit, warm_up=SMALL),
    Case(
        "fit_rows",
        "Mixed table with defaults, 100,000 x 20",
        partial(chain, 100_000),
        fit,
        warm_up=SMALL,
        grows_from="fit",
    ),
    Case(
        "fit_columns",
        "Mixed table with defaults, 10,000 x 200",
        partial(chain, 10_000, 200),
        fit,
        warm_up=SMALL,
        grows_from="fit",
    ),
    Case(
        "robust", "Mixed table, robust, 10,000 x 20", partial(with_group, 10_000), fit_robustly, warm_up=SMALL
    ),
    Case(
        "robust_rows",
        "Mixed table, robust, 100,000 x 20",
        partial(with_group, 100_000),
        fit_robustly,
        warm_up=SMALL,
        grows_from="robust",
    ),
    Case(
        "marginal",
        "Mixed table with missing values, 10,000 x 20",
        partial(with_missing, 10_000),
        fit_marginally,
        warm_up=SMALL,
    ),
    Case(
        "marginal_rows",
        "Mixed table with missing values, 100,000 x 20",
        partial(with_missing, 100_000),
        fit_marginally,
        warm_up=SMALL,
        grows_from="marginal",
    ),
    Case(
        "test",
        "Mixed table, 1,000 rows fitted and 1,000 new",
        partial(chain, 2_000),
        fit_and_test,
        warm_up=SMALL,
    ),
    Case(
        "test_rows",
        "Mixed table, 10,000 rows fitted and 10,000 new",
        partial(chain, 20_000),
        fit_and_test,
        warm_up=SMALL,
        grows_from="test",
    ),
]
