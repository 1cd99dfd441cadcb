"""The fitted state of a `MatrixDetector` that an earlier release pickled."""

from dataclasses import fields
from typing import Any

from offkilter.compat import Stored
from offkilter.matrix.kronecker.constraints import Constraints
from offkilter.matrix.kronecker.estimate import KroneckerEstimate
from offkilter.matrix.scaling import SeparableScaling


def to_format_3(detector: Any) -> None:
    """Rebuild the estimate, and give its parts their current names."""
    state = vars(detector)
    if "_model" not in state:
        return
    old = state["_estimate"] = state.pop("_model")
    if isinstance(old, Stored):
        state["_estimate"] = _kronecker_estimate(old)
    _rename(old, law="null", new_law="new_null")
    if detector.transform_ is not None:
        _rename(detector.transform_, evening="divisors")


def _rename(part: Any, **names: str) -> None:
    state = vars(part)
    state.update({new: state.pop(old) for old, new in names.items() if old in state})


def _kronecker_estimate(old: Stored) -> KroneckerEstimate:
    old.scaling = SeparableScaling(old.centre, old.row_scale, old.column_scale)
    old.constraints = Constraints(old.free_rows, old.free_columns, old.constraints)
    estimate = KroneckerEstimate(*(getattr(old, field.name) for field in fields(KroneckerEstimate)))
    for name in ("mean", "row_covariance", "column_covariance", "statistic", "pvalue", "exact_fit"):
        setattr(estimate, name, getattr(old, name))
    return estimate
