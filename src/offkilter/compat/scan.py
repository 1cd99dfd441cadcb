"""A `Scanner` of format 2."""

from typing import Any


def upgrade(detector: Any) -> None:
    """Give the fitted state its current names."""
    scorer = _renamed(detector, _model="_scorer")._scorer
    _renamed(scorer, law="null", cell_law="cell_null", row_law="row_null")
    _renamed(scorer, bent_law="transformed_null", bent_rows="transformed_rows")
    _renamed(scorer.cells, judges="models")
    for null in (scorer.null, scorer.cell_null, scorer.row_null, scorer.transformed_null):
        _renamed(null, centre="location", spread="scale")
    for column in scorer.columns:
        _renamed(column, bend="transform")


def _renamed(thing: Any, **names: str) -> Any:
    state = vars(thing)
    state.update({new: state.pop(old) for old, new in names.items() if old in state})
    return thing
