"""Replicates of the simulation grid."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from offkilter import ConvergenceWarning, DataWarning, InputError
from studies.common.job import Job
from studies.common.seeds import generator
from studies.edgewise.baselines import METHODS
from studies.edgewise.designs import Sample, draw_sample
from studies.edgewise.scores import all_scores

CELL = ["graph", "p", "n", "contamination"]


def score_methods(sample: Sample) -> Iterator[tuple[str, float, float, float]]:
    """KL, RD and F-score of each method. As in the paper, a fit that warns or fails has none."""
    for names, method in METHODS.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", DataWarning)
                warnings.simplefilter("error", ConvergenceWarning)
                estimates = method(sample)
        except (InputError, DataWarning, ConvergenceWarning, np.linalg.LinAlgError):
            yield from ((name, np.nan, np.nan, np.nan) for name in names)
            continue
        for name, estimate in zip(names, estimates, strict=True):
            yield name, *all_scores(sample, *estimate)


def simulate(grid: dict[str, list[Any]], replicates: Iterable[int], seed: int) -> pd.DataFrame:
    """One row for each cell, replicate and method. Every replicate of a cell has its own stream."""
    rows = []
    for replicate, cell in product(replicates, product(*(grid[name] for name in CELL))):
        kind, p, n, contamination = cell
        sample = draw_sample(kind, p, n, contamination, generator(seed, "edgewise", "grid", *cell, replicate))
        rows += [(*cell, replicate, *scored) for scored in score_methods(sample)]
    frame = pd.DataFrame(rows, columns=[*CELL, "replicate", "method", "kl", "rd", "fscore"])
    return frame.assign(fscore=frame["fscore"].where(frame["contamination"] > 0))


def run_block(job: Job) -> None:
    replicates = range(int(job.wildcards["first"]), int(job.wildcards["stop"]))
    simulate(job.params["grid"], replicates, job.params["seed"]).to_csv(job.output["scores"], index=False)
