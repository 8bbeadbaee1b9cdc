"""A partial wave's phase shifts, scattering length and effective range."""

import numpy as np

from eqpot.arrays import Array
from eqpot.physics.channel import Channel
from eqpot.physics.scattering import phases, threshold_parameters
from eqpot.predictions.force import Force
from eqpot.predictions.request import Estimate, Estimates, Name, Request
from eqpot.uncertainty.trust import Caution


def phase_shifts(force: Force, channel: Channel, request: Request) -> Estimates:
    rows = zip(request.energies, phases(channel, np.array(request.energies)).T, strict=True)
    return {
        Name("phase_shift", None, channel.hamiltonian.l, energy): Estimate.of(
            values, np.degrees(3 * channel.tolerance)
        )
        for energy, values in rows
    }


def _past_poles(values: Array, numerical: float) -> Estimate:
    """A draw may put a level at the threshold, and a at infinity. So the error is half the 95 % distance."""
    distance = np.quantile(np.abs(values[1:] - values[0]), 0.954) / 2 if len(values) > 1 else 0.0
    return Estimate.of(values, numerical, float(distance))


def effective_range_expansion(force: Force, channel: Channel, request: Request) -> Estimates:
    l, found = channel.hamiltonian.l, {}
    quantities = zip(
        ("scattering_length", "effective_range"),
        *threshold_parameters(force.at_threshold(channel)),
        strict=True,
    )
    for quantity, values, numerical in quantities:
        estimate, words = _past_poles(values, numerical), f"The {quantity.replace('_', ' ')} of l = {l}"
        if np.isnan(estimate.value):
            text = f"{words} does not exist: the tail of V falls off too slowly."
            estimate = Estimate(doubt=Caution("long_tail", text))
        found[Name(quantity, None, l)] = estimate
    return found
