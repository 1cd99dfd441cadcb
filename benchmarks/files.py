"""Reading text against pandas, and the whole command on long files."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import Case, PythonPeer
from offkilter.cli.app import app
from offkilter.io import read_table

#: Reading may take this many times as long as pandas, which checks nothing.
SLOWDOWN = 3
#: Rows that are made at a time, so that making a file does not set the peak of memory.
BLOCK = 50_000

_folder = tempfile.TemporaryDirectory()


def saved(n: int, kind: str = "decimals") -> Path:
    """A CSV file of ``n`` rows and ten columns."""
    random, path = np.random.default_rng(0), Path(_folder.name, f"{kind}-{n}.csv")
    with path.open("w", newline="") as stream:
        for start in range(0, n, BLOCK):
            rows = range(start, min(n, start + BLOCK))
            frame = pd.DataFrame(random.normal(50, 10, (len(rows), 10)).round(4)).add_prefix("x")
            if kind == "integers":
                frame = frame.astype(int)
            elif kind == "labelled":
                frame = frame.assign(x0=[f"S{i}" for i in rows], x1=random.choice(["a", "b", "c"], len(rows)))
            frame.to_csv(stream, index=False, header=start == 0)
    return path


def read(path: Path) -> None:
    read_table(path)


def read_with_pandas(path: Path) -> None:
    pd.read_csv(path)


def arguments(path: Path, report: bool) -> list[str]:
    outputs = [
        "--output",
        path.with_name("out.csv"),
        *(["--report", path.with_name("out.html")] if report else []),
    ]
    return ["table", *map(str, [path, *outputs]), "--quiet"]


def command(path: Path) -> None:
    """In a process of its own, so that starting up counts."""
    subprocess.run([sys.executable, "-m", "offkilter", *arguments(path, False)], check=True)


def command_with_report(path: Path) -> None:
    """In this process, whose memory is the one that is measured."""
    app(arguments(path, True), standalone_mode=False)


def first_call() -> None:
    read(saved(100))


CASES = [
    *(
        Case(
            f"read-{kind}",
            f"Read CSV, 500,000 x 10, {contents}",
            partial(saved, 500_000, kind),
            read,
            peers={"pandas": PythonPeer(read_with_pandas, "pandas")},
            speedup=1 / SLOWDOWN,
        )
        for kind, contents in (
            ("decimals", "decimals"),
            ("integers", "whole numbers"),
            ("labelled", "with ids and a category"),
        )
    ),
    Case(
        "read-tenfold",
        "Read CSV, 5,000,000 x 10",
        partial(saved, 5_000_000),
        read,
        grows_from="read-decimals",
        growth=11,
    ),
    Case(
        "command",
        "`offkilter table`, 500,000 x 10, from CSV to CSV",
        partial(saved, 500_000),
        command,
        seconds=5,
    ),
    Case(
        "command-report",
        "`offkilter table --report`, 1,000,000 x 10",
        partial(saved, 1_000_000),
        command_with_report,
        memory_mb=1000,
        warm_up=partial(saved, 1000),
    ),
]
