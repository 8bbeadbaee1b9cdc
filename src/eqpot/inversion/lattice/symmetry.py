"""Refuse a cube that is not an S wave about index 0. Its projection would give a smooth, wrong V."""

from itertools import product

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.lattice.orbits import Orbits

_MOST_ASYMMETRIC = 0.5  # share of the squared norm; a smaller admixture is projected out, with a warning
_BETTER_CENTRE = 0.3  # the misfit of the mirror image about another point, over that about index 0
_SEAM = 1.2  # in a whole symmetric cube, every step between faces has a mirror image of equal size
_CLEARLY_ROUGHER = 3  # centred states in the smallest boxes reach about half of this


def _smoothed(cube: Array) -> Array:
    """The cube less its mean, averaged with weights (1, 2, 1) along each axis to damp white noise."""
    for axis in range(3):
        cube = (np.roll(cube, 1, axis) + 2 * cube + np.roll(cube, -1, axis)) / 4
    return cube - cube.mean()


def _roughness(cube: Array) -> Array:
    """The square of the Laplacian. It gathers about the centre, whether psi has a peak or a dip there."""
    return (sum(np.roll(cube, step, axis) for step in (1, -1) for axis in range(3)) - 6 * cube) ** 2


def _near(centre: Array, field: Array) -> float:
    """The sum of the field over the half of the cube that is nearer to `centre` than to its antipode."""
    size = len(field)
    x, y, z = (np.abs((np.arange(size) - c + size / 2) % size - size / 2) for c in centre)
    return float(field[x[:, None, None] + y[:, None] + z < 0.75 * size].sum())


def _has_a_seam(cube: Array) -> bool:
    """Whether, along some axis, the last face fails to join the first as it would in a periodic cube."""
    for axis in range(3):
        faces = np.moveaxis(cube, axis, 0)
        steps = np.linalg.norm(faces - np.roll(faces, 1, axis=0), axis=(1, 2))
        if steps[0] > _SEAM * steps[1:].max():
            return True
    return False


def _off_centre(centre: Array) -> InputError:
    place = ", ".join(f"{c:g}" for c in centre)
    if (centre % 1).any():
        mend = "It must be centred on a site, and hold the whole periodic cube with each face only once."
    else:
        shift = ", ".join(f"{-c + 0:g}" for c in centre.astype(int))
        mend = f"Move it, as with numpy.roll(psi, ({shift}), axis=(-3, -2, -1))."
    return InputError(f"The state is centred at index ({place}), but the origin must be at index 0. {mend}")


def check_symmetry(mean: Array, orbits: Orbits, noise: float) -> None:
    """Refuse a mean cube that is not an S wave about index 0, and name the likely cause.

    `noise` is the squared norm that noise alone should give to the part without cubic symmetry.
    """
    try:
        _check_centred(mean, orbits, noise)
    except InputError:
        if not _has_a_seam(mean):
            raise
        raise InputError(
            "Sites seem to be missing: psi jumps between opposite faces, so this is only part of a periodic "
            "cube, such as one octant. Give the whole cube. An octant of L/2 + 1 sites a side unfolds with "
            "i = numpy.r_[: L // 2 + 1, L // 2 - 1 : 0 : -1] and psi[numpy.ix_(i, i, i)]."
        ) from None


def _check_centred(mean: Array, orbits: Orbits, noise: float) -> None:
    """Refuse a cube whose centre of symmetry is elsewhere, or that has none."""
    cube, size = _smoothed(mean), orbits.size
    norm = np.sum(cube**2)
    if norm <= 1e-24 * np.sum(mean**2):  # a constant: two free particles at rest
        return
    # The sum of psi(x) psi(d - x) is +-1 times the norm if psi is even or odd about d / 2.
    mirrored = np.fft.irfftn(np.fft.rfftn(cube) ** 2, cube.shape, axes=(0, 1, 2)) / norm
    misfit = 1 - np.abs(mirrored)
    best = np.array(np.unravel_index(misfit.argmin(), cube.shape))
    if misfit.min() + 1e-9 < _BETTER_CENTRE * misfit[0, 0, 0]:
        raise _off_centre(_centre(best, cube))

    symmetric = orbits.project(cube)
    asymmetric = norm - orbits.dot(symmetric, symmetric)
    if asymmetric - 3 * noise > _MOST_ASYMMETRIC * norm:
        if (centre := _centre(np.zeros(3), cube)).any() and _is_cubic_about(centre, cube, orbits):
            raise _off_centre(centre)
        cause = "It is odd under x -> -x, like a P wave. " if mirrored[0, 0, 0] < -0.5 else ""
        raise InputError(
            f"The state is not an S wave about index 0: {100 * asymmetric / norm:.0f} % of it lacks cubic "
            f"symmetry. {cause}Give an S wave, on the whole periodic cube."
        )

    # A cube centred in its middle has cubic symmetry about index 0 too.
    origin, middle = np.zeros(3), np.full(3, size / 2)
    roughness = _roughness(symmetric[orbits.of_cube])
    larger_there = _near(middle, mean**2) > _near(origin, mean**2)
    margin = 1 if larger_there else _CLEARLY_ROUGHER
    visible = orbits.dot(symmetric, symmetric) > noise
    if visible and _near(middle, roughness) > margin * _near(origin, roughness):
        raise _off_centre(middle)


def _centre(twice: Array, cube: Array) -> Array:
    """Return the centre whose coordinates are half of `twice`.

    A periodic cube has eight, and the roughest is taken.
    """
    roughness = _roughness(cube)
    candidates = [(twice + len(cube) * np.array(turns)) / 2 for turns in product((0, 1), repeat=3)]
    return max(candidates, key=lambda centre: _near(centre, roughness))


def _is_cubic_about(centre: Array, cube: Array, orbits: Orbits) -> bool:
    symmetric = orbits.project(np.roll(cube, -centre.astype(int), axis=(0, 1, 2)))
    return bool(orbits.dot(symmetric, symmetric) > (1 - _MOST_ASYMMETRIC) * np.sum(cube**2))
