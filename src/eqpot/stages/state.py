"""Stage 1: the states, solved or read, checked and sampled."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eqpot import layout
from eqpot.config.case import Case
from eqpot.results.files import Files
from eqpot.sources.source import Built


def prepare_states(case: Case) -> list[Any]:
    """The content of state.json."""
    if case.system.table:
        _ = case.system.table.curve  # a fault in its file is not one of the first state that uses it
    prepared = []
    for index, source in enumerate(case.sources):
        with case.in_state(index):
            prepared.append(source.prepare())
    return prepared


def build_state(case: Case, prepared: Sequence[Any], index: int) -> Built:
    with case.in_state(index):
        return case.sources[index].build(prepared[index])


def build_states(case: Case, prepared: Sequence[Any]) -> list[Built]:
    return [build_state(case, prepared, index) for index in range(len(case.sources))]


def state_stage(case: Case) -> Files:
    """wavefunction.csv has the first state as r and u; for a list, every state follows as u_1, u_2, ..."""
    prepared = prepare_states(case)
    givens = [built.given for built in build_states(case, prepared)]
    r = givens[0].radii
    if r is None:
        ends = [given.extent.last for given in givens if given.extent]
        ends += [given.radii[-1] for given in givens if given.radii is not None]
        r = np.linspace(0, max(ends), 501)[1:]
    columns = [given.u(r) for given in givens]
    each = {f"u_{k}": u for k, u in enumerate(columns, 1)} if len(columns) > 1 else {}
    return {layout.STATE: prepared, layout.WAVEFUNCTION: {"r": r, "u": columns[0], **each}}
