"""The predictions of a recovered potential, with the checks that only it needs."""

from collections.abc import Callable, Container
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from eqpot.errors import InputError
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.solver import solve_levels
from eqpot.potential.curve import Curve
from eqpot.potential.extrapolation import SIGNIFICANT
from eqpot.potential.tail import Joined, joined, with_own_tail
from eqpot.predictions.force import Recovered, level_name
from eqpot.predictions.kinds import estimates, judged
from eqpot.predictions.request import Estimates, Name, Request
from eqpot.spelling import as_energy, as_radius
from eqpot.uncertainty.error_source import ENERGY, METHOD
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import without

FROM_AFAR = "anc", "anc_as_given", "phase_shift", "scattering_length", "effective_range"
_SLIGHT_MISS = 1e-3  # of the kinetic energy: a smaller miss is that of a mesh, and no fault of V
_STILL_ACTS = 0.01  # of the kinetic energy
_NO_COULOMB = 1e-3  # a Sommerfeld parameter, at the state's own energy, that changes no ANC by a per cent
# Newton steps for the energy; and in K, the most of a core that counts as the well.
_HOLDINGS, _DEEPEST = 2, 10.0
_ALIKE = 0.01  # two powers of r, or two values over the larger


class InputLevel(NamedTuple):
    n: int
    l: int
    energy: float  # on the scale of the recovered potential, and so 0 for a first state of unknown energy


def _at_the_end(curve: Curve, join: Joined) -> str:
    value = as_energy(join.mismatch, join.error)
    return f"{value} at {as_radius(curve.span[1])}, the last radius that the state fixes"


def _refusal(curve: Curve, join: Joined) -> InputError:
    """For phase shifts of a V that is seen not to vanish. Only a law that its rows follow is suggested."""
    law, value = curve.outer_law, _at_the_end(curve, join)
    if curve.is_settled and abs(law.slope) < _ALIKE * abs(law.value):
        mend = f"It has levelled off there, so state that threshold, as in `tail: {law.value:.6g}`."
    elif curve.is_settled and abs(law.power + 1) < _ALIKE and abs(law.slope / law.value + 1) < _ALIKE:
        mend = f'It goes as 1/r there, so say that, as in `tail: "{law.value * law.radius:.4g}/r"`.'
    elif law.slope > 0 and law.power > -_ALIKE:
        return InputError(
            f"The recovered V confines: it is {value}, and does not return to 0. Such a potential has no "
            "phase shifts. If you know that it levels off farther out, give that as `tail`.",
            "phase_shifts",
        )
    else:
        mend = "If it confines, it has no phase shifts. If not, say how it goes on, with `tail`."
    return InputError(f"The recovered V has not died out: it is {value}. {mend}", "phase_shifts")


def _with_open_range(found: Estimates, curve: Curve, join: Joined) -> Estimates:
    """The effective range weighs V by r^4, so it turns on just how a force dies that the rows still show."""
    if abs(join.mismatch) < max(SIGNIFICANT * join.error, _STILL_ACTS * curve.kinetic):
        return found
    text = f"The effective range is not trusted: V still differs from its tail by {_at_the_end(curve, join)}."
    doubt = Caution("threshold_undetermined", text)
    return {
        name: own._replace(doubt=doubt)
        if name.quantity == "effective_range" and np.isfinite(own.value)
        else own
        for name, own in found.items()
    }


def _held_to_energy(curve: Curve, kinematics: Kinematics, level: InputLevel) -> Curve:
    """The curve, with the depth of its well changed so that it and each row of its errors keep the energy.

    The fit held the energy on its own mesh, whose slight error would still be much of a halo's binding.
    """
    assert curve.beyond
    inside = len(curve.rows.r)
    for _ in range(_HOLDINGS):
        found = solve_levels(Hamiltonian(kinematics, curve, None, level.l, curve.walls), level.n + 1, 1e-6)[
            -1
        ]
        r, probability = found.mesh.radii, found.coefficients**2
        well = np.abs(curve.rows.V - curve.rows.V[-1]).clip(max=_DEEPEST * curve.kinetic)
        depth = np.pad(well * found.u(curve.rows.r) ** 2, (0, len(curve.radii) - inside))
        depth /= probability @ replace(curve, errors={METHOD: depth[None]}).changes(r)[0]
        gains = {source: rows @ probability for source, rows in curve.errors_at(r).items()}
        curve = replace(
            curve,
            rows=replace(curve.rows, V=curve.rows.V + (level.energy - found.energy) * depth[:inside]),
            errors={source: rows - np.outer(gains[source], depth) for source, rows in curve.errors.items()},
        )
    return curve


def _with_stated_tail(
    curve: Curve, kinematics: Kinematics, request: Request, join: Callable[[int], Joined], has_zero: bool
) -> tuple[Estimates, list[Caution]]:
    """Unless V `has_zero` of its own, from an energy, its levels too rest on the tail."""
    lingering = [join(l) for l in {*request.waves, *(l for _, l in request.levels)} if join(l).lingers]
    if lingering and request.waves and curve.is_settled and not curve.beyond:
        raise InputError(
            f"The recovered V does not approach this tail: it differs by {_at_the_end(curve, lingering[0])}. "
            "Correct the tail, or remove `phase_shifts`.",
            "tail",
        )
    found = estimates(Recovered(curve, kinematics, lambda l: join(l).curve, not lingering), request)
    if not lingering:
        return _with_open_range(found, curve, join(request.waves[0])) if request.waves else found, []
    doubt = Caution(
        "tail_differs",
        f"V still differs from the tail by {_at_the_end(curve, lingering[0])}, and is not seen to fall "
        "towards it. What depends on V farther out is not trusted. Check the tail, the energy and the "
        "masses.",
    )
    return doubted(found, doubt, FROM_AFAR if has_zero else (*FROM_AFAR, "energy")), [doubt]


