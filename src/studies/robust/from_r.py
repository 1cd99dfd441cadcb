"""Run the tables of docs/from-r.md, and compare their Python side with their R side.

Each piece of code in the first two columns is run, and the two columns are paired in order. An assignment is
a call. Any other piece is a result, which is evaluated after each call in its table if it reads what that
call sets, and otherwise once. workflow/r/from_r.R evaluates the R side.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd

import offkilter
import offkilter.matrix
import offkilter.mixed
import offkilter.robust
from studies.common.job import Job, StudyError
from studies.common.outputs import save_table
from studies.common.seeds import generator

#: The rows and columns of the inputs, for each package that conda-forge has.
SHAPES = {"robustbase": [(40, 3), (75, 2), (31, 4)], "rrcov": [(60, 4), (50, 8)]}
#: R's Qn compares in single precision, and its MRCD finds rho to 1.2e-4.
TOLERANCES, TOLERANCE = {"Qn": 2e-7, "CovMrcd": 3e-4}, 1e-9
DIFFERS = "differs"

_CODE, _CALL = re.compile(r"`([^`]+)`"), re.compile(r"(\w+) = ")


@dataclass(frozen=True)
class Pair:
    """The same thing in both languages."""

    r: str
    python: str
    is_objective: bool = False


@dataclass(frozen=True)
class Run:
    """A call, which may be empty, and the results that are read after it."""

    package: str
    table: str
    call: Pair
    results: list[Pair]


def read_page(page: str) -> Iterator[Run]:
    """The runs of every table that has the columns R, Python and Note."""
    for section in re.split(r"(?m)^## ", page)[1:]:
        for part in re.split(r"(?m)^### ", section):
            package, title = section.partition("\n")[0], part.partition("\n")[0]
            pairs = list(_pairs(part, package in SHAPES))
            results = [pair for pair in pairs if not _CALL.match(pair.python)]
            unread = results
            for call in pairs:
                if name := _CALL.match(call.python):
                    reading = [pair for pair in results if re.search(rf"\b{name[1]}\.", pair.python)]
                    unread = [pair for pair in unread if pair not in reading]
                    yield Run(package, title, call, reading)
            if unread:
                yield Run(package, title, Pair("", ""), unread)


def _pairs(text: str, in_r: bool) -> Iterator[Pair]:
    for table in re.findall(r"(?m)^\| R \| Python \| Note \|\n.*\n((?:\|.*\n)+)", text):
        for line in table.splitlines():
            r, python, note = line.split("|")[1:-1]
            sides = _CODE.findall(r), _CODE.findall(python)
            for codes in zip(*sides, strict=True) if in_r else zip_longest([], sides[1], fillvalue=""):
                yield Pair(codes[0], codes[1], note.strip().startswith("The objective"))


def seeded_input(n: int, p: int, seed: int) -> dict[str, Any]:
    """Correlated normal rows with a shifted eighth, and a regression on them with its own outliers."""
    rng = generator(seed, "robust", "from_r", n, p)
    X = rng.normal(size=(n, p)) + 1.5 * rng.normal(size=(n, 1))
    y = X.sum(axis=1) + rng.normal(size=n)
    X[: n // 8, -1] += 9
    y[-n // 10 :] += 8
    arrays = {"X": X, "x": X[:, -1], "Z": X[:, 1:], "y": y}
    return {name: values.round(4).tolist() for name, values in arrays.items()}


def write_plan(job: Job) -> None:
    """The inputs and the code that R is to evaluate."""
    shapes = [shape for listed in SHAPES.values() for shape in listed]
    inputs = {f"{n} x {p}": seeded_input(n, p, job.params["seed"]) for n, p in shapes}
    runs = [
        {"input": f"{n} x {p}", "call": run.call.r, "results": [pair.r for pair in run.results]}
        for run in read_page(job.input["page"].read_text(encoding="utf-8"))
        for n, p in SHAPES.get(run.package, [])
    ]
    job.output["plan"].write_text(json.dumps({"inputs": inputs, "runs": runs}), encoding="utf-8")


def check_rows(job: Job) -> None:
    """One line of the CSV for each comparison. Any that differs fails the job."""
    stored = json.loads(job.input["values"].read_text(encoding="utf-8"))
    runs = read_page(job.input["page"].read_text(encoding="utf-8"))
    table = pd.DataFrame([row for run in runs for row in compare(run, stored)])
    if len(wrong := table[table["status"] == DIFFERS]):
        raise StudyError(f"docs/from-r.md differs from R:\n{wrong.to_string()}")
    counts = pd.crosstab(table["table"], table["status"]).reset_index()
    save_table(job, table, counts, ", ".join(map(" ".join, stored["versions"].items())))


def compare(run: Run, stored: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The status of each result of a run on each input, against the values ``stored`` by R."""
    about = {"table": run.table, "call": run.call.python}
    if run.package not in SHAPES:
        _evaluate(run, _python_input(run.package))
        for pair in run.results or [run.call]:
            yield about | {"result": pair.python, "status": "run in Python alone"}
        return
    known: dict[tuple[str, str], dict[str, Any]] = {}
    for entry in stored["runs"]:
        known.setdefault((entry["input"], entry["call"]), {}).update(entry["values"])
    tolerance = TOLERANCES.get(run.table, TOLERANCE)
    for name in (f"{n} x {p}" for n, p in SHAPES[run.package]):
        theirs = known.get((name, run.call.r), {})
        if lacking := [pair.r for pair in run.results if pair.r not in theirs]:
            raise StudyError(f"R has not run {run.call.r!r} with {lacking}. Run `snakemake from_r`.")
        ours = _evaluate(run, {key: np.array(value) for key, value in stored["inputs"][name].items()})
        lower = any(
            pair.is_objective and value < theirs[pair.r][0] * (1 - tolerance)
            for pair, value in zip(run.results, ours, strict=True)
        )
        for pair, value in zip(run.results, ours, strict=True):
            if theirs[pair.r] is None:
                error, status = np.nan, "run in both"
            else:
                error = _relative_error(value, theirs[pair.r])
                status = "equal" if error <= tolerance else "lower objective" if lower else DIFFERS
            yield about | {"input": name, "result": pair.python, "error": error, "status": status}
        if all(theirs[pair.r] is None for pair in run.results):
            return  # Plots are slow, and one input shows that they run.


