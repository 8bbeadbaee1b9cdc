"""Importing this readies the process from which the jobs are forked."""

import gc
import pkgutil
from contextlib import suppress
from importlib import import_module

from eqpot.pipeline import jobs
from eqpot.pipeline.job import use_one_thread

_IMPORTED_LATE = "scipy.linalg", "scipy.special", "mpmath", "flint"


use_one_thread()
gc.disable()
for name in (
    *(f"{jobs.__name__}.{job.name}" for job in pkgutil.iter_modules(jobs.__path__)),
    *_IMPORTED_LATE,
):
    with suppress(Exception):  # the jobs that need it will meet the error again, and report it
        import_module(name)
with suppress(Exception):
    import_module("eqpot.results.plots.sheet").warm_up()
gc.freeze()  # or each job's first collection would copy every page that it shares with this process
gc.enable()
