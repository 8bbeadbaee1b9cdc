"""Eigenvalues from a function that counts how many lie below any energy."""

from collections.abc import Callable

import numpy as np

from eqpot.arrays import Array

# Trials are even in t, with E = _TINY sinh(t), so an E of any size and sign gets the same relative error.
_TINY, _LARGEST_T = 1e-100, 450.0
_TRIALS = 96  # counted at once, which takes little longer than one
_OF_GAP = 1e-5  # each step of an inverse iteration from such an energy gains five digits
_FINEST_T = 1e-12


def located_by_counting(count_below: Callable[[Array], Array], ns: Array) -> Array:
    """For each n, an energy that is far nearer to level n than to any other."""
    t, counts = np.array([-_LARGEST_T, _LARGEST_T]), np.array([0, ns.max() + 2])
    while True:
        energies = _TINY * np.sinh(t)
        below, own, above = (np.searchsorted(counts, ns + k) for k in range(3))
        low, high = energies[own - 1], energies[own]
        # No other level lies between the first trial with count n and the last with count n + 1.
        gap = np.minimum(low - energies[below], energies[above - 1] - high)
        wide = np.unique(own[(high - low > _OF_GAP * gap) & (t[own] - t[own - 1] > _FINEST_T)])
        if not wide.size:
            return (low + high) / 2
        trials = np.linspace(t[wide - 1], t[wide], max(_TRIALS // len(wide), 3) + 2)[1:-1].ravel()
        order = np.argsort(t := np.append(t, trials))
        counts = np.append(counts, count_below(_TINY * np.sinh(trials)))
        t, counts = t[order], np.maximum.accumulate(counts[order])  # round-off must not make a count fall
