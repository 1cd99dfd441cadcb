"""Values that contradict their key, as one row's city does if all others with its postcode name another.

This is an approximate functional dependency. Each column is held to the one key that predicts it best.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats
from offkilter.core.wording import name_of
from offkilter.scan.checks.base import FEWEST_KEYS, Finding, Labels, Rule, Table

#: A key fixes a column if it avoids this share of the errors made by guessing the column's commonest value.
_FIXED = 0.95
#: Where two cells agree this seldom by chance, the share may be lower.
_UNLIKELY, _NEARLY_FIXED = 0.05, 0.9
#: The table's main key, which fixes the most cells, says what a row describes. Rows about one thing are
#: compared in any such column of labels on which this share of them agree.
_MAJORITY = 0.5
#: Where slips are rare, a runner-up in this many rows is a second thing under one key, as Portland, Maine is.
_SECOND_MEANING = 3
#: A key is tried on a column if pairs of its rows avoid this share of the disagreement that chance gives.
_PROMISING = 0.25


@dataclass(frozen=True)
class Dependency(Rule):
    """The first column fixes the second: ``values`` has each repeated key's value, or None if in doubt."""

    values: pd.Series
    is_required: bool

    def find(self, table: Table) -> Iterator[Finding]:
        key, name = self.columns
        keys, own = table.labels(key), table.labels(name)
        known = np.append(self.values.index.get_indexer(keys.values), -1)[keys.codes]
        due = np.append(own.values.get_indexer(self.values), -1)[known]
        likely = np.array([*self.values, None], object)[known]
        differs = np.append(self.values.notna(), False)[known] & (own.codes >= 0) & (own.codes != due)
        others = f"other rows with the same {name_of(key)}"
        yield table.finding("dependency", name, differs, f"unlike the {others}", likely)
        if self.is_required:
            empty = (known >= 0) & table.is_blank(name)
            yield table.finding("dependency", name, empty, f"left empty, but filled in {others}", likely)


class _Fit(NamedTuple):
    """How well a key predicts a column. ``votes`` has each key's commonest value, with counts of rows."""

    key: Any
    strength: float
    n_agreeing: int
    votes: pd.DataFrame


def learn(table: Table) -> Iterator[Dependency]:
    """A rule for each column that some key fixes."""
    fits: dict[Any, list[_Fit]] = {}
    for name in table.names():
        for key, (first, second) in table.pairs.items():
            if name != key and _is_promising(table.comparable(name, first), table.comparable(name, second)):
                fits.setdefault(name, []).append(_fit(key, table.labels(key), table.labels(name)))
    is_varied = {name: _chance(table.labels(name)) <= _UNLIKELY for name in fits}
    reach = Counter[Any]()
    telling = [fit for name in fits if is_varied[name] for fit in fits[name] if fit.strength >= _MAJORITY]
    for fit in telling:
        reach[fit.key] += fit.n_agreeing
    fixing = [fit.key for fit in telling if fit.strength >= _NEARLY_FIXED]
    main_key = max(fixing, key=reach.__getitem__, default=None)
    for name, found in fits.items():
        if is_varied[name] and table.schema[name].role != "number":
            for fit in found:
                if fit.key == main_key and _MAJORITY <= fit.strength < _NEARLY_FIXED:
                    yield from _rule(table, name, fit, np.inf)
        wide = [fit for fit in found if 2 * fit.n_agreeing >= max(fit.n_agreeing for fit in found)]
        best = max(wide, key=lambda fit: (fit.strength, fit.n_agreeing))
        if best.strength >= (_NEARLY_FIXED if is_varied[name] else _FIXED):
            yield from _rule(table, name, best, _SECOND_MEANING)


def _rule(table: Table, name: Any, fit: _Fit, second_meaning: float) -> Iterator[Dependency]:
    """The rule, if enough keys have one value that is commoner than any other."""
    votes = fit.votes[fit.votes["rows"] > 1]
    is_clear = votes["runner_up"] < np.minimum(votes["rows"], second_meaning)
    if is_clear.sum() >= FEWEST_KEYS:
        is_required = bool(table.is_blank(name).mean() < _MAJORITY)
        yield Dependency((fit.key, name), votes["value"].astype(object).where(is_clear, None), is_required)


def _is_promising(first: Floats, second: Floats) -> bool:
    """Whether pairs of cells agree more often than they would in another pairing."""
    both = ~np.isnan(first) & ~np.isnan(second)
    first, second = first[both], second[both]
    by_chance = np.sum(first != np.roll(second, len(second) // 2))
    return bool(both.any() and np.sum(first != second) <= (1 - _PROMISING) * by_chance)


def _chance(own: Labels) -> float:
    """The probability that two cells of a column agree."""
    return float(np.sum((own.counts / max(own.counts.sum(), 1)) ** 2))


def _fit(key: Any, keys: Labels, own: Labels) -> _Fit:
    """Goodman and Kruskal's lambda, without the first row of each key, which would agree with itself."""
    both = (keys.codes >= 0) & (own.codes >= 0)
    pairs, counts = np.unique(keys.codes[both] * len(own.values) + own.codes[both], return_counts=True)
    groups, values = np.divmod(pairs, len(own.values))
    order = np.lexsort((-counts, groups))
    groups, values, counts = groups[order], values[order], counts[order]
    top = np.flatnonzero(np.diff(groups, prepend=-1))
    runner_up = np.where(np.diff(top, append=len(groups)) > 1, np.append(counts, 0)[top + 1], 0)
    n_rows, n_agreeing = both.sum() - len(top), counts[top].sum() - len(top)
    by_chance = n_rows * np.bincount(values, counts).max() / both.sum()
    strength = (n_agreeing - by_chance) / (n_rows - by_chance) if n_rows > by_chance else 0.0
    votes = {"value": own.values[values[top]], "rows": counts[top], "runner_up": runner_up}
    return _Fit(key, strength, n_agreeing, pd.DataFrame(votes, keys.values[groups[top]]))
