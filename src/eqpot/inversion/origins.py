"""Whose random numbers a potential's errors are, so that a sum of potentials knows which it shares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

from eqpot.inversion.input_state import Given
from eqpot.physics.state import State
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import DATA, ENERGY, ErrorSource
from eqpot.uncertainty.uncertain import summed
from eqpot.units import Units, ratio


def _digest(*facts: Any) -> str:
    return sha256(repr(facts).encode()).hexdigest()[:12]


def _identity(given: Given, state: State, units: Units) -> str:
    """Data are known by their values. Any other state is known by its l, its nodes and its mean radius."""
    if (values := given.fingerprint) is not None:
        return sha256(values.tobytes()).hexdigest()
    mesh = state.extent.quadrature()
    radius = mesh.coefficients(state.u) ** 2 @ mesh.radii * ratio(units.length, "1/GeV")
    return f"{state.l} {state.extent.nodes} {radius:.3e}"  # few digits, which a change of unit leaves alone


@dataclass(frozen=True)
class Origins:
    """Those of one inversion."""

    states: str
    energy: str
    noise_basis: str
    method: str

    @classmethod
    def of(cls, givens: Sequence[Given], potential: Potential, units: Units | None) -> "Origins":
        units = units or Units()
        states = [_identity(*pair, units) for pair in zip(givens, potential.states, strict=False)]
        energy = (potential.energy or 0.0) * ratio(units.energy, "GeV")
        return cls(
            states=_digest(states),
            energy=_digest(states, f"{energy:.8e}"),
            noise_basis=_digest(givens[0].noise_basis(potential)),
            method=_digest(potential.method, potential.mean_kinetic),
        )

    def _completed(self, source: ErrorSource) -> ErrorSource:
        if source.origin:
            return source
        if source.is_a(ENERGY):
            return source._replace(origin=self.energy)
        return source._replace(origin=self.states, basis=self.noise_basis if source == DATA else self.method)

    def given_to(self, potential: Potential) -> Potential:
        """The potential, with an origin for each error that has none."""
        errors = summed({self._completed(source): rows} for source, rows in potential.errors.items())
        return replace(potential, errors=errors)
