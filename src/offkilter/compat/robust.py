"""`MCD` and null distributions of formats 1 and 2."""

from typing import Any

from offkilter.robust.distributions import nulls


def to_format_3(detector: Any) -> None:
    """Give the fitted state its current names."""
    state = vars(detector)
    names = {"_laws": "_marginal_nulls", "_gaps": "_missing_cells"}
    state.update({new: state.pop(old) for old, new in names.items() if old in state})


def _pickled_with_law(current: type) -> type:
    """A class whose pickles, in which ``base`` was called ``law``, open as ``current``."""

    def restore(self: Any, state: dict[str, Any]) -> None:
        object.__setattr__(self, "__class__", current)
        vars(self).update({"base" if name == "law" else name: value for name, value in state.items()})

    return type(current.__name__, (current,), {"__setstate__": restore, "__module__": __name__})


Rescaled, Warped, Relevelled, Bonferroni = map(
    _pickled_with_law, (nulls.Rescaled, nulls.Warped, nulls.Relevelled, nulls.Bonferroni)
)
