"""Scanner, beside Isolation Forest's fit and score."""

from functools import partial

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

CASES = [
    Case("small", "Scan, 1,000 x 10", partial(table, 1_000, 10), scan, FOREST, seconds=1, warm_up=SMALL),
    Case(
        "rows",
        "Scan, 200,000 x 20",
        partial(table, 200_000, 20),
        scan,
        FOREST,
        speedup=1 / 1.5,
        warm_up=SMALL,
    ),
    Case(
        "million",
        "Scan, 2,000,000 x 20",
        partial(table, 2_000_000, 20),
        scan,
        FOREST,
        speedup=1 / 1.5,
        memory_mb=4000,
        warm_up=SMALL,
        grows_from="rows",
    ),
    Case(
        "columns",
        "Scan, 200,000 x 100",
        partial(table, 200_000, 100),
        scan,
        FOREST,
        speedup=1 / 3,
        warm_up=SMALL,
    ),
    Case("wide", "Scan, 5,000 x 500", partial(table, 5_000, 500), scan, FOREST, seconds=60, warm_up=SMALL),
]
