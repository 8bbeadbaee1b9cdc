"""Stage 1: the states, solved or read, checked and sampled."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eqpot import layout
from eqpot.config.case import Case
from eqpot.results.files import Files
from eqpot.sources.source import Built


def prepare_states(case: Case) -> list[Any]:
    """Do the slow part of making each state, such as solving it. Return the content of state.json."""
    if case.system.table:
        _ = case.system.table.curve  # a fault in its file is not one of the first state that uses it
    prepared = []
    for index, source in enumerate(case.sources):
        with case.in_state(index):
            prepared.append(source.prepare())
    return prepared


def build_state(case: Case, prepared: Sequence[Any], index: int) -> Built:
    """Return one state in the form that the inversion takes."""
    with case.in_state(index):
        return case.sources[index].build(prepared[index])


def build_states(case: Case, prepared: Sequence[Any]) -> list[Built]:
    return [build_state(case, prepared, index) for index in range(len(case.sources))]


def state_stage(case: Case) -> Files:
    """Return state.json and wavefunction.csv, which has the first state as u and a list's as u_1, ..."""
    prepared = prepare_states(case)
    inputs = [built.given for built in build_states(case, prepared)]
    r = inputs[0].radii
    if r is None:
        ends = [given.extent.last for given in inputs if given.extent]
        ends += [given.radii[-1] for given in inputs if given.radii is not None]
        r = np.linspace(0, max(ends), 501)[1:]
    columns = [given.u(r) for given in inputs]
    each = {f"u_{k}": u for k, u in enumerate(columns, 1)} if len(columns) > 1 else {}
    return {layout.STATE: prepared, layout.WAVEFUNCTION: {"r": r, "u": columns[0], **each}}
