"""Gives each error of an inversion its origin, so that a sum of potentials knows which errors it shares."""

from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from typing import Any

from eqpot.inversion.input_state import InputState
from eqpot.physics.state import State
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import DATA, ENERGY, ErrorSource
from eqpot.uncertainty.uncertain import Uncertain, add_correlated
from eqpot.units import Units, ratio


def _digest(*facts: Any) -> str:
    return sha256(repr(facts).encode()).hexdigest()[:12]


def _identity(given: InputState, state: State, units: Units) -> str:
    """Return a text that identifies a state: its data's hash, or else its l, nodes and mean radius."""
    if (values := given.fingerprint) is not None:
        return sha256(values.tobytes()).hexdigest()
    mesh = state.extent.quadrature()
    radius = mesh.coefficients(state.u) ** 2 @ mesh.radii * ratio(units.length, "1/GeV")
    return f"{state.l} {state.extent.nodes} {radius:.3e}"  # few digits, which a change of unit leaves alone


def with_origins(potential: Potential, inputs: Sequence[InputState], units: Units | None) -> Potential:
    """Return the potential with an origin for each error that has none.

    The same states give the same origin, in any units. The energy's origin also holds its value.
    """
    units = units or Units()
    states = [_identity(given, state, units) for given, state in zip(inputs, potential.states, strict=False)]
    energy = (potential.energy or 0.0) * ratio(units.energy, "GeV")
    of_states, of_energy = _digest(states), _digest(states, f"{energy:.8e}")
    noise_basis = _digest(inputs[0].noise_basis(potential))
    method_basis = _digest(potential.method, potential.mean_kinetic)

    def completed(source: ErrorSource) -> ErrorSource:
        if source.origin:
            return source
        if source.is_a(ENERGY):
            return source._replace(origin=of_energy)
        return source._replace(origin=of_states, basis=noise_basis if source == DATA else method_basis)

    def relabelled(rows: Potential) -> Potential:
        modes = add_correlated({completed(source): modes} for source, modes in rows.estimate.parts.items())
        return replace(rows, estimate=Uncertain(rows.V, modes))

    return potential.transformed(relabelled)
