"""Importing this readies the process from which the jobs are forked, so that no job repeats its work."""

import gc
from contextlib import suppress
from importlib import import_module

from eqpot.pipeline.processes import use_one_thread

use_one_thread()
gc.disable()
with suppress(Exception):  # the jobs will meet the error again, and report it
    for name in "eqpot.pipeline.compute", "eqpot.pipeline.draw", "eqpot.potential.storage", "mpmath", "flint":
        import_module(name)
    import_module("eqpot.config.keys").CaseKeys.model_rebuild()
    import_module("eqpot.results.plots.sheet").warm_up()
gc.freeze()  # or each job's first collection would copy every page that it shares with this process
gc.enable()
