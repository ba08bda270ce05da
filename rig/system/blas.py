"""The threads of BLAS, the matrix library under NumPy and SciPy."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_THREADS = "OPENBLAS_NUM_THREADS"


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS on one thread on Windows, where its pool can spin for ever and hide from a stop.

    The `rig` command sees to that before NumPy is loaded, but someone's own pytest does not.
    """
    asked = os.environ.get(_THREADS)
    if sys.platform != "win32" or asked == "1":
        yield
        return
    from threadpoolctl import threadpool_limits

    os.environ[_THREADS] = "1"  # for SciPy's copy of the library, which may be loaded later
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    finally:
        if asked is None:
            del os.environ[_THREADS]
        else:
            os.environ[_THREADS] = asked
