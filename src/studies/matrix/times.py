"""Table 5's times beside the printed ones, and checks of their ratios."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from studies.common.checks import Checks
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator
from studies.matrix.designs import table_5_design
from studies.matrix.rules import robust_rule, timed_fit, warm_up

ITEM, SECONDS = "table_5_times", ["gmd_seconds", "rgmd_seconds"]
CLAIM: dict[str, Any] = {"source": "paper, section 5", "basis": "paper"}
FEWER_STARTS = "Our RGMD gets quicker past 200 cells"

#: The most cells at which the MCD search uses all of its starts, and the shapes on either side of that.
LAST_FULL_SEARCH, BOUNDARY_SHAPES = 200, [(10, 20), (3, 67)]
#: Processor times of equal work are taken to agree within this factor, on a busy machine too.
NOISE = 1.5


def times(job: Job) -> None:
    """The table has means, as the paper's. The checks take each shape's least time, which varies less."""
    by_shape = pd.concat(map(pd.read_csv, job.input["replicates"])).groupby(["rows", "columns"])[SECONDS]
    printed = pd.read_csv(job.input["printed"], index_col=["rows", "columns"])[SECONDS]
    boundary = _boundary_seconds(job.params["seed"])
    _save(job, by_shape.mean().join(printed.add_prefix("printed_")), boundary)
    checks, least = Checks("matrix"), by_shape.min()
    _check_growth(checks, least, boundary)
    _check_symmetry(checks, least, printed)
    ours, theirs = (table["rgmd_seconds"] / table["gmd_seconds"] for table in (least, printed))
    note = f"Least ratio of the RGMD's time to the GMD's at one shape. Ours reach {ours.max():.1f}; the "
    note += f"printed ones, from other software, are {theirs.min():.0f} to {theirs.max():.0f}."
    checks.between("table_5.rgmd_costs_more", ITEM, ours.min(), low=1, note=note, **CLAIM)
    checks.write(job.output["checks"])


def _boundary_seconds(seed: int) -> pd.Series:
    """The RGMD's time at 200 and at 201 cells: the lesser of two fits, taken in turns."""
    warm_up()
    samples = [
        table_5_design(*shape).draw(generator(seed, "matrix", ITEM, *shape))[0] for shape in BOUNDARY_SHAPES
    ]
    seconds = [[timed_fit(robust_rule(), sample)[1] for sample in samples] for _ in range(2)]
    shapes = pd.MultiIndex.from_tuples(BOUNDARY_SHAPES, names=["rows", "columns"])
    return pd.Series(np.min(seconds, axis=0), shapes, name="rgmd_seconds")


def _save(job: Job, means: pd.DataFrame, boundary: pd.Series) -> None:
    numbers = pd.concat([means, boundary.to_frame()]).reset_index()
    numbers.insert(2, "cells", numbers["rows"] * numbers["columns"])
    numbers = numbers.sort_values(["cells", "rows"], ignore_index=True)
    shape = numbers["rows"].astype(str) + " x " + numbers["columns"].astype(str)
    shown = pd.DataFrame({"Shape": shape, "Cells": numbers["cells"]})
    for prefix, whose in (("", "ours"), ("printed_", "printed")):
        gmd, rgmd = (numbers[prefix + name] for name in SECONDS)
        for title, values, digits in (("GMD", gmd, 2), ("RGMD", rgmd, 2), ("Ratio", rgmd / gmd, 1)):
            shown[f"{title}, {whose}"] = values.map(f"{{:.{digits}f}}".format, na_action="ignore")
    note = f"Ours are processor seconds on one thread, as means of {len(job.input['replicates'])} replicates."
    save_table(job, numbers, shown, note + " The shapes of 200 and 201 cells are not in the paper.")


def _check_growth(checks: Checks, least: pd.DataFrame, boundary: pd.Series) -> None:
    """Compare sizes that are far enough apart for the growth to exceed a timing's noise.

    The GMD needs the wider step, since much of its time at small sizes does not depend on the cells.
    """
    by_cells = least.groupby(lambda shape: shape[0] * shape[1]).min()
    for rule, step, split in (("gmd", 4, 0), ("rgmd", 2, LAST_FULL_SEARCH)):
        ratios = [
            later / earlier
            for (small, earlier), (large, later) in combinations(by_cells[f"{rule}_seconds"].items(), 2)
            if large >= step * small and not small <= split < large
        ]
        note = f"Least ratio of times in {len(ratios)} pairs of sizes, one at least {step} times the other"
        note += f" and both on one side of {split} cells." if split else "."
        if ratios:
            checks.between(f"table_5.{rule}_time_grows", ITEM, min(ratios), low=1, note=note, **CLAIM)
    why: dict[str, Any] = {
        "source": "the search's change of starts",
        "basis": "own",
        "explained": FEWER_STARTS,
    }
    why["note"] = "The time at 200 cells over that at 201."
    checks.between("table_5.rgmd_time_drops", ITEM, boundary.iloc[0] / boundary.iloc[1], low=NOISE, **why)


def _check_symmetry(checks: Checks, least: pd.DataFrame, printed: pd.DataFrame) -> None:
    """Both rules see only the vector of cells, so a shape and its transpose take the same time."""
    wide = [(rows, columns) for rows, columns in least.index if rows < columns]
    tall = [shape[::-1] for shape in wide]
    for name in SECONDS if wide else []:
        ours, theirs = (
            np.exp(np.log(table.loc[wide, name].to_numpy() / table.loc[tall, name].to_numpy()).mean())
            for table in (least, printed)
        )
        note = f"Time of a wide shape over its transpose's: geometric mean of {len(wide)} pairs. "
        why = {"source": "paper, Table 5", "basis": "paper", "note": note + f"Printed: {theirs:.2f}."}
        check = f"table_5.{name.removesuffix('_seconds')}_time_symmetry"
        checks.between(check, ITEM, ours, theirs / NOISE, theirs * NOISE, **why)
