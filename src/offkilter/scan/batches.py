"""What a scan does differently when it is fitted to a sample, and tests the rows batch by batch."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from offkilter.core.errors import DataWarning, InputError
from offkilter.core.partitions import (
    describe_sample,
    is_partitioned,
    on_cluster,
    refuse_fdr,
    sample_partitions,
)
from offkilter.core.progress import listening
from offkilter.core.wording import argument, text
from offkilter.scan.checks import Rule
from offkilter.scan.checks.base import count
from offkilter.scan.checks.duplicates import UniqueIdentifier, UniqueRows
from offkilter.scan.findings import tabulate

__all__ = ["BatchScan", "describe_sample", "rows_to_fit", "rules_of_one_row"]

#: A finding's message: how many of what, which rule they break, and an example.
_MESSAGE = re.compile(r"[\d,]+ (?P<thing>.*?(?:cell|row))s?(?P<rule>.*?)(?P<example>: (?:in )?row .*)?", re.S)


def rows_to_fit(X: Any, time: Any, group: Any) -> tuple[Any, Any, int | None]:
    """``X`` and ``time`` as they are; or for a long Dask frame its sample, no time, and its length."""
    if not is_partitioned(X):
        return X, time, None
    sample, n_rows = sample_partitions(X)
    if len(sample) == n_rows:
        return sample, time, None
    if time is not False and (time is not None or group is not None):
        problem = f"These {n_rows:,} rows are fitted by a sample, in which no row has its neighbours in time."
        remedy = text(
            "Leave out ", argument("time"), " and ", argument("group"), ", or scan each series apart."
        )
        raise InputError(problem, remedy, argument="time")
    return sample, False, n_rows


def rules_of_one_row(rules: Sequence[Rule]) -> list[Rule]:
    """Without the rules against repeats, whose answer would depend on where the batches are cut."""
    return [rule for rule in rules if not isinstance(rule, UniqueRows | UniqueIdentifier)]


class Scanned(NamedTuple):
    """What `Scanner.test` and `Scanner.cells` give for one batch. ``finding`` counts over all batches."""

    results: pd.DataFrame
    cells: pd.DataFrame


class BatchScan:
    """A fitted `Scanner` applied to one batch after another, whose findings merge to one for each rule.

    Parameters
    ----------
    scanner : Scanner
    client : distributed.Client, optional
        The cluster that tests the batches. By default this process does.
    """

    def __init__(self, scanner: Any, client: Any = None) -> None:
        refuse_fdr(scanner.fdr)
        self._scanner, self._client = scanner._for_batches(), client
        self._found: dict[tuple[Any, ...], _Merged] = {}

    def scan(self, batches: Iterable[tuple[pd.DataFrame, str]]) -> Iterator[Scanned]:
        """The results and cells of each batch, in order. Each comes with words that say where it lies."""
        if self._client is None:
            done: Iterable[Any] = (_scan_quietly(self._scanner, batch) for batch in batches)
        else:
            done = on_cluster(self._client, _scan, self._scanner, batches)
        for results, findings, cells in done:
            numbers = np.array([self._merge(*finding) for finding in findings.itertuples(index=False)], int)
            yield Scanned(results, cells.assign(finding=numbers[cells["finding"]]))

    def findings(self) -> pd.DataFrame:
        """As ``Scanner.findings_``, for the batches so far. Each message has the first batch's example."""
        rows = [
            (grade, kind, column, own.count, count(own.count, own.thing) + own.rest)
            for (grade, kind, column, _), own in self._found.items()
        ]
        table = pd.DataFrame(rows, columns=["grade", "kind", "column", "count", "message"])
        return table.sort_values(["grade", "count"], ascending=[True, False]).rename_axis("finding")

    def _merge(self, grade: str, kind: str, column: Any, n: int, message: str) -> int:
        """Count a finding of a batch with those of the same rule, and give their number."""
        parts = _MESSAGE.fullmatch(message)
        assert parts is not None, message
        # A column has one rule against codes, although its message lists those that the batch holds.
        key = grade, kind, None if pd.isna(column) else column, "" if kind == "code" else parts["rule"]
        first = _Merged(len(self._found), parts["thing"], message[parts.start("rule") :])
        own = self._found.setdefault(key, first)
        own.count += n
        return own.number


@dataclass
class _Merged:
    number: int
    thing: str
    rest: str
    count: int = 0


def _scan(scanner: Any, batch: tuple[pd.DataFrame, str]) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The results, findings and cells of a batch."""
    rows, where = batch
    results, suspects = scanner._test_and_blame(rows)
    errors = scanner._rows(rows)[1] if results["errors"].any() else []
    findings, cells = tabulate(errors, suspects, rows.index)
    return results, findings.assign(message=[message + where for message in findings["message"]]), cells


def _scan_quietly(scanner: Any, batch: tuple[pd.DataFrame, str]) -> tuple[pd.DataFrame, ...]:
    """Without the news of each batch's progress, or its warnings, which the findings repeat."""
    with warnings.catch_warnings(), listening(lambda what, done: None):
        warnings.simplefilter("ignore", DataWarning)
        return _scan(scanner, batch)
