"""Keeping small linear algebra on one thread, and sharing long work among several.

numpy and scipy each bring a BLAS with its own thread pool. Where calls are short and alternate between
the two, the pools wait for each other, and a fit takes up to twice as long as on one thread.
A BLAS that threadpoolctl cannot control, such as Apple's Accelerate, is left alone.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import TypeVar

from threadpoolctl import ThreadpoolController

#: Work that is shared still runs Python between its loops, so more threads would only wait for each other.
_MOST_THREADS = 4

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@cache
def _pools() -> ThreadpoolController:
    import_module("scipy.linalg")  # A pool is only found once its library is loaded.
    return ThreadpoolController().select(user_api="blas")


_LIMITING = threading.Lock()


@contextmanager
def one_thread_if(small: bool) -> Iterator[None]:
    """A context in which BLAS uses one thread if the work is ``small``, and is otherwise left alone.

    The count is the whole process's, and only the thread that lowered it can restore it. So a fit that
    overlaps another, or that finds the count at one, changes nothing: it would restore that one.
    """
    with ExitStack() as stack:
        if small and _LIMITING.acquire(blocking=False):
            stack.callback(_LIMITING.release)
            if any(pool.get_num_threads() != 1 for pool in _pools().lib_controllers):
                stack.enter_context(_pools().limit(limits=1))
        yield


def in_threads(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    """``map``, on no more threads than there are cores to use or than ``OMP_NUM_THREADS`` allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    count = min(len(items), cores, int(asked) if asked.isdecimal() else _MOST_THREADS, _MOST_THREADS)
    if count < 2:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(count)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)