def _evaluate(run: Run, inputs: dict[str, Any]) -> list[Any]:
    packages = (offkilter, offkilter.robust, offkilter.matrix, offkilter.mixed)
    names = {name: getattr(package, name) for package in packages for name in package.__all__}
    names |= inputs | {"np": np}
    exec(run.call.python, names)
    values = [eval(pair.python, names) for pair in run.results]
    plt.close("all")
    return values


def _relative_error(ours: Any, theirs: list[float]) -> float:
    """The largest difference, over R's largest value if that exceeds 1. The inputs are of that order."""
    values = np.asarray(ours, float).ravel()
    if len(values) != len(theirs):
        return np.inf
    return float(np.abs(values - theirs).max() / max(np.abs(theirs).max(), 1))


def _python_input(package: str) -> dict[str, Any]:
    """What the rows of a package that R cannot install refer to."""
    rng = np.random.default_rng(0)
    if package == "robustmatrix":
        model = {"mu": np.zeros((2, 3)), "cov_row": np.eye(2), "cov_col": np.eye(3)}
        return model | {"X": rng.normal(size=(60, 2, 3)), "n": 5}
    if package == "odmgm":
        pairs = [("a", "b"), ("a", "u"), ("b", "u"), ("u", "v")]
        levels: dict[Any, Any] = {"a": ["x", "y"], "b": ["p", "q"]}
        rows = offkilter.mixed.random_table(pairs, levels, 301)
        return {"A": rows[:300], "z": rows[300:], "pairs": pairs, "levels": levels}
    edges = nx.to_pandas_edgelist(nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8)))
    return {
        "X": pd.DataFrame(rng.normal(size=(64, 2))),
        "Z": pd.DataFrame(rng.normal(size=(64, 1))),
        "edges": edges,
    }
