"""Scanner, beside Isolation Forest's fit and score."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.ensemble import IsolationForest

from benchmarks.cases import Case, PythonPeer
from offkilter import Scanner
from offkilter.core.arrays import Floats


def table(n_rows: int, n_columns: int) -> Floats:
    """Columns that depend on three common factors; every third is skewed."""
    rng = np.random.default_rng(1)
    values = rng.normal(size=(n_rows, 3)) @ rng.normal(size=(3, n_columns))
    values += rng.normal(size=values.shape)
    values[:, ::3] = np.exp(values[:, ::3] / 2)
    return values


def scan(values: Floats) -> None:
    Scanner().fit(values)


def forest(values: Floats) -> None:
    IsolationForest(random_state=0).fit(values).score_samples(values)


def first_call() -> None:
    scan(SMALL())


SMALL = partial(table, 200, 4)
FOREST = {"Isolation Forest": PythonPeer(forest, "sklearn")}
#: The least speed-ups: at most 1.5 times the forest's time on 20 columns, and 3 times on 100.
NARROW, BROAD = 0.67, 0.34


def case(name: str, n_rows: int, n_columns: int, **targets: Any) -> Case:
    work, data = f"Scan, {n_rows:,} x {n_columns}", partial(table, n_rows, n_columns)
    return Case(name, work, data, scan, FOREST, warm_up=SMALL, **targets)


CASES = [
    case("small", 1_000, 10, seconds=1),
    case("rows", 200_000, 20, speedup=NARROW),
    case("million", 2_000_000, 20, speedup=NARROW, memory_mb=2000, grows_from="rows"),
    case("columns", 200_000, 100, speedup=BROAD),
    case("wide", 5_000, 500, seconds=60),
]
