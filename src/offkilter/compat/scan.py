"""A `Scanner` of format 2."""

from typing import Any

import pandas as pd

from offkilter.columns import Column, Rule, Schema
from offkilter.scan.encoding import Category


def upgrade(detector: Any) -> None:
    """Give the fitted state its current names, and a schema."""
    scorer = _renamed(detector, _model="_scorer")._scorer
    _renamed(scorer, law="null", cell_law="cell_null", row_law="row_null")
    _renamed(scorer, bent_law="transformed_null", bent_rows="transformed_rows")
    _renamed(scorer.cells, judges="models")
    for null in (scorer.null, scorer.cell_null, scorer.row_null, scorer.transformed_null):
        _renamed(null, centre="location", spread="scale")
    for column in scorer.columns:
        _renamed(column, bend="transform")
    state, detector._last_dates = vars(detector), []
    detector.schema_ = _schema(
        state.pop("_names"), scorer.columns, detector.set_aside_, state.pop("_constants")
    )


def _schema(names: pd.Index, used: Any, set_aside: dict[Any, str], constants: dict[Any, Any]) -> Schema:
    """The roles that the fit gave its columns."""
    roles = {name: Column("text", f"is {cause}") for name, cause in set_aside.items()}
    roles |= {name: Column("category", "is constant", levels=(value,)) for name, value in constants.items()}
    for column in used:
        if isinstance(column, Category):
            roles[column.name] = Column("category", "holds levels", levels=tuple(column.levels))
        elif column.dtype.kind == "M":
            roles[column.name] = Column("date", "holds dates", zone=getattr(column.dtype, "tz", None))
        else:
            roles[column.name] = Column(
                "number", "holds durations" if column.dtype.kind == "m" else "holds numbers"
            )
    schema = Schema(names, tuple(roles[name] for name in names))
    return schema.with_rules([Rule(name, value) for name, value in constants.items()])


def _renamed(thing: Any, **names: str) -> Any:
    state = vars(thing)
    state.update({new: state.pop(old) for old, new in names.items() if old in state})
    return thing
