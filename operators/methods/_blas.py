"""For operators that call BLAS or LAPACK, whose bits depend on the number of threads."""

import functools
from contextlib import AbstractContextManager
from typing import Any


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[Any]:
    """Keep BLAS to one thread."""
    limit: AbstractContextManager[Any] = _blas().limit(limits=1)
    return limit
