"""The limit on BLAS's threads belongs to the process, so runs in threads share it."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from opgraph.engines.parallel import blas
from opgraph.toolkit import one_blas_thread


def counts():
    return {found["num_threads"] for found in threadpool_info() if found["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2):
        if counts() != {2}:
            pytest.skip("The threads of this BLAS cannot be set.")
        yield


def test_the_last_thread_to_leave_lifts_it():
    with ThreadPoolExecutor(1) as other, contextlib.ExitStack() as theirs:
        with one_blas_thread():
            other.submit(theirs.enter_context, one_blas_thread()).result()
        assert other.submit(counts).result() == {1}
        other.submit(theirs.close).result()
        assert counts() == {2}


def test_workers_neither_inherit_nor_lift_it():
    usual = blas.settings()
    with one_blas_thread(), ThreadPoolExecutor(1) as other:
        assert blas.settings() == usual
        other.submit(blas.adopt, usual).result()
        assert counts() == {1}
    assert counts() == {2}


def test_it_holds_in_another_thread_than_the_one_that_has_set_the_count():
    with ThreadPoolExecutor(1) as other:
        assert other.submit(one_blas_thread()(counts)).result() == {1}
    assert counts() == {2}
