from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from offkilter import MCD
from offkilter.core.threads import one_thread_if

pytestmark = pytest.mark.skipif(
    not any(pool["user_api"] == "blas" for pool in threadpool_info()),
    reason="Accelerate has no thread control",
)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_only_small_work_is_limited_and_the_callers_setting_returns():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        with one_thread_if(True):
            assert blas_threads() == {1}
        with one_thread_if(False):
            assert blas_threads() == before
        MCD().fit(np.random.default_rng(0).normal(size=(50, 3)))
        assert blas_threads() == before


@pytest.mark.parametrize("first_out", [0, 1])
def test_fits_that_overlap_in_threads_restore_the_count(first_out):
    pool = [ThreadPoolExecutor(1), ThreadPoolExecutor(1)]
    fits = [one_thread_if(True), one_thread_if(True)]
    with ThreadPoolExecutor(1) as setter:  # It ends, and so leaves control of BLAS to any thread.
        original = setter.submit(threadpool_limits, 2, "blas").result()
    try:
        before = blas_threads()
        for thread, fit in zip(pool, fits, strict=True):
            thread.submit(fit.__enter__).result()
            assert blas_threads() == {1}
        for k in (first_out, 1 - first_out):
            pool[k].submit(fits[k].__exit__, None, None, None).result()
        assert blas_threads() == before

        def limited():
            with threadpool_limits(1, "blas"):
                return blas_threads()

        MCD().fit(np.random.default_rng(0).normal(size=(50, 3)))
        assert [thread.submit(limited).result() for thread in pool] == [{1}, {1}]
    finally:
        for thread in pool:
            thread.shutdown()
        with ThreadPoolExecutor(1) as setter:
            setter.submit(original.restore_original_limits).result()
