"""``offkilter scan`` of a folder that is never held whole."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import Case
from offkilter.cli.app import app

#: The rows of a file. So few keep the making of the data below the scan's own peak of memory.
FILE_ROWS = 500_000

_scratch = tempfile.TemporaryDirectory()


def folder(n_rows: int) -> Path:
    """Parquet files of eight correlated normal columns, a count and a category."""
    rng, path = np.random.default_rng(0), Path(_scratch.name, str(n_rows))
    path.mkdir()
    for start in range(0, n_rows, FILE_ROWS):
        n = min(FILE_ROWS, n_rows - start)
        values = 50 + 8 * rng.normal(size=(n, 1)) + 6 * rng.normal(size=(n, 8))
        frame = pd.DataFrame(values.round(3)).add_prefix("x")
        frame["count"], frame["kind"] = rng.poisson(8, n), rng.choice(["bolt", "nut", "washer", "screw"], n)
        frame.to_parquet(path / f"{start:09}.parquet")
    return path


def scan(path: Path) -> None:
    """In this process, whose memory is the one that is measured."""
    app(["scan", str(path), "--output", f"{path}.parquet", "--quiet"], standalone_mode=False)


def first_call() -> None:
    scan(SMALL())


SMALL = partial(folder, 1000)
WORK = "`offkilter scan FOLDER`, {:,} x 10, from Parquet to Parquet"

CASES = [
    Case("tenth", WORK.format(2_000_000), partial(folder, 2_000_000), scan, warm_up=SMALL),
    Case(
        "folder",
        WORK.format(20_000_000),
        partial(folder, 20_000_000),
        scan,
        memory_mb=1500,
        warm_up=SMALL,
        grows_from="tenth",
    ),
]