def doubted(found: Estimates, doubt: Caution, quantities: Container[str] | None = None) -> Estimates:
    """The same, with no trust in these quantities, or in any."""
    return {
        name: own._replace(doubt=doubt) if quantities is None or name.quantity in quantities else own
        for name, own in found.items()
    }


def _from_afar(curve: Curve, kinematics: Kinematics, request: Request, energy_error: float) -> Estimates:
    """With no tail stated, V is taken to vanish.

    That is trusted only if no Coulomb force can hide in its errors.
    """
    assert kinematics.local_factor
    join = joined(curve, np.zeros_like, energy_error, stated=False)
    # A state above the threshold is held by a potential that rises, however noisy its last rows are.
    is_above = curve.floor > join.curve(1e30) + SIGNIFICANT * energy_error
    if request.waves and (is_above or (join.lingers and curve.is_settled)):
        raise _refusal(curve, join)
    sommerfeld = join.largest_coulomb / (2 * np.sqrt(kinematics.local_factor * abs(curve.floor)) + 1e-300)
    vanishes = sommerfeld < _NO_COULOMB and not join.lingers and not is_above
    wanted = replace(request, levels=request.levels if vanishes else (), left_out=frozenset({"R0_squared"}))
    found = estimates(Recovered(curve, kinematics, lambda l: join.curve, vanishes), wanted)
    # No ANC was asked for, so one that cannot be had gets no row, and no warning.
    found = {
        name: own
        for name, own in found.items()
        if name.n is None or (name.quantity in FROM_AFAR and own.trusted)
    }
    if vanishes:
        return _with_open_range(found, curve, join)
    doubt = Caution(
        "tail_unknown",
        f"Phase shifts and threshold parameters are not trusted: V is {_at_the_end(curve, join)}, which "
        "does not show that the force has ended. State `tail: 0` for a short range, or the Coulomb term, "
        'as in `tail: "1.44/r"`.',
    )
    return doubted(found, doubt, FROM_AFAR)


def _checked_by_inputs(found: Estimates, inputs: list[InputLevel], kinetic: float) -> Estimates:
    """V must give the inverted states' energies back. A slight miss widens every error, by its share of K."""
    worst, doubt = 0.0, None
    for n, l, energy in inputs:
        own = found[Name("energy", n, l)]
        if (miss := abs(own.value - energy)) > SIGNIFICANT * own.error:
            worst = max(worst, miss)
        if np.isnan(miss) or worst > _SLIGHT_MISS * kinetic:
            outcome = "is not bound" if np.isnan(miss) else f"comes back off by {as_energy(miss)}"
            doubt = doubt or Caution(
                "input_not_reproduced",
                f"{level_name(n, l)}, which was inverted, {outcome} in the recovered V. So no prediction is "
                "trusted. A coarse lattice has this effect, as has any feature of V that is not resolved.",
            )
    return {
        name: judged(
            name,
            own.widened(METHOD, worst if name.quantity == "energy" else own.value * worst / kinetic)._replace(
                doubt=doubt or own.doubt
            ),
        )
        for name, own in found.items()
    }


def predictions(
    curve: Curve, kinematics: Kinematics, request: Request, inputs: list[InputLevel], energy_known: bool
) -> tuple[Estimates, list[Caution]]:
    """`request` includes the input levels. A stated tail and the energy fix V's constant together."""
    tail = request.tail
    if curve.beyond and tail:  # its fit held both
        curve = curve.condensed()
        if energy_known and kinematics.local_factor and not any(own.is_a(ENERGY) for own in curve.errors):
            curve = _held_to_energy(with_own_tail(curve, tail(inputs[0].l)).curve, kinematics, inputs[0])
        return _with_stated_tail(
            curve, kinematics, request, cache(lambda l: with_own_tail(curve, tail(l))), energy_known
        )
    energy_error = curve.energy_error
    curve = replace(curve, errors=without(ENERGY, curve.errors)).condensed()
    if tail:
        join = cache(lambda l: joined(curve, tail(l), energy_error if energy_known else np.inf))
        found, warnings = _with_stated_tail(curve, kinematics, request, join, energy_known)
        # Its constant may then have moved, so the inputs are compared by the first one's new place.
        first = found[Name("energy", *inputs[0][:2])].value - inputs[0].energy if inputs else 0.0
        moved = first if not energy_known or abs(first) < SIGNIFICANT * energy_error else 0.0
        inputs = [own._replace(energy=own.energy + moved) for own in inputs]
        return _checked_by_inputs(found, inputs, curve.kinetic), warnings

    continued = Recovered(curve, kinematics, lambda l: curve, False, energy_known and curve.floor < 0)
    found = estimates(continued, replace(request, waves=()))
    if energy_known and kinematics.local_factor and curve.walls[1] == np.inf:
        found |= _from_afar(curve, kinematics, request, energy_error)
    places = {level: k for k, level in enumerate(request.levels)}
    found = dict(sorted(found.items(), key=lambda entry: places.get((entry[0].n, entry[0].l), len(places))))  # type: ignore[arg-type]
    found = _checked_by_inputs(found, inputs, curve.kinetic)
    return {
        name: own.widened(ENERGY, energy_error * (name.quantity == "energy")) for name, own in found.items()
    }, []
