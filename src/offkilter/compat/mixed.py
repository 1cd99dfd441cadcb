"""`MixedDetector` as earlier releases pickled it."""

from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns import Column, Schema
from offkilter.mixed.allowance import Allowance
from offkilter.mixed.deviance.fit import Fit


def to_format_3(detector: Any) -> None:
    """Give the detector a schema, without rules for its columns that were set aside, and today's tables."""
    state = vars(detector)
    model = state.pop("_model", None)  # The first format has a model of all rows, and no allowance.
    if model is not None:
        fit = Fit(model.table, np.ones(model.table.n_rows, dtype=bool), state.pop("_parts"), model)
        state.update(_fit=fit, _allowance=Allowance())
    table = detector._fit.table
    fields = vars(table)
    if (stored := fields.pop("schema", None)) is not None:
        fields.update(
            columns=stored.columns, levels=stored.levels, missing_cells=fields.pop("given_gaps", None)
        )
    roles = {name: Column("number", "holds numbers") for name in table.values}
    roles |= {
        name: Column("category", "holds categories", levels=tuple(v)) for name, v in table.levels.items()
    }
    roles |= {name: Column("text", reason) for name, reason in detector.set_aside_.items()}
    detector.schema_ = Schema(
        pd.Index(table.columns, tupleize_cols=False), tuple(map(roles.__getitem__, table.columns))
    )


def to_format_4(detector: Any) -> None:
    """Fit the model again from its table, since it no longer holds the rows itself."""
    old = detector._fit
    detector._fit = Fit.of(old.table, old.kept, old.parts, old.model.homogeneous, old.model.as_printed)
