"""Matrix elements between two levels, and between a level and a scattering state."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.physics.continuum import RadialWave, reach_beside, scattering_states, with_precise_tail
from eqpot.physics.radial_integral import NoIntegral, quadrature
from eqpot.potential.curve import integral_doubt
from eqpot.predictions.interaction import MODE_STEP, Interaction
from eqpot.predictions.levels import LARGEST_CHANGE, BoundLevel
from eqpot.predictions.prediction import MatrixElement, Name, Prediction
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import Uncertain, padded

_FAINT_IF_RESOLVED = 1e-14  # of the product's peak, for waves that keep their digits where they are tiny


def _versions(level: BoundLevel) -> list[RadialWave]:
    """Return a level's u, and the same on another mesh."""
    other = level.alternate
    return [
        RadialWave(level.solution.mesh, level.coefficients),
        RadialWave(other.mesh, other.coefficients[None]),
    ]


def _scattering_doubt(element: MatrixElement, u: Array, weights: Array) -> Finding | None:
    """Return a finding if the errors of V change a scattering state too much for first order to hold.

    Behind a barrier even its amplitude may be unknown, which an integral that nearly cancels would hide.
    """
    change = np.linalg.norm(np.abs(u[1:] - u[0]) @ np.abs(weights)) / MODE_STEP
    if not element.ket.energies or change <= LARGEST_CHANGE * np.abs(u[0]) @ np.abs(weights):
        return None
    text = f"is not trusted where the errors of V change its scattering state by over {LARGEST_CHANGE:.0%}."
    return Finding("phase_undetermined", f"The matrix element `{element.name}` {text}")


def _integral(
    interaction: Interaction,
    element: MatrixElement,
    bras: Sequence[RadialWave],
    kets: Sequence[RadialWave],
    faint: float,
    of_levels: Finding | None,
) -> Prediction:
    """Return a matrix element. To first order, the changes of its two states simply add."""
    name, (bra, ket) = Name(element.name, element.bra.n, element.bra.l), (bras[0], kets[0])

    def product(r: Array, version: int = 0) -> Array:
        return bras[version].alone(r) * kets[version].alone(r)

    try:
        rule = quadrature(
            element.operator, product, [bra.mesh, ket.mesh], interaction.hamiltonian(name.l).walls, faint
        )
    except NoIntegral as reason:
        text = f"The matrix element `{element.name}` has no value, as {reason}."
        return Prediction(name, findings=(Finding("no_integral", text),), element=element)
    u_bra, u_ket = bra(rule.r), ket(rule.r)
    by_bra, by_ket = u_bra @ (rule.weights * u_ket[0]), u_ket @ (rule.weights * u_bra[0])
    numerical = abs(abs(rule.weights @ product(rule.r, 1)) - abs(by_bra[0])) + rule.error
    estimate = interaction.uncertain(element.bra.l, by_bra, numerical + interaction.tolerance * rule.size)
    # Both states come from one V, so their changes belong to the same random numbers.
    modes = dict(estimate.parts)
    for source, changes in interaction.modes(element.ket.l, by_ket[1:] - by_ket[0]).items():
        own = modes.get(source, changes[:0])
        modes[source] = np.sum([padded(each, max(len(own), len(changes))) for each in (own, changes)], axis=0)
    subject, terms = f"The matrix element `{element.name}`", rule.weights * u_bra[0] * u_ket[0]
    finding = of_levels or integral_doubt(subject, rule.r, terms, interaction.claimed)
    finding = finding or _scattering_doubt(element, u_ket, rule.weights * u_bra[0])
    found = Prediction(name, Uncertain(estimate.mean, modes), element=element, scale=rule.size)
    return found.doubted(finding)


def between_levels(element: MatrixElement, bra: BoundLevel, ket: BoundLevel) -> Prediction:
    faint, finding = bra.faint * ket.faint, bra.finding or ket.finding
    return _integral(bra.interaction, element, _versions(bra), _versions(ket), faint, finding)


def to_continuum(element: MatrixElement, bra: BoundLevel) -> Iterator[Prediction]:
    """Yield the matrix element at each of the ket's energies, together with that scattering state's u."""
    interaction, level, l = bra.interaction, bra.solution, element.ket.l
    closed, channel = interaction.channel(bra.l), interaction.channel(l)
    if closed is None or channel is None:
        return
    binding = closed.far.limit + bra.hamiltonian.kinematics.rest - level.energy
    reach = reach_beside(channel, min(element.ket.energies), level, binding)
    bras = with_precise_tail(closed, level, binding, reach)
    # It keeps the sign that the level has.
    sign = np.sign(level.coefficients @ bra.coefficients[0])
    bras = [replace(wave, coefficients=sign * wave.coefficients) for wave in bras]
    for energy in element.ket.energies:
        kets = scattering_states(channel, energy, reach_beside(channel, energy, level, binding))
        found = _integral(interaction, element, bras, kets, _FAINT_IF_RESOLVED, bra.finding)

        def wave(r: Array, ket: RadialWave = kets[0]) -> Uncertain:
            return interaction.uncertain(l, np.where(r < ket.holds_to, ket(r), np.nan))

        yield replace(found, name=found.name._replace(at=energy), wave=wave)


def without_a_value(element: MatrixElement, finding: Finding) -> list[Prediction]:
    """Return the rows of a matrix element, with a finding in the place of their values."""
    names = [Name(element.name, element.bra.n, element.bra.l, at) for at in element.ket.energies or [None]]
    return [Prediction(name, findings=(finding,), element=element) for name in names]
