"""Place a step of V that lies somewhere between two rows, from the state's known energy."""

from dataclasses import replace

import numpy as np

from eqpot.arrays import Radial
from eqpot.potential.potential import Potential
from eqpot.potential.survey import Surveyed

_POINTS = 4000  # of the integral on each side of the step
_LEAST_ERROR = 0.05  # of the step's range; it stands for the error of K, which no method states


def placed(found: Surveyed, curve: Radial, potential: Potential) -> Surveyed:
    """Move the least certain step until E = K + <V>, which errs only to second order in the error of u.

    `curve` is V at any r, with each step in the middle of its range. A step that this would move out of that
    range stays.
    """
    rows, errors = found.rows, np.array(found.step_errors)
    if not errors.size or len(potential.states) != 1 or potential.fills_box:
        return found
    state, index = potential.states[0], int(np.argmax(errors))
    step, half, extent = rows.steps[index], errors[index], state.extent
    if not extent.first < step - half < step + half < extent.last:
        return found
    edges = np.geomspace(max(extent.first, rows.r[0] / 100), step, _POINTS)
    edges = np.r_[edges, np.geomspace(step, extent.last, _POINTS)[1:]]
    r = (edges[1:] + edges[:-1]) / 2
    weights = state.u(r) ** 2 * np.diff(edges)
    norm, energy = weights.sum(), (potential.energy or 0.0) - potential.rest
    excess = weights @ curve(r) / norm + potential.mean_kinetic - energy

    # Moving the step outwards puts the inner piece in place of the outer one.
    places = np.linspace(step - half, step + half, 201)
    rate = (rows.piece(index, places) - rows.piece(index + 1, places)) * state.u(places) ** 2 / norm
    change = np.r_[0, np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(places))]
    misses = np.abs(excess + change - change[100])
    # Inside the first row V is only continued.
    doubt = weights @ np.interp(r, rows.r, rows.V_err, left=abs(rows.V[0] - energy) / 10) / norm
    reach = np.ptp(change) / 2  # what the step can add to <V> either way
    if doubt >= reach / 2 or misses.min() > doubt + _LEAST_ERROR * reach:
        return found
    steps = rows.steps.copy()
    steps[index] = places[1 + misses[1:-1].argmin()]
    errors[index] = half * np.hypot(doubt / reach, _LEAST_ERROR)
    return replace(found, rows=replace(rows, steps=steps), step_errors=errors)
