"""A `Scanner` of an earlier format keeps that release's scoring rule, on which its calibration rests."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from offkilter.columns import Column, Rule, Schema
from offkilter.core.arrays import Floats, Mask
from offkilter.scan.cellwise.conditional import ConditionalRegression
from offkilter.scan.cellwise.view import CellView
from offkilter.scan.encoding import Category
from offkilter.scan.findings import tabulate
from offkilter.scan.null import EmpiricalNull
from offkilter.scan.score import Scorer
from offkilter.scan.table import EncodedTable, Neighbour

#: The cell z-score falls steeply below the first kink, and rises slowly above the second.
_NOTABLE, _FALL, _PLAIN, _RISE = 2.3, 3.0, 3.3, 0.5
#: Past this z-score, a row that is far only on the untransformed scale rises at this rate.
_FAR, _SKEWED_RISE = 2.0, 0.2


class ReleasedScorer(Scorer):
    """One statistic, from a piecewise linear cell z-score and a damped row z-score."""

    view = "both"
    null: EmpiricalNull

    def _row_score(self, table: EncodedTable, distance: Floats) -> Floats:
        scores = self.row_null(distance)
        far = np.flatnonzero(scores > _FAR)
        transformed = self.transformed_null(self._transformed_distance(table[far]))
        scores[far] = np.clip(transformed, _FAR + _SKEWED_RISE * (scores[far] - _FAR), scores[far])
        return scores

    def _statistics(self, cell: Floats, row: Floats) -> dict[str, Floats]:
        cell = self.null(_lowered(cell))
        joint = np.maximum(np.minimum(cell, _PLAIN + _RISE * (cell - _PLAIN)), self.null(row))
        return {"statistic": -log_ndtr(-joint)}

    def _is_odd_as_a_whole(self, cell: Floats, row: Floats) -> Mask:
        if_notable = (cell < _PLAIN) & (2 * cell < row)
        return np.where(cell < _NOTABLE, (cell <= 0) | (_lowered(cell) < row), if_notable)


def _lowered(cell: Floats) -> Floats:
    return np.minimum(cell, _NOTABLE + _FALL * (cell - _NOTABLE))


class ReleasedSerial:
    """Format 3's model in time: one regression on the row and the previous value, and one with the next.

    A value is odd only if neither predicts it.
    """

    sides: dict[int, ConditionalRegression]
    view: CellView
    j: int
    joined = staticmethod(np.fmax)

    def predict(self, target: Floats, values: Floats, rows: EncodedTable) -> tuple[Floats, Floats]:
        """The lesser residual of ``target``, and that side's centre and spread; NaN with no neighbour."""
        (low, high), j = self.view.bounds.T, self.j
        given = self.view._given(j, np.clip(values, low, high), rows)
        neighbours = np.clip(rows.neighbours[j], low[j], high[j])
        least, predicted = np.full(len(target), np.nan), np.full((len(target), 2), np.nan)
        for side, model in self.sides.items():
            at = np.flatnonzero(~np.isnan(neighbours[:, side]))
            own = model.predict(replace(given, terms=np.column_stack([given.terms, neighbours[:, side]]))[at])
            residuals = np.abs(target[at] - own[:, 0]) / own[:, 1]
            is_less = ~(residuals >= least[at])
            least[at[is_less]], predicted[at[is_less]] = residuals[is_less], own[is_less]
        return least, predicted


def to_format_4(detector: Any) -> None:
    """Give each `ReleasedSerial` its view and its neighbours."""
    for j, model in detector._scorer.cells.serial.items() if detector._scorer else ():
        model.view, model.j = detector._scorer.cells, j
        name = model.view.columns[j].name
        for frame in (detector._order.neighbours, getattr(detector, "_frame", {})):
            for end, side in zip(Neighbour.interval(name), Neighbour.both(name), strict=True):
                if side in frame:
                    frame[end] = frame[side]


def to_format_3(detector: Any) -> None:
    """Give the fitted state its current names, a schema and findings."""
    scorer = _renamed(detector, _model="_scorer")._scorer
    _renamed(scorer, law="null", cell_law="cell_null", row_law="row_null")
    _renamed(scorer, bent_law="transformed_null", bent_rows="transformed_rows")
    vars(_renamed(scorer.cells, judges="models")).update(medians={}, serial={})
    for null in (scorer.null, scorer.cell_null, scorer.row_null, scorer.transformed_null):
        _renamed(null, centre="location", spread="scale")
    for column in scorer.columns:
        _renamed(column, bend="transform")
    state, detector._last_dates, detector._order = vars(detector), [], None
    detector.schema_ = _schema(
        state.pop("_names"), scorer.columns, detector.set_aside_, state.pop("_constants")
    )
    detector._checks, detector._errors = [], []
    detector.results_.insert(detector.results_.columns.get_loc("reason"), "errors", 0)
    detector.findings_, detector.cells_ = tabulate([], detector._suspects, detector._frame.index)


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
