"""delta against h, for a case's first state."""

from eqpot.inputs.build import Description, build_states, reference_potential
from eqpot.inputs.definition import Definition
from eqpot.inverse.inversion import as_function
from eqpot.inverse.scan import scan
from eqpot.limits import MAX_SCAN
from eqpot.outputs.files import Columns


def scan_case(definition: Definition, description: Description) -> Columns:
    state = as_function(build_states(definition, description).states[0], definition.kinematics)
    scales, reference = definition.lengths("scan", MAX_SCAN), reference_potential(definition, state)
    assert scales is not None and reference is not None
    return {
        "h": scales,
        "delta_percent": scan(state, definition.kinematics, reference, definition.points, scales),
    }
