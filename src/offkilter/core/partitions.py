"""Tables that do not fit in memory: fit to a sample of the rows, and then test them batch by batch.

The batches are the parts of a file, or the partitions of a Dask frame. Nothing here needs Dask otherwise.
"""

import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Mask
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, spelled

#: The expected size of a sample. At the level 0.01 it has 1,000 flags, so that level is known to 3%.
SAMPLE_ROWS = 100_000
#: Batches sent ahead for each thread of a cluster, so that none waits; and in all, which bounds the memory.
_AHEAD, _MOST_WAITING = 2, 32


def is_sampled(positions: Any, n_rows: int) -> Mask:
    """Which rows of a table of ``n_rows`` are in its sample. A short table is its own sample.

    A row's position in the whole table is hashed, so the batches play no part. A hash of its values would
    take all copies of a row or none, and so distort a table of categories.
    """
    return _is_drawn(positions, n_rows, SAMPLE_ROWS)


def _is_drawn(positions: Any, n_rows: int, size: int) -> Mask:
    uniform = pd.util.hash_array(np.asarray(positions, np.uint64) + np.uint64(1)) / 2.0**64
    return np.asarray(uniform * n_rows <= size)


def sample_batches(batches: Iterable[pd.DataFrame]) -> tuple[pd.DataFrame, int]:
    """The sample of a table that is read once, under the positions of its rows; and the table's length."""
    kept, n_kept, n_rows = list[pd.DataFrame](), 0, 0
    for batch in batches:
        kept.append(batch.set_axis(pd.RangeIndex(n_rows, n_rows := n_rows + len(batch))))
        if (n_kept := n_kept + len(batch)) > 2 * SAMPLE_ROWS:
            kept = [_thinned(kept, n_rows)]
            n_kept = len(kept[0])
    return _thinned(kept, n_rows), n_rows


def _thinned(parts: list[pd.DataFrame], n_rows: int) -> pd.DataFrame:
    """A row that is not in the sample of the first ``n_rows`` is in that of no longer table."""
    return _joined([part[is_sampled(part.index, n_rows)] for part in parts])


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """The parts as one frame. A categorical column stays one, although each part has its own levels."""
    parts = [part for part in parts if len(part)] or parts[:1]
    joined = pd.concat(parts)
    for name, dtype in parts[0].dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype) and joined[name].dtype != dtype:
            joined[name] = joined[name].astype("category")
    return joined


def describe_sample(n_fitted: int, n_rows: int) -> str:
    """The line of a summary that says that a sample was fitted."""
    return f"the fit is to {n_fitted:,} of {n_rows:,} rows, drawn evenly from all"


def is_partitioned(data: Any) -> bool:
    """Whether ``data`` is a Dask frame, told without importing Dask."""
    return isinstance(data, getattr(sys.modules.get("dask.dataframe"), "DataFrame", ()))


def collected(data: Any) -> Any:
    """A Dask frame in memory, and any other data as they are."""
    return data.compute() if is_partitioned(data) else data


def sample_partitions(frame: Any) -> tuple[pd.DataFrame, int]:
    """The sample of a Dask frame, and the frame's length.

    An unnamed index that repeats, as it does where each partition counts from 0, gives way to positions.
    """
    import dask

    partitions = frame.to_delayed()
    ends = np.cumsum([0, *dask.compute(*map(dask.delayed(len), partitions))]).tolist()
    take = dask.delayed(partial(_sample_partition, n_rows=ends[-1], size=SAMPLE_ROWS))
    taken = dask.compute(*(take(part, first) for part, first in zip(partitions, ends, strict=False)))
    sample = _joined([rows for rows, _, _ in taken])
    restarts = sum(from_zero for _, _, from_zero in taken) > 1
    if restarts and sample.index.name in (None, "__null_dask_index__"):
        sample.index = pd.Index(np.concatenate([positions for _, positions, _ in taken]))
    return sample, ends[-1]


def _sample_partition(
    partition: pd.DataFrame, first: int, n_rows: int, size: int
) -> tuple[pd.DataFrame, Any, bool]:
    """The sampled rows, their positions, and whether the index is a count from 0."""
    positions = np.arange(first, first + len(partition))
    chosen = _is_drawn(positions, n_rows, size)
    from_zero = len(partition) > 0 and partition.index.equals(pd.RangeIndex(len(partition)))
    return partition[chosen], positions[chosen], from_zero


def refuse_fdr(fdr: bool) -> None:
    """A false discovery rate ranks all p-values together, which no batch can do."""
    if fdr:
        problem = (
            argument("fdr") + " needs the p-values of all rows at once, and these are tested in batches."
        )
        remedy = spelled("Test without it, and pass pvalue to scipy.stats.false_discovery_control.")
        raise InputError(problem, remedy, argument="fdr")


def lazy_test(detector: Any, frame: Any) -> Any:
    """``detector.test`` of each partition, as a Dask frame. Each worker gets the detector once."""
    import dask

    refuse_fdr(detector.fdr)
    light = detector._for_batches()
    no_rows = _test_partition(frame._meta, light)  # This refuses an absent column at once.
    shared = dask.delayed(light, name=f"detector-{dask.base.tokenize(light)}", traverse=False)
    return frame.map_partitions(_test_partition, shared, meta=no_rows)


def _test_partition(partition: pd.DataFrame, detector: Any) -> pd.DataFrame:
    results = detector.test(partition)
    return results.astype(detector.results_.dtypes).set_axis(partition.index)


def on_cluster(
    client: Any, work: Callable[[Any, Any], Any], shared: Any, batches: Iterable[Any]
) -> Iterator[Any]:
    """``work(shared, batch)`` for each batch in order, on a Dask cluster, with few batches held at once.

    The data are part of the tasks and not scattered, so the scheduler can repeat those of a lost worker.
    """
    import dask

    sent, waiting = client.compute(dask.delayed(shared, traverse=False)), deque[Any]()
    most = _AHEAD * max(sum(client.nthreads().values()), 1)
    for batch in batches:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            waiting.append(client.submit(work, sent, batch, pure=False))
        if len(waiting) > min(most, _MOST_WAITING):
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()
