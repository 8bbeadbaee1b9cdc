"""The predictions of a recovered potential, which depend on what is assumed of V past its last row.

There are three cases. A noisy table's fit has included the stated tail. Any other V is matched to a stated
tail here. And with no tail stated, levels come from the extrapolated curve, while scattering and the ANC
assume that V vanishes, and are trusted only if the rows show that it does.

K is the state's mean kinetic energy. A curve's `floor` is the state's energy without rest masses, and it has
a `beyond` only once a tail is part of it.
"""

from collections.abc import Callable, Sequence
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
from eqpot.potential.tail import TailMatch, match_fitted_tail, match_tail
from eqpot.predictions.interaction import FAR_AWAY, RecoveredInteraction, level_name
from eqpot.predictions.prediction import Name, Predictions, Request, with_finding
from eqpot.predictions.quantities import SEARCH, predict
from eqpot.spelling import as_energy, as_radius
from eqpot.uncertainty.error_source import ENERGY, METHOD
from eqpot.uncertainty.trust import ASYMPTOTIC, EVERY_PREDICTION, OF_CONTINUUM, RESONANT, Finding
from eqpot.uncertainty.uncertain import without

_SLIGHT_MISS = 1e-3  # of K; a smaller miss of an inverted energy is that of a mesh, and no fault of V
_STILL_ACTS = 0.01  # of K; a force that is larger than this in the last row leaves the effective range open
_NO_COULOMB = 1e-3  # a Sommerfeld parameter, at the state's own energy, that changes no ANC by a per cent
_NEWTON_STEPS = 2  # in the well's depth, to restore the energy
_DEEPEST = 10.0  # in K; no more of a core counts as part of the well
_ALIKE = 0.01  # two powers of r, or two values over the larger, that differ by less count as equal


class InputLevel(NamedTuple):
    """A level that was inverted."""

    n: int
    l: int
    energy: float  # on the scale of the recovered potential, and so 0 for a first state of unknown energy


def _at_the_end(curve: Curve, match: TailMatch) -> str:
    """Spell V - tail in the last row, for a message."""
    value = as_energy(match.mismatch, match.error)
    return (
        f"{value} at {as_radius(curve.span[1])}, the last radius at which V is precise enough to be continued"
    )


def _refusal(curve: Curve, match: TailMatch, key: str) -> InputError:
    """Return the error for phase shifts of a V that is seen not to vanish.

    It suggests only a tail that the rows follow.
    """
    # The law's slope is r dV/dr, and so is compared with its value.
    law, value = curve.outer_law, _at_the_end(curve, match)
    if curve.is_settled and abs(law.slope) < _ALIKE * abs(law.value):
        mend = f"It has levelled off there, so state that threshold, as in `tail: {law.value:.6g}`."
    elif curve.is_settled and abs(law.power + 1) < _ALIKE and abs(law.slope / law.value + 1) < _ALIKE:
        mend = f'It goes as 1/r there, so say that, as in `tail: "{law.value * law.radius:.4g}/r"`.'
    elif law.slope > 0 and law.power > -_ALIKE:
        return InputError(
            f"The recovered V confines: it is {value}, and does not return to 0. Such a potential has no "
            "phase shifts or other scattering. If you know that it levels off farther out, give that as "
            "`tail`.",
            key,
        )
    else:
        mend = "If it confines, it has no phase shifts. If not, say how it goes on, with `tail`."
    return InputError(f"The recovered V has not died out: it is {value}. {mend}", key)


def _with_open_range(found: Predictions, curve: Curve, match: TailMatch) -> Predictions:
    """The effective range weighs V by r^4, so it is not trusted while the last row still shows a force."""
    if abs(match.mismatch) < max(SIGNIFICANT * match.error, _STILL_ACTS * curve.kinetic):
        return found
    text = (
        f"The effective range is not trusted: V still differs from its tail by {_at_the_end(curve, match)}."
    )
    finding = Finding("threshold_undetermined", text, quantities=["effective_range"])
    return found | with_finding({name: one for name, one in found.items() if np.isfinite(one.value)}, finding)


