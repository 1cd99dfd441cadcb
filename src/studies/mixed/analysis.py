"""All 140,000 cover type tests: with the authors' graphs and with ours."""

import json
import warnings
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from offkilter import DataWarning
from offkilter.mixed import MixedDetector, learn_graph
from studies.common.datasets import dataset_folder
from studies.common.job import Job
from studies.common.seeds import generator
from studies.mixed.covertype import CLASS, CLASSES, class_table, marked, read_graph, read_rows


def allow_constant_columns() -> None:
    """Most soil types never occur in a given class, which is no cause for a warning here."""
    warnings.filterwarnings("ignore", "Set aside.* is constant", DataWarning)


def run_tests(job: Job) -> None:
    allow_constant_columns()
    folder = dataset_folder(job.input["covertype"])
    rows = read_rows(job.input["rows"])
    learnt = {cover: learn_graph(class_table(rows, cover)) for cover in CLASSES}
    authors = {cover: read_graph(folder, cover) for cover in CLASSES}
    tests: dict[str, Any] = {"cover": rows[CLASS].to_numpy(dtype=int)}
    for source, graphs, null in (("authors", authors, "paper"), ("learnt", learnt, "exact")):
        results = [class_tests(rows, cover, graphs[cover], null, job.params) for cover in CLASSES]
        tests |= {f"{source}_{name}": np.column_stack([r[name] for r in results]) for name in results[0]}
    np.savez_compressed(job.output["tests"], **tests)
    stored = {"all": learn_graph(rows)} | {str(cover): graph for cover, graph in learnt.items()}
    job.output["graphs"].write_text(json.dumps({name: nx.to_dict_of_lists(g) for name, g in stored.items()}))


def read_learnt_graphs(path: Path) -> dict[int | None, nx.Graph]:
    """Our graph of each class, and under None that of all columns and classes."""
    stored = json.loads(path.read_text())
    return {None if name == "all" else int(name): marked(nx.Graph(lists)) for name, lists in stored.items()}


def class_tests(
    rows: pd.DataFrame, cover: int, graph: nx.Graph, null: str, params: dict[str, Any]
) -> pd.DataFrame:
    """Every row in one class.

    ``pvalue`` tests the class's own rows as if they were new, as the paper does; ``left_out`` tests
    each of them against the others.
    """
    rng = generator(params["seed"], "mixed", "null", cover)
    detector = MixedDetector(graph, n_simulations=params["simulations"], random_state=rng, null=null)
    results = detector.fit(class_table(rows, cover)).test(class_table(rows))
    left_out = detector.results_["pvalue"].combine_first(results["pvalue"])
    small_cell = results["note"].str.contains("too few rows")
    return pd.DataFrame({"pvalue": results["pvalue"], "left_out": left_out, "small_cell": small_cell})


def rejection_rates(rejected: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """The share rejected, by model (down) and class tested (across)."""
    return np.column_stack([rejected[cover == tested].mean(axis=0) for tested in CLASSES])


def power(rates: np.ndarray) -> np.ndarray:
    """For each model, the mean of its rejection rates over the other classes."""
    return (rates.sum(axis=1) - np.diag(rates)) / (len(rates) - 1)
