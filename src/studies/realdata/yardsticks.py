"""One method on every yardstick: labelled outliers, planted faults, clean tables and calibration."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score, roc_auc_score

from offkilter import InputError
from offkilter.core.arrays import Mask
from studies.common.datasets import dataset_folder, read_status
from studies.common.job import Job
from studies.common.seeds import generator
from studies.realdata import designs
from studies.realdata.methods import MARGINAL, OURS, Answer, RefusalError, answer, fitted, input_for
from studies.realdata.public_tables import held_out_tables
from studies.realdata.roster import METHODS

#: Spoilt copies of each table. Diamonds has ten times the faults in a copy, and needs fewer.
COPIES, COPIES_OF_DIAMONDS = 6, 2
#: The rows of a simulated table, and its widths.
ROWS, WIDTHS = 1000, (3, 6, 12)
#: The most inliers fitted in the test of calibration. Half of the rest calibrate, and half are tested.
MOST_FITTED = 1000

COLUMNS = ["yardstick", "data", "auc", "precision", "false", "found", "blamed", "calibrating", "tested"]
Rows = Iterator[dict[str, Any]]


def run_method(job: Job) -> None:
    """A row for each fit. A table that the method refuses has none, nor has a peer that is not installed."""
    method, seed, rows = job.wildcards["method"], job.params["seed"], list[dict[str, Any]]()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if job.params["installed"]:
            for path in _files(job.input["adbench"], "*.npz") if method not in MARGINAL else ():
                rows += _labelled(method, path, seed)
            if paths := _files(job.input["tables"], "*.csv"):
                tables = {path.stem: designs.real_table(path, seed) for path in paths}
                rows += _planted(method, tables | designs.bundled_tables(), seed)
            if job.params["surveyed"] and (method == "scanner" or method not in OURS):
                rows += _surveyed(method, seed)
        if method in OURS and method not in MARGINAL:
            rows += _simulated(method, seed)
    table = pd.DataFrame(rows, columns=COLUMNS).assign(
        method=[METHODS[method][0] + row.get("view", "") for row in rows]
    )
    table.to_csv(job.output["fits"], index=False, float_format="%.12g")


def _files(status: Path, pattern: str) -> list[Path]:
    return [] if read_status(status)["missing"] else sorted(dataset_folder(status).glob(pattern))


def _measured(method: str, frame: pd.DataFrame, wrong: Any, with_levels: bool = False) -> Rows:
    """How well the ``wrong`` rows, or the rows of the ``wrong`` cells, are found; nothing on a refusal."""
    truth = np.asarray(wrong.any(axis=1) if wrong.ndim == 2 else wrong)
    with suppress(InputError, RefusalError):
        given = answer(method, frame, with_levels)
        yield _scored(given, truth, wrong)
        for view, own in given.views.items():
            yield _scored(own, truth, wrong) | {"view": f", {view}"}


def _scored(given: Answer, truth: Mask, wrong: Any) -> dict[str, Any]:
    row = {}
    if truth.any():
        row["auc"] = roc_auc_score(truth, given.scores)
        row["precision"] = average_precision_score(truth, given.scores)
    if given.flags is not None:
        row["false"], row["found"] = given.flags[~truth].mean(), given.flags[truth].mean()
    if given.flags is not None and given.columns is not None and wrong.ndim == 2:
        named = given.columns[truth & given.flags]
        row["blamed"] = sum(wrong.at[cell] for cell in named.items()) / truth.sum()
    return row


def _labelled(method: str, path: Path, seed: int) -> Rows:
    name, (frame, labels) = path.stem.partition("_")[2], designs.labelled_set(path, seed)
    yield from ({"yardstick": "labelled", "data": name, **row} for row in _measured(method, frame, labels))
    if method not in OURS:
        return
    inliers = input_for(method, frame).iloc[
        generator(seed, "realdata", name).permutation(np.flatnonzero(~labels))
    ]
    n_fitted = min(MOST_FITTED, len(inliers) // 3)
    trusted, unseen = inliers.iloc[n_fitted::2], inliers.iloc[n_fitted + 1 :: 2]
    with suppress(InputError, RefusalError):
        flags = fitted(method, inliers.iloc[:n_fitted]).calibrate(trusted).test(unseen)["outlier"]
        sizes = {"calibrating": len(trusted), "tested": len(unseen)}
        yield {"yardstick": "calibrated", "data": name, "false": flags.mean(), **sizes}


def _planted(method: str, tables: dict[str, pd.DataFrame], seed: int) -> Rows:
    for fault, (name, frame) in product(designs.FAULTS, tables.items()):
        for copy in range(COPIES_OF_DIAMONDS if name == "diamonds" else COPIES):
            spoilt, changed = designs.spoil(frame, fault, generator(seed, "realdata", fault, name, copy))
            for row in _measured(method, spoilt, changed, fault == "category"):
                yield {"yardstick": fault, "data": name, **row}


def _surveyed(method: str, seed: int) -> Rows:
    for (name, frame), fault in product(held_out_tables(), designs.FAULTS):
        if fault != "category" or frame.select_dtypes(exclude="number").shape[1]:
            spoilt, changed = designs.spoil(frame, fault, generator(seed, "realdata", fault, name))
            for row in _measured(method, spoilt, changed, fault == "category"):
                yield {"yardstick": f"survey {fault}", "data": name, **row}


def _simulated(method: str, seed: int) -> Rows:
    for kind, width in product([*designs.CLEAN, *designs.GROSS], WIDTHS):
        frame, outliers = designs.simulated(kind, ROWS, width, generator(seed, "realdata", kind, width))
        for row in _measured(method, frame, outliers):
            yield {"yardstick": "gross" if kind in designs.GROSS else "clean", "data": kind, **row}