def _held_to_energy(curve: Curve, kinematics: Kinematics, level: InputLevel) -> Curve:
    """Change the depth of the well so that the curve, and each of its error modes, keeps a level's energy.

    The fit held the energy on its own mesh, whose slight error would still be much of a halo's binding.
    """
    inside = len(curve.rows.r)
    for _ in range(_NEWTON_STEPS):
        solved = solve_levels(Hamiltonian(kinematics, curve, None, level.l, curve.walls), level.n + 1, 1e-6)[
            -1
        ]
        r, probability = solved.mesh.radii, solved.coefficients**2
        well = np.abs(curve.rows.V - curve.rows.V[-1]).clip(max=_DEEPEST * curve.kinetic)
        # A change of V that is shaped like the well times u^2, and raises the energy by 1.
        lift = np.pad(well * solved.u(curve.rows.r) ** 2, (0, len(curve.radii) - inside))
        lift /= probability @ replace(curve, modes={METHOD: lift[None]}).modes_at(r)[0]
        gains = curve.by_source(curve.modes_at(r) @ probability)
        curve = replace(
            curve,
            rows=replace(curve.rows, V=curve.rows.V + (level.energy - solved.energy) * lift[:inside]),
            modes={source: modes - np.outer(gains[source], lift) for source, modes in curve.modes.items()},
        )
    return curve


def _with_stated_tail(
    curve: Curve,
    kinematics: Kinematics,
    request: Request,
    match: Callable[[int], TailMatch],
) -> tuple[Predictions, list[Finding]]:
    """Predict from the curve as it is matched to the tail for each l."""
    lingering = [match(l) for l in {*request.open_waves, *(l for _, l in request.levels)} if match(l).lingers]
    if lingering and request.open_waves and curve.is_settled and not curve.beyond:
        raise InputError(
            f"The recovered V does not approach this tail: it differs by {_at_the_end(curve, lingering[0])}. "
            f"Correct the tail, or remove `{request.continuum_key}`.",
            "tail",
        )
    found = predict(RecoveredInteraction(curve, kinematics, lambda l: match(l).curve, not lingering), request)
    if not lingering:
        return _with_open_range(found, curve, match(request.waves[0])) if request.waves else found, []
    finding = Finding(
        "tail_differs",
        f"V still differs from the tail by {_at_the_end(curve, lingering[0])}, and is not seen to fall "
        "towards it. As the tail has shaped V, no prediction is trusted. Correct the tail or remove it, and "
        "check the masses and the energy, or the order and step of any time slices.",
        quantities=EVERY_PREDICTION,
    )
    return with_finding(found, finding), [finding]


def _if_vanishing(curve: Curve, kinematics: Kinematics, request: Request, energy_error: float) -> Predictions:
    """Return scattering and ANCs for a V that is assumed to vanish.

    They are trusted if no Coulomb force can hide in its errors.
    """
    assert kinematics.local_factor
    match = match_tail(curve, np.zeros_like, energy_error, stated=False)
    # A state above the threshold is held by a potential that rises, however noisy its last rows are.
    is_above = curve.floor > match.curve(FAR_AWAY)[0] + SIGNIFICANT * energy_error
    if request.open_waves and (is_above or (match.lingers and curve.is_settled)):
        raise _refusal(curve, match, request.continuum_key)
    sommerfeld = match.largest_coulomb / (2 * np.sqrt(kinematics.local_factor * abs(curve.floor)) + 1e-300)
    vanishes = sommerfeld < _NO_COULOMB and not match.lingers and not is_above
    elements = tuple(element for element in request.matrix_elements if element.ket.energies)
    levels = request.levels if vanishes or elements else ()
    wanted = replace(request, levels=levels, matrix_elements=elements, left_out=frozenset({"R0_squared"}))
    found = predict(RecoveredInteraction(curve, kinematics, lambda l: match.curve, vanishes), wanted)
    # No ANC was asked for, so one that cannot be had gets no row, and no warning.
    found = {
        name: one
        for name, one in found.items()
        if one.kind in (*OF_CONTINUUM, SEARCH) or (one.kind in ASYMPTOTIC and one.trusted and vanishes)
    }
    if vanishes:
        return _with_open_range(found, curve, match)
    text = (
        f"No prediction of scattering is trusted: V is {_at_the_end(curve, match)}, which "
        "does not show that the force has ended. State `tail: 0` for a short range, or the Coulomb term, "
        'as in `tail: "1.44/r"`.'
    )
    return with_finding(found, Finding("tail_unknown", text, quantities=ASYMPTOTIC))


