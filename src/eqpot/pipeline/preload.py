"""Importing this readies the process from which the jobs are forked."""

import gc
from contextlib import suppress
from importlib import import_module

from eqpot.pipeline.processes import use_one_thread

_MODULES = "eqpot.pipeline.compute", "eqpot.pipeline.draw", "scipy.linalg", "scipy.special", "mpmath", "flint"

use_one_thread()
gc.disable()
for name in _MODULES:
    with suppress(Exception):  # the jobs that need it will meet the error again, and report it
        import_module(name)
with suppress(Exception):
    import_module("eqpot.results.plots.sheet").warm_up()
gc.freeze()  # or each job's first collection would copy every page that it shares with this process
gc.enable()
