"""What a scan does differently when it is fitted to a sample, and tests the rows batch by batch."""

from collections.abc import Sequence
from typing import Any

from offkilter.core.errors import InputError
from offkilter.core.partitions import is_partitioned, sample_partitions
from offkilter.core.wording import argument, text
from offkilter.scan.checks import Rule
from offkilter.scan.checks.duplicates import UniqueIdentifier, UniqueRows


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


def describe_sample(n_fitted: int, n_rows: int) -> str:
    """For a summary."""
    return f"the fit is to {n_fitted:,} of {n_rows:,} rows, without their order in time"


def rules_of_one_row(rules: Sequence[Rule]) -> list[Rule]:
    """Without the rules against repeats, whose answer would depend on where the batches are cut."""
    return [rule for rule in rules if not isinstance(rule, UniqueRows | UniqueIdentifier)]
