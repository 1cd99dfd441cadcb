"""The two tests of a column that earlier releases offered. `offkilter.columns.read` has taken their place."""

import re

import numpy as np
import pandas as pd

#: Words are names once this share of the rows has a value of its own: by Good and Turing's estimate, the
#: next row is then more likely to bring a new value than a known one.
_UNREPEATED = 0.5
#: With fewer distinct values than this, a short table of true categories could meet that test by chance.
_FEWEST_NAMES = 20
#: Such a table has names only if this share of its values is distinct.
_NEARLY_ALL = 0.9
#: This many distinct measurements hardly ever fill a range of whole numbers completely.
_SHORTEST_COUNTER = 10

_ID_WORDS = {"id", "uid", "uuid", "key", "code", "serial", "row", "rownames", "unnamed"}


def is_free_text(column: pd.Series) -> bool:
    """Whether a column of words holds names or sentences, too seldom repeated to be categories.

    >>> is_free_text(pd.Series(["Ann", "Bo", "Cy", "Di"])), is_free_text(pd.Series(["red", "blue"] * 2))
    (True, False)
    """
    if column.dtype.kind not in "OSU":
        return False
    counts = column.value_counts().to_numpy()
    n, distinct = counts.sum(), np.count_nonzero(counts)
    if distinct < _FEWEST_NAMES:
        return bool(n > 2 and distinct > _NEARLY_ALL * n)
    return bool((counts == 1).sum() > _UNREPEATED * n)


def is_identifier(column: pd.Series) -> bool:
    """Whether a column of numbers holds distinct whole numbers that count the rows or are named as ids.

    >>> is_identifier(pd.Series([17, 4, 230], name="PatientID")), is_identifier(pd.Series([17, 4, 230]))
    (True, False)
    """
    if column.dtype.kind not in "fiu" or len(column) < 3:
        return False
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if not (np.isfinite(values).all() and (values == np.rint(values)).all() and column.is_unique):
        return False
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(column.name))
    is_named = words == ["index"] or (bool(words) and words[-1].lower() in _ID_WORDS)
    return is_named or bool(
        len(values) >= _SHORTEST_COUNTER and values.max() == values.min() + len(values) - 1
    )
