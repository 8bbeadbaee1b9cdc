"""delta against h, for a case's first state."""

from collections.abc import Sequence
from typing import Any

from eqpot import layout
from eqpot.config.case import Case
from eqpot.inversion.lagrange_mesh import scan
from eqpot.results.files import Files
from eqpot.stages.state import build_state


def scan_stage(case: Case, prepared: Sequence[Any]) -> Files:
    kinematics = case.system.kinematics
    state = build_state(case, prepared, 0).given.smooth(kinematics)
    reference = case.reference(state)
    assert case.scan is not None and case.mesh_rule and reference
    deltas = scan(state, kinematics, reference, case.mesh_rule.points, case.scan)
    return {layout.SCAN: {"h": case.scan, "delta_percent": deltas}}
