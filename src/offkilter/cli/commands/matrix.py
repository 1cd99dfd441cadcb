"""``offkilter matrix``: a long table or a three-dimensional array, as one matrix per observation."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import offkilter
from offkilter.cli.command import Command, Guide
from offkilter.cli.options import (
    COLUMNS,
    FILES,
    Alpha,
    Common,
    Fdr,
    MaxIter,
    Seed,
    SupportFraction,
    SupportRule,
    option,
)
from offkilter.cli.progress import stage
from offkilter.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from offkilter.cli.findings import Findings
    from offkilter.cli.inputs import Reader


@dataclass(frozen=True)
class MatrixOptions(Common):
    """The options of ``offkilter matrix``."""

    by: Annotated[str | None, option("The column that names the rows of each matrix.", "COL", COLUMNS)] = None
    axis: Annotated[
        int | None, option("The axis of a 3-D array that counts the matrices: 1, 2 or 3.", "N", FILES)
    ] = None
    alpha: Alpha = 0.025
    fdr: Fdr = False
    estimator: Annotated[str, option("auto, classical, mcd, mle or mmcd.", "NAME")] = "auto"
    support_fraction: SupportFraction = None
    support_rule: SupportRule = "fraction"
    max_iter: MaxIter = 1000
    seed: Seed = 0
    transform: Annotated[str | None, option("auto: make skewed cells normal first.", "NAME")] = None


def analyse(options: MatrixOptions, reader: Reader) -> Findings:
    """Fit `MatrixDetector` to FILE."""
    from offkilter.cli.findings import Findings
    from offkilter.matrix import cell_names

    data, unused = _read(options, reader)
    with stage(f"Fitting {len(data.index.unique(0)):,} matrices", options.quiet):
        detector = offkilter.MatrixDetector(
            options.estimator,
            options.alpha,
            support_fraction=options.support_fraction,
            random_state=options.seed,
            max_iter=options.max_iter,
            missing=options.missing,
            fdr=options.fdr,
            transform=options.transform,
            support_rule=options.support_rule,
        ).fit(data)
    findings = Findings("matrices", detector, data, unused=unused)
    parts = findings.parts
    cells = data.unstack(-1).swaplevel(axis=1).reindex(index=parts.index, columns=parts.columns)
    parts.columns = cells.columns = cell_names(parts.columns)
    findings.data = findings.values = cells
    return findings


def _read(options: MatrixOptions, reader: Reader) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """One row for each row of each matrix, indexed by both; and the categories that each matrix has."""
    from offkilter.io.formats import may_hold_array, open_stored

    assert options.file is not None
    if may_hold_array(options.file):
        with stage(f"Reading {options.file.name}", options.quiet):
            stored = open_stored(options.file, reader.dialect(options.sheet))
        if stored.ndim >= 3:
            data = _from_array(stored, options, reader)
            ids = data.index.droplevel(-1).unique()
            return data, ids.to_frame().iloc[:, 1:]
    if not options.id or not options.by:
        raise InputError(
            "A table needs --id, the column that names each matrix, and --by, the one that names its rows.",
            "Give both, as in --id year --by quarter. For one row per observation, use `offkilter table`.",
            argument="by" if options.id else "id",
        )
    sheet = reader.open(options.by)
    if sheet.find(options.id) == sheet.find(options.by):
        raise InputError("--id and --by must be two different columns.", argument="by")
    table = reader.type(sheet, [options.id, options.by])
    data = reader.numbers_of(sheet, table)
    categories = table.frame.drop(columns=data.columns).groupby(level=0, sort=False, dropna=False)
    return data, categories.first().loc[:, categories.nunique().max() <= 1]


def _from_array(stored: Any, options: MatrixOptions, reader: Reader) -> pd.DataFrame:
    import numpy as np
    import pandas as pd

    from offkilter.cli.inputs import Account
    from offkilter.matrix import numbered

    assert options.file is not None
    name = options.file.name
    place = {"file": name}
    if stored.ndim > 3 or stored.dtype.kind not in "fiub" or stored.size == 0:
        problem = f"{name} must hold numbers in three dimensions; it has {stored.dtype} {stored.shape}."
        raise InputError(problem, place=place)
    if options.id or options.by or options.columns or options.exclude or options.types:
        problem = f"{name} is an array, so it has no columns for --id, --by, --columns, --exclude or --types."
        raise InputError(problem, "Leave them out.", place=place)
    if options.axis not in (None, 1, 2, 3):
        raise InputError(f"--axis must be 1, 2 or 3; got {options.axis}.", argument="axis")
    axis = options.axis or (1 if options.file.suffix.lower() in (".npy", ".npz") else 3)
    axes = [_axis_labels(stored, position) for position in range(3)]
    ids = numbered(pd.Index(axes.pop(axis - 1), name="matrix"), first=1)
    rows, columns = map(_distinct, axes)
    notes = []
    if options.axis is None and len(ids) < max(stored.shape):
        notes = [f"Axis {axis} is not the longest. If another counts the matrices, name it with --axis."]
    roles = {"matrices": [f"along axis {axis}"], "rows": rows, "columns": columns}
    reader.record(Account(name, f"{len(ids):,} matrices of {len(rows)} by {len(columns)}", roles, notes))
    values = np.ma.filled(stored.astype(float), np.nan) if np.ma.isMA(stored) else np.asarray(stored, float)
    values = np.moveaxis(values, axis - 1, 0).reshape(-1, len(columns))
    index = ids.repeat(len(rows)).to_frame(index=False).assign(row=rows * len(ids))
    return pd.DataFrame(values, pd.MultiIndex.from_frame(index), columns)


def _distinct(names: list[str]) -> list[str]:
    """Names that repeat get their position."""
    return names if len(set(names)) == len(names) else [f"{name} ({i})" for i, name in enumerate(names, 1)]


def _axis_labels(stored: Any, position: int) -> list[str]:
    """R's dimnames, or else numbers from 1."""
    from offkilter.io.sheet import as_text

    if hasattr(stored, "dims") and stored.dims[position] in stored.coords:
        return [as_text(value) for value in stored.coords[stored.dims[position]].to_numpy()]
    return [str(number + 1) for number in range(stored.shape[position])]


COMMAND = Command(
    name="matrix",
    purpose="Outliers among matrices, given as one row per id and --by.",
    example="ford.csv --id year --by quarter",
    options=MatrixOptions,
    preset={"file": Path("ford.csv"), "id": "year", "by": "quarter"},
    analyse=analyse,
    guide=Guide(
        "Generalized Mahalanobis distance between matrices",
        "The statistic is a matrix's squared distance from the mean matrix, allowing for correlations.",
        "The distances in order and against their expected values, and heat maps of the cells behind the "
        "largest. In the QQ plot, the unflagged matrices should follow the line.",
        (
            "The regular matrices are independent draws from one normal distribution. A trend or a change "
            "of scale across them shows up as outliers; consider --transform auto, or differences.",
            "The mle and mmcd estimators take the covariance to be a row part times a column part.",
            "The classical and mle estimators are not robust: several outliers can hide each other.",
            "Most matrices are regular.",
        ),
    ),
)
