"""Every kind of prediction, and all that a force gives for a request."""

from collections.abc import Callable

from eqpot.physics.channel import Channel
from eqpot.predictions.anc import anc, as_given
from eqpot.predictions.bound import Bound, bound_levels
from eqpot.predictions.force import Force, level_name
from eqpot.predictions.phases import effective_range_expansion, phase_shifts
from eqpot.predictions.request import Estimate, Estimates, Name, Request
from eqpot.predictions.sizes import energy, rms_radius, size_at_origin
from eqpot.uncertainty.trust import Caution

# One that does not apply to a level returns None, and has no row.
OF_A_LEVEL: dict[str, Callable[[Bound], Estimate | None]] = {
    "energy": energy,
    "rms_radius": rms_radius,
    "R0_squared": size_at_origin,
    "anc": anc,
}
OF_A_WAVE: tuple[Callable[[Force, Channel, Request], Estimates], ...] = (
    phase_shifts,
    effective_range_expansion,
)

_LOOSEST_PHASE = 45.0  # degrees; with a larger error, even the sign of the scattering amplitude is open
_LOOSEST_SHARE = 0.2  # of a size or a threshold parameter: five such errors would reach 0
_ALWAYS_OF_A_LEVEL = "energy", "rms_radius", "R0_squared"


def undetermined(request: Request, doubt: Caution) -> Estimates:
    """The rows of a request, with no values."""
    names = [Name(quantity, n, l) for n, l in request.levels for quantity in _ALWAYS_OF_A_LEVEL]
    for l in request.waves:
        names += [Name("phase_shift", None, l, at) for at in request.energies]
        names += [Name("scattering_length", None, l), Name("effective_range", None, l)]
    return dict.fromkeys(names, Estimate(doubt=doubt))


def judged(name: Name, estimate: Estimate) -> Estimate:
    """Not trusted if its error is too large to be a standard error: it is then lopsided."""
    words = f"The {name.quantity.replace('_', ' ')} of l = {name.l}"
    if estimate.doubt or name.quantity == "energy":
        return estimate
    if name.quantity == "phase_shift":
        text = f"Phase shifts of l = {name.l} with an error over {_LOOSEST_PHASE:g} degrees are not trusted."
        return estimate._replace(
            doubt=Caution("phase_undetermined", text) if estimate.error > _LOOSEST_PHASE else None
        )
    if estimate.error <= _LOOSEST_SHARE * abs(estimate.value):
        return estimate
    kind, words = (
        ("threshold_undetermined", words) if name.n is None else ("size_undetermined", f"`{name.quantity}`")
    )
    text = f"{words} is not trusted where its error is over {_LOOSEST_SHARE:.0%} of its value."
    return estimate._replace(doubt=Caution(kind, text))


def _of_a_level(bound: Bound, request: Request) -> Estimates:
    found, doubt = {}, bound.doubt
    for quantity, kind in OF_A_LEVEL.items():
        if quantity not in request.left_out and (estimate := kind(bound)) is not None:
            found[Name(quantity, bound.n, bound.l)] = estimate._replace(doubt=doubt or estimate.doubt)
            if quantity == "anc" and (given := request.normalisations.get((bound.n, bound.l))):
                found[Name("anc_as_given", bound.n, bound.l)] = as_given(estimate, bound, given)._replace(
                    doubt=doubt
                )
    return found


def _why_missing(force: Force, n: int, l: int) -> Caution:
    if force.may_bind(n, l):
        return Caution(
            "level_undetermined",
            f"{level_name(n, l)} has no value: within the errors of V it may or may not be bound. More "
            "precise data, a state that reaches farther, or a `tail` would decide it.",
        )
    return Caution("no_such_level", f"{level_name(n, l)} has no value: the potential does not bind it.")


def estimates(force: Force, request: Request) -> Estimates:
    """In the order asked for. A force that does not let the pair apart has no rows for its waves."""
    found: Estimates = {}
    levels = {
        l: bound_levels(force, l, [n for n, own in request.levels if own == l])
        for l in {l for _, l in request.levels}
    }
    for n, l in request.levels:
        if n in levels[l]:
            found |= _of_a_level(levels[l][n], request)
        else:
            found |= undetermined(Request(((n, l),)), _why_missing(force, n, l))
    for l in request.waves:
        if channel := force.channel(l):
            for kind in OF_A_WAVE:
                found |= kind(force, channel, request)
    return {name: judged(name, force.attributed(name.l, own)) for name, own in found.items()}
