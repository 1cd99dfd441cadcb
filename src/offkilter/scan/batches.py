"""What a scan does differently when it is fitted to a sample, and tests the rows batch by batch."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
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
from offkilter.scan.checks.duplicates import UniqueIdentifier, UniqueRows
from offkilter.scan.findings import Entry, findings_table, list_findings

__all__ = ["BatchScan", "describe_sample", "rows_to_fit", "rules_of_one_row"]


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
        self._found: dict[tuple[Any, ...], tuple[int, Entry]] = {}

    def scan(self, batches: Iterable[tuple[pd.DataFrame, str]]) -> Iterator[Scanned]:
        """The results and cells of each batch, in order. Each comes with words that say where it lies."""
        if self._client is None:
            done: Iterable[Any] = (_scan_quietly(self._scanner, batch) for batch in batches)
        else:
            done = on_cluster(self._client, _scan, self._scanner, batches)
        for results, entries, cells in done:
            numbers = np.array([self._merge(entry) for entry in entries], int)
            yield Scanned(results, cells.assign(finding=numbers[cells["finding"]]))

    def findings(self) -> pd.DataFrame:
        """As ``Scanner.findings_``, for the batches so far. Each message has the first batch's example."""
        table = findings_table(entry for _, entry in self._found.values())
        return table.sort_values(["grade", "count"], ascending=[True, False])

    def _merge(self, entry: Entry) -> int:
        """Count a finding of a batch with those of the same rule, and give their number."""
        key = entry.grade, entry.kind, entry.column, entry.rule
        number, first = self._found.get(key, (len(self._found), entry._replace(size=0)))
        self._found[key] = number, first._replace(size=first.size + entry.size)
        return number


def _scan(scanner: Any, batch: tuple[pd.DataFrame, str]) -> tuple[pd.DataFrame, list[Entry], pd.DataFrame]:
    """The results, findings and cells of a batch."""
    rows, where = batch
    results, suspects = scanner._test_and_blame(rows)
    errors = scanner._rows(rows)[1] if results["errors"].any() else []
    entries, cells = list_findings(errors, suspects, rows.index)
    return results, [entry._replace(detail=entry.detail + where) for entry in entries], cells


def _scan_quietly(scanner: Any, batch: tuple[pd.DataFrame, str]) -> tuple[Any, ...]:
    """Without the news of each batch's progress, or its warnings, which the findings repeat."""
    with warnings.catch_warnings(), listening(lambda what, done: None):
        warnings.simplefilter("ignore", DataWarning)
        return _scan(scanner, batch)
