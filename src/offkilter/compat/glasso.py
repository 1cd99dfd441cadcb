"""Fitted robust graphical lassos from earlier releases."""

from typing import Any

_RENAMED = {"n_wild": "n_extreme", "wild": "extremes", "gaps": "incomplete"}


def to_format_3(detector: Any) -> None:
    """Give the fields of the stored correlations their current names."""
    fields = vars(detector._scatter)
    fields.update({new: fields.pop(old) for old, new in _RENAMED.items() if old in fields})
