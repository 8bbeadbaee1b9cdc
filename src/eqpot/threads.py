"""Linear algebra on one thread, as in the pipeline: the matrices are small, and the last digits agree."""

from contextlib import AbstractContextManager

import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be limited)
from threadpoolctl import threadpool_limits


def one_thread() -> AbstractContextManager[object]:
    return threadpool_limits(1)
