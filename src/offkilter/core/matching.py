"""The rule for lining up two inputs: by label where both have labels, otherwise by position."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core import containers
from offkilter.core.arrays import Indices
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, labels, spelled, text


def is_numbering(index: pd.Index) -> bool:
    """Whether the labels are just the positions 0, 1, 2, ..., as those of an array are."""
    return index.equals(pd.RangeIndex(len(index)))


def match(
    given: pd.Index,
    wanted: pd.Index,
    name: str,
    kind: str = "column",
    *,
    labelled: bool = True,
    needed: Sequence[Any] | None = None,
    other: str = "the fitted data",
) -> Indices:
    """For each wanted label, its position among the ``given`` ones.

    1. An input that is not ``labelled``, such as an array, goes by position.
    2. Labels of any type are matched by name, and further ones are ignored.
    3. If the wanted labels are a mere numbering, other labels go by position. Numbers that are partly
       the same and out of order could be either, and are refused.

    Parameters
    ----------
    name, kind, other : str
        For messages: the input that has the ``given`` labels, what they label, and what has the wanted ones.
    needed : list, optional
        The wanted labels that must be there; the others get -1 if absent. By default all.
    """
    if labelled and given.equals(wanted):
        return np.arange(len(wanted))
    if labelled and (not is_numbering(wanted) or _has_numbers_of(given, wanted)):
        return _by_name(given, wanted, name, kind, wanted if needed is None else needed, other)
    if len(given) != len(wanted):
        problem = text(argument(name), f" has {len(given)} {kind}s, but ", other, f" had {len(wanted)}.")
        raise InputError(problem, f"Give it the same {kind}s.", argument=name)
    return np.arange(len(wanted))


def _has_numbers_of(given: pd.Index, numbering: pd.Index) -> bool:
    """All of the numbers, or some of them out of order. Counting from 1 is neither."""
    if given.dtype.kind not in "iufO" or given.nlevels > 1:
        return False
    shared = numbering.isin(given)
    return bool(shared.all() or (shared.any() and not given.is_monotonic_increasing))


def _by_name(
    given: pd.Index, wanted: pd.Index, name: str, kind: str, needed: Sequence[Any] | pd.Index, other: str
) -> Indices:
    for index, owner in ((given, argument(name)), (wanted, other)):
        if index.has_duplicates:
            repeated = index[index.duplicated()].unique()
            problem = text(f"The {kind}s cannot be matched: ", owner, f" repeats {labels(repeated)}.")
            remedy = "Give each its own label" + spelled(", or pass arrays to match them by position") + "."
            raise InputError(problem, remedy, argument=name, place={kind: repeated[0]})
    positions = given.to_flat_index().get_indexer(wanted.to_flat_index())
    absent = wanted[(positions < 0) & wanted.isin(needed)]
    if len(absent):
        problem = text(argument(name), f" lacks the {kind} {labels(absent)} of ", other, ".")
        remedy = "Add it" + spelled(", or pass an array to match by position") + "."
        raise InputError(problem, remedy, argument=name, place={kind: absent[0]})
    return np.asarray(positions)


def new_rows(data: Any, columns: pd.Index, name: str, needed: Sequence[Any] | None = None) -> pd.DataFrame:
    """``data`` with the fitted ``columns``, of which only those ``needed`` must be there.

    A Series that is indexed by those columns is one row.
    """
    data = containers.labelled(data)
    if isinstance(data, pd.Series) and len(columns) > 1 and columns.isin(data.index).any():
        data = data.to_frame().T.infer_objects()
    if isinstance(data, np.ndarray | pd.Series) and data.ndim == 1 and len(columns) > 1:
        remedy = f"Reshape your data with {name}.reshape(1, -1) if it is one row."
        raise InputError(argument(name) + " is one-dimensional.", spelled(remedy), argument=name)
    frame, has_labels = (
        containers.checked_frame(data, name, may_be_empty=True),
        isinstance(data, pd.DataFrame | Mapping),
    )
    positions = match(frame.columns, columns, name, labelled=has_labels, needed=needed)
    if not np.array_equal(positions, np.arange(frame.shape[1])):
        frame = frame.iloc[:, positions[positions >= 0]]
    return frame.set_axis(columns[positions >= 0], axis=1)
