"""Where a wave function lives, found from the function alone."""

from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.physics.sinc import SincMesh, placement

SURVEY = np.geomspace(1e-12, 1e12, 5000)
VISIBLE = 1e-3  # of the peak of |u|


@dataclass(frozen=True)
class Extent:
    first: float  # |u| is visible from here
    last: float  # to here
    centre: float  # with width: where to put a sinc mesh
    width: float
    peak: float  # of |u / norm|
    norm: float  # u / norm is normalised, with a positive first lobe

    def quadrature(self) -> SincMesh:
        """A mesh for integrals over the state."""
        return SincMesh.spanning(self.centre, self.width, 0.025, 1e-5 * self.centre, 30 * self.last)


def defined_everywhere(u: Radial) -> Radial:
    """u, with 0 where it overflows or has no value. `measure` checks that this is far from the state."""

    def filled(r: Array) -> Array:
        values = sample(u, np.asarray(r, dtype=float))
        return np.where(np.isfinite(values), values, 0.0)

    return filled


def measure(u: Radial) -> Extent:
    values = sample(u, SURVEY)
    finite = np.isfinite(values)
    values = np.where(finite, values, 0.0)
    if not values.any():
        raise InputError(
            "The wave function is zero, or has no real value, at every radius from 1e-12 to 1e12."
        )
    density = (values / np.abs(values).max()) ** 2 * SURVEY
    _check_normalisable(density / density.max(), finite)

    bulk = SURVEY[density > 1e-8 * density.max()]
    r = np.geomspace(bulk[0] / 1.02, bulk[-1] * 1.02, 2000)
    u = defined_everywhere(u)
    values = u(r)
    peak = float(np.abs(values).max())
    visible = np.abs(values) > VISIBLE * peak
    centre, width = placement(r, (values / peak) ** 2 * r)
    mesh = SincMesh.spanning(centre, width, 0.02, r[0] / 1e6, r[-1] * 1e4)
    norm = peak * np.linalg.norm(mesh.coefficients(u) / peak) * np.sign(values[visible][0])
    # Two quadratures that disagree, or a peak one point wide, mean that the peak has no top.
    top = int(np.abs(values).argmax())
    beside = np.abs(u(r[top] * np.array([0.998, 1.002]) ** np.log(r[-1] / r[0])))
    if beside.max() < 0.5 * peak or not 0.5 < np.trapezoid((values / norm) ** 2, r) < 2:
        raise InputError(f"The state is not normalisable: u has a pole or a spike near r = {r[top]:.3g}.")
    return Extent(float(r[visible][0]), float(r[visible][-1]), centre, width, peak / abs(norm), float(norm))


def _check_normalisable(density: Array, finite: Array) -> None:
    """`density` is the probability per log r, at most 1. It must fade before the values end."""
    first, last = np.flatnonzero(finite)[[0, -1]]
    if density[first] > 1e-5 and first == 0:
        raise InputError(
            "The state does not vanish at r = 0 but diverges there, and may not be normalisable. "
            "Is it R = u/r, or is a power of r missing?"
        )
    borders = np.flatnonzero(finite[:-1] != finite[1:])
    borders = borders[np.maximum(density[borders], density[borders + 1]) > 1e-20]
    rising = density[last] > 1e-5 and density[last] > 1.02 * density[last - 1]
    if rising or density[-50:].max() > 1e-5:
        raise InputError(
            "The state is not normalisable: u does not fall off at large r. Check the sign of the exponent."
        )
    if borders.size:
        raise InputError(
            f"The wave function overflows or has no real value near r = {SURVEY[borders[0]]:.3g}. Check "
            "roots and logarithms; if it is only too large, scale it down, as any normalisation will do."
        )
