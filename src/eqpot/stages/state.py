"""Stage 1: the states, checked and sampled."""

import numpy as np

from eqpot.inputs.build import Description, build_states
from eqpot.inputs.definition import Definition
from eqpot.outputs.files import Columns
from eqpot.states.state import State


def sample_states(definition: Definition, description: Description) -> Columns:
    """The first state as r and u, normalised; for a list, every state follows as u_1, u_2, ..."""
    states = build_states(definition, description).states
    first = states[0]
    if isinstance(first, State):
        last = max(state.extent.last if isinstance(state, State) else state.r[-1] for state in states)
        r = np.linspace(0, last, 501)[1:]
    else:
        r = first.r
    columns = []
    for state in states:
        if isinstance(state, State):
            columns.append(state.u(r))
        else:
            u = state.u if state is first else np.interp(r, state.r, state.u, left=np.nan, right=np.nan)
            columns.append(u / np.sqrt(np.trapezoid(state.u**2, state.r)))
    each = {f"u_{k}": u for k, u in enumerate(columns, 1)} if len(columns) > 1 else {}
    return {"r": r, "u": columns[0], **each}
