"""The predictions of a recovered potential, with the checks that only it needs."""

from typing import NamedTuple

import numpy as np

from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.ends import SIGNIFICANT
from eqpot.inversion.join import Join
from eqpot.observables.bound import level_name
from eqpot.observables.force import Recovered
from eqpot.observables.kinds import estimates
from eqpot.observables.request import Estimates, Name, Request
from eqpot.spelling import as_energy, as_radius

_FROM_AFAR = "anc", "phase_shift", "scattering_length", "effective_range"
_NEGLIGIBLE = 1e-7  # a miss of this share of the kinetic energy is not worth a warning


class InputLevel(NamedTuple):
    n: int
    l: int
    energy: float  # on the scale of the recovered potential, and so 0 for a first state of unknown energy


def _check_scatters(force: Recovered, l: int, stated_tail: bool, highest: float) -> None:
    """Refuse a V that does not reach its tail. `highest` is the largest energy among the input states."""
    join = force.scattering_curve(l).join
    if join is None:
        raise InputError("An outer wall confines the pair, so it has no phase shifts.", "phase_shifts")
    where = f"at {as_radius(join.radius)}, the last radius that the state fixes"
    if stated_tail and join.lingers:
        raise InputError(
            f"The recovered V does not approach this tail: it differs by "
            f"{as_energy(join.mismatch, join.error)} {where}. Correct the tail, or remove `phase_shifts`.",
            "tail",
        )
    # A state above the threshold of V = 0 is held by a potential that rises, however noisy its last rows are.
    above = highest > force.hamiltonian(l).kinematics.rest
    rising = join.lingers and join.mismatch > 0 and join.decay < -0.05
    if not stated_tail and (rising or (above and not join.lingers)):
        raise InputError(
            f"The recovered V confines: it is {as_energy(join.mismatch)} {where}, and does not "
            "return to 0. Such a potential has no phase shifts. If it levels off, give that as `tail`.",
            "phase_shifts",
        )
    if join.lingers:
        guess = f'"{join.mismatch * join.radius:.4g}/r"' if join.decay > 0.5 else f"{join.mismatch:.4g}"
        raise InputError(
            f"The recovered V has not died out: it is {as_energy(join.mismatch)} {where}. If it confines, "
            f"it has no phase shifts. If not, say how it goes on, as in `tail: {guess}`.",
            "phase_shifts",
        )


def _widened(found: Estimates, miss: float, kinetic: float) -> Estimates:
    """Every error grows by the miss: in energies as it is, and in the others as its share of K."""
    return {
        name: own._replace(
            error=float(
                np.hypot(own.error, miss if name.quantity == "energy" else own.value * miss / kinetic)
            )
        )
        for name, own in found.items()
    }


def _without_tail(found: Estimates, join: Join) -> tuple[Estimates, list[Caution]]:
    """The rows that depend on V far out, where it was only assumed to vanish."""
    far = [name for name, own in found.items() if name.quantity in _FROM_AFAR and np.isfinite(own.value)]
    mend = 'If you know how V goes on, state it, as in `tail: 0` or `tail: "-1/r"`.'
    if join.may_be_coulomb:
        doubt = Caution(
            "tail_unknown",
            "Phase shifts, threshold parameters and ANCs are not trusted: V is lost in its errors by "
            f"{as_radius(join.radius)}, before it is seen to fall faster than 1/r. {mend}",
        )
        return found | {name: found[name]._replace(doubt=doubt) for name in far}, []
    if all(found[name].trusted for name in far):
        return found, []
    text = (
        f"Past {as_radius(join.radius)} the state allows a V of about "
        f"{as_energy(join.hidden or abs(join.mismatch))}, "
        f"which widens the errors of phase shifts, threshold parameters and ANCs. {mend}"
    )
    return found, [Caution("tail_assumed", text)]


def predictions(
    force: Recovered, request: Request, inputs: list[InputLevel]
) -> tuple[Estimates, list[Caution]]:
    """`request` includes the input levels, which test the rest: V must give their energies back."""
    for l in request.waves:
        _check_scatters(force, l, request.tail is not None, max(level.energy for level in inputs))
    found, warnings, curve = estimates(force, request), [], force.curve(inputs[0].l)

    if (join := curve.join) and join.lingers:
        text = (
            f"The tail differs from the recovered V by {as_energy(join.mismatch, join.error)} at "
            f"{as_radius(join.radius)}, where it takes over. Check it."
        )
        warnings.append(Caution("tail_differs", text))
    if request.tail is None and (assumed := force.scattering_curve(inputs[0].l).join):
        found, more = _without_tail(found, assumed)
        warnings += more
    worst = 0.0
    for n, l, energy in inputs:
        own = found[Name("energy", n, l)]
        if (miss := abs(own.value - energy)) > SIGNIFICANT * own.error:
            worst = max(worst, miss)
            if miss > _NEGLIGIBLE * curve.kinetic:
                text = (
                    f"{level_name(n, l)}, which was inverted, comes back off by {as_energy(miss)}. "
                    "All errors of its predictions are widened to match. A lattice's spacing, or a "
                    "feature of V that the state does not resolve, has this effect."
                )
                warnings.append(Caution("input_not_reproduced", text))
    return _widened(found, worst, curve.kinetic), warnings
