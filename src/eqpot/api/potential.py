"""Potentials that eqpot 0.3.0 pickled name this function, and open through it."""

from eqpot.potential.storage import from_arrays

_restored = from_arrays
