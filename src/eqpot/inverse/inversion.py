"""Invert one or more states of any kind, each by the method that suits it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array
from eqpot.inverse.automatic import invert_state
from eqpot.inverse.combine import DISAGREEMENT, combine, with_fitted_energies
from eqpot.inverse.curve import Curve
from eqpot.inverse.measured.reconstruction import Reconstruction
from eqpot.mesh.kinetic import Kinematics
from eqpot.states.measurement import Measurement
from eqpot.states.state import State

AnyState = State | Measurement

_MOST_TABLE_RADII = 2000


@dataclass(frozen=True, eq=False)
class Inversion:
    curve: Curve
    alone: list[Curve]
    states: list[State]  # as functions of r; for a table, the fitted state
    method: str
    chi2_per_point: float | None
    warnings: list[str]

    def at(self, rows: slice) -> "Inversion":
        return replace(self, curve=self.curve.at(rows), alone=[curve.at(rows) for curve in self.alone])


def covering_radii(states: Sequence[AnyState], reach: float = 0.0) -> Array:
    """The tables' own radii, or 200 evenly spaced ones over the states and towards `reach`."""
    tables = [state.r for state in states if isinstance(state, Measurement)]
    if tables:
        radii = np.unique(np.concatenate(tables))
        return radii[np.linspace(0, len(radii) - 1, min(len(radii), _MOST_TABLE_RADII)).round().astype(int)]
    extents = [state.extent for state in states if isinstance(state, State)]
    last = max(extent.last for extent in extents)
    last = float(np.clip(reach, last, 2 * last))
    return np.linspace(max(min(extent.first for extent in extents), last / 200), last, 200)


def _alone(state: AnyState, kinematics: Kinematics, radii: Array) -> Reconstruction:
    if isinstance(state, State):
        return Reconstruction(invert_state(state, kinematics, radii), (state,), 0.0, 0, "an automatic mesh")
    from eqpot.inverse.measured.tables import reconstruct  # scipy loads only for tables

    return reconstruct([state], kinematics, radii)


def as_function(state: AnyState, kinematics: Kinematics) -> State:
    """The state itself, or the smooth state fitted to its table."""
    return state if isinstance(state, State) else _alone(state, kinematics, state.r[:1]).fitted[0]


def _jointly(
    tables: list[Measurement], parts: list[Reconstruction], kinematics: Kinematics
) -> Reconstruction | None:
    """One forward fit of all the tables, if each needs one."""
    from eqpot.inverse.measured.tables import is_precise, reconstruct

    if any(is_precise(table, kinematics) for table in tables):
        return None
    joint = reconstruct(tables, kinematics, parts[0].curve.r)
    apart = sum(part.chi2 for part in parts)
    # Sharing a potential costs each further table its dozen or so fitted numbers, and no more.
    allowed = (20 + 12 * (len(tables) - 1)) * max(1.0, apart / sum(part.count for part in parts))
    if joint.chi2 - apart < allowed:
        return joint
    warning = DISAGREEMENT.format(f"fitting them together raises chi2 from {apart:.4g} to {joint.chi2:.4g}")
    return replace(
        joint, curve=replace(joint.curve, trusted=np.zeros_like(joint.curve.trusted), warnings=(warning,))
    )


def invert_states(states: Sequence[AnyState], kinematics: Kinematics, radii: Array) -> Inversion:
    parts = [_alone(state, kinematics, radii) for state in states]
    alone = [part.curve for part in parts]
    label = "State {}: " if len(states) > 1 else ""
    warnings = [label.format(k + 1) + warning for k, curve in enumerate(alone) for warning in curve.warnings]
    tables = [state for state in states if isinstance(state, Measurement)]
    curve = alone[0]
    if len(states) > 1:
        joint = _jointly(tables, parts, kinematics) if len(tables) == len(states) else None
        if joint is None:
            alone = with_fitted_energies(alone)
            curve = combine(alone, measured=bool(tables))
        else:
            curve, parts = joint.curve, [joint]
            alone = [
                own
                if own.energy == state.energy
                else replace(own, V=own.V + state.energy, energy=state.energy)
                for own, state in zip(alone, joint.fitted, strict=True)
            ]
        warnings += curve.warnings
    count = sum(part.count for part in parts)
    return Inversion(
        curve=curve,
        alone=alone,
        states=[state for part in parts for state in part.fitted],
        method=" and ".join(dict.fromkeys(part.method for part in parts)),
        chi2_per_point=sum(part.chi2 for part in parts) / count if count else None,
        warnings=warnings,
    )