def _checked_by_inputs(found: Predictions, inputs: list[InputLevel], kinetic: float) -> Predictions:
    """Check that V gives the inverted energies back.

    A slight miss is added to each energy's error, and miss / K is added as a relative error to all other
    predictions. A large miss ends all trust.
    """
    worst, finding = 0.0, None
    for n, l, energy in inputs:
        predicted = found[Name("energy", n, l)]
        if (miss := abs(predicted.value - energy)) > SIGNIFICANT * predicted.error:
            worst = max(worst, miss)
        if finding is None and (np.isnan(miss) or worst > _SLIGHT_MISS * kinetic):
            outcome = "is not bound" if np.isnan(miss) else f"comes back off by {as_energy(miss)}"
            finding = Finding(
                "input_not_reproduced",
                f"{level_name(n, l)}, which was inverted, {outcome} in the recovered V. So no prediction is "
                "trusted. If the state reaches past its data, state a `tail`, and check the energy's sign. "
                "Otherwise V has a feature that is not resolved, as on a coarse lattice.",
            )
    widths = {
        name: worst
        if name.quantity in ("energy", "resonance_energy")
        else max(one.scale, abs(one.value)) * worst / kinetic
        for name, one in found.items()
    }
    return {
        name: one.widened(METHOD, float(np.nan_to_num(widths[name]))).doubted(finding)
        for name, one in found.items()
    }


def in_order_of_levels(found: Predictions, levels: Sequence[tuple[int, int]]) -> Predictions:
    """Sort predictions so that each level's stand together, and all others come last."""
    places: dict[tuple[int | None, int], int] = {level: k for k, level in enumerate(levels)}

    def place(name: Name) -> int:
        is_of_level = not found[name].element and name.quantity not in RESONANT
        return places.get((name.n, name.l), len(places)) if is_of_level else len(places)

    return {name: found[name] for name in sorted(found, key=place)}


def predict_from_curve(
    curve: Curve, kinematics: Kinematics, request: Request, inputs: list[InputLevel], energy_known: bool
) -> tuple[Predictions, list[Finding]]:
    """Return the predictions, and any warning on the tail. `request` must include the input levels."""
    tail = request.tail
    if tail and curve.beyond:
        curve = curve.condensed()
        # An energy with an error of its own must stay free to move.
        if (
            energy_known
            and kinematics.local_factor
            and not any(source.is_a(ENERGY) for source in curve.modes)
        ):
            curve = _held_to_energy(match_fitted_tail(curve, tail(inputs[0].l)).curve, kinematics, inputs[0])
        return _with_stated_tail(
            curve, kinematics, request, cache(lambda l: match_fitted_tail(curve, tail(l)))
        )

    # The energy's error is a constant in V, which a tail measures and which otherwise only shifts the levels.
    energy_error, curve = curve.energy_error, replace(curve, modes=without(ENERGY, curve.modes)).condensed()
    if tail:
        match = cache(lambda l: match_tail(curve, tail(l), energy_error if energy_known else np.inf))
        found, warnings = _with_stated_tail(curve, kinematics, request, match)
        # The tail may have moved that constant, so the inputs are compared by the first one's new place.
        shift = found[Name("energy", *inputs[0][:2])].value - inputs[0].energy if inputs else 0.0
        if not energy_known or abs(shift) < SIGNIFICANT * energy_error:
            inputs = [level._replace(energy=level.energy + shift) for level in inputs]
        return _checked_by_inputs(found, inputs, curve.kinetic), warnings

    extrapolated = RecoveredInteraction(
        curve, kinematics, lambda l: curve, reaches_tail=False, may_vanish=energy_known and curve.floor < 0
    )
    found = predict(extrapolated, request.without_continuum())
    if energy_known and kinematics.local_factor and curve.walls[1] == np.inf:
        found = in_order_of_levels(
            found | _if_vanishing(curve, kinematics, request, energy_error), request.levels
        )
    found = _checked_by_inputs(found, inputs, curve.kinetic)
    return {
        name: one.widened(ENERGY, energy_error * (name.quantity == "energy")) for name, one in found.items()
    }, []
