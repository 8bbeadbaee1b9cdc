"""A partial wave's phase shifts, scattering length and effective range."""

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.observables.request import Estimate, Estimates, Name, Request
from eqpot.physics.channel import Channel
from eqpot.physics.scattering import phases, threshold_parameters

_LOOSEST_PHASE = 45.0  # degrees; with a larger error, even the sign of the scattering amplitude is open


def phase_shifts(channel: Channel, request: Request) -> Estimates:
    l, found = channel.hamiltonian.l, {}
    loose = Caution(
        "phase_undetermined",
        f"Phase shifts of l = {l} with an error over {_LOOSEST_PHASE:g} degrees are not trusted.",
    )
    for energy, values in zip(request.energies, phases(channel, np.array(request.energies)).T, strict=True):
        estimate = Estimate.of(values, np.degrees(3 * channel.tolerance))
        doubt = loose if estimate.error > _LOOSEST_PHASE else None
        found[Name("phase_shift", None, l, energy)] = estimate._replace(doubt=doubt)
    return found


def _past_poles(values: Array, numerical: float) -> Estimate:
    """A draw may put a level at the threshold, and a at infinity. So the error is half the 95 % distance."""
    distance = np.quantile(np.abs(values[1:] - values[0]), 0.954) / 2 if len(values) > 1 else 0.0
    return Estimate(float(values[0]), float(np.hypot(distance, numerical)))


def effective_range_expansion(channel: Channel, request: Request) -> Estimates:
    l, found = channel.hamiltonian.l, {}
    quantities = zip(("scattering_length", "effective_range"), *threshold_parameters(channel), strict=True)
    for quantity, values, numerical in quantities:
        estimate, words = _past_poles(values, numerical), f"The {quantity.replace('_', ' ')} of l = {l}"
        if np.isnan(estimate.value):
            text = f"{words} does not exist: the tail of V falls off too slowly."
            estimate = Estimate(doubt=Caution("long_tail", text))
        elif not estimate.error <= abs(estimate.value) / 3:
            text = f"{words} is not trusted: its error is over a third of its value."
            estimate = estimate._replace(doubt=Caution("threshold_undetermined", text))
        found[Name(quantity, None, l)] = estimate
    return found
