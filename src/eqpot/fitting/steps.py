"""The steps and kinks of a form, which a smooth mesh would miss between its points."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.physics.breaks import find_break, sharp_features

_SURVEY = np.geomspace(1e-3, 1e2, 4000)  # in lengths of the state
_AROUND = np.array([0.988, 1.012])  # four points of the survey to each side: a feature is marked that closely
_BESIDE = np.array([1 - 1e-12, 1 + 1e-12])
_UNDERFLOW = 1e-100  # a smooth V that has faded to this may break off in round-off


def breaks_of(potential: Radial, length: float) -> list[float]:
    """Return the radii at which V or one of its first derivatives jumps, for a state of about this length."""
    r, values = length * _SURVEY, partial(sample, potential)
    brackets = np.outer(sharp_features(r, values(r)), _AROUND)
    found = (find_break(values, *ends) for ends in brackets if np.abs(values(ends)).max() > _UNDERFLOW)
    radii = np.sort([radius for radius in found if radius is not None])
    # One break may be marked twice.
    return radii[np.diff(radii, prepend=0) > 1e-4 * radii].tolist()


def step_shares(potential: Radial, breaks: Sequence[float], r: Array, weights: Array, start: float) -> Array:
    """Return what to add to V(r) so that a quadrature from `start` has each step at its true radius.

    A point stands for a cell as long as its weight. It gets the share of a jump that its cell has, and not
    all or nothing. So the sum changes smoothly when a step moves.
    """
    change, cell_ends = np.zeros(len(r)), start + np.cumsum(weights)
    for radius in breaks:
        before, after = sample(potential, radius * _BESIDE)
        if np.isfinite(after - before):
            change += (after - before) * (np.clip((cell_ends - radius) / weights, 0, 1) - (r >= radius))
    return change
