"""A level's energy, its radius, and its size at the origin."""

import numpy as np
from numpy.polynomial import chebyshev

from eqpot.arrays import Array
from eqpot.physics.hamiltonian import Level
from eqpot.predictions.bound import Bound
from eqpot.predictions.request import Estimate
from eqpot.uncertainty.trust import Caution

_FAINT = 1e-3  # of u's peak: near enough to 0 for a short extrapolation, and far above the solver's error
_WINDOW = chebyshev.chebpts1(6)
_SETTLED = 0.01  # a limit at 0 that changes by more than this from one window to the next is none
_NO_LIMIT = Caution(
    "no_limit_at_origin",
    "R0_squared has no value where R/r^l does not settle towards r = 0. It diverges for a Coulomb term with "
    "Salpeter kinematics, and vanishes inside a strong core.",
)


def energy(bound: Bound) -> Estimate:
    return Estimate.of(bound.energies, bound.level.energy_error)._replace(wave=bound.u)


def rms_radius(bound: Bound) -> Estimate:
    """The root of <r^2>, where r is the distance between the two particles."""

    def radius(level: Level, coefficients: Array) -> Array:
        return np.sqrt(coefficients**2 @ level.mesh.radii**2)

    radii = radius(bound.level, bound.coefficients)
    mesh_error = abs(radii[0] - radius(bound.other, bound.other.coefficients))
    return Estimate.of(radii, mesh_error + bound.force.tolerance / 10 * radii[0])


def size_at_origin(bound: Bound) -> Estimate | None:
    """The square of R/r^l at r = 0, by extrapolating u/r^(l + 1) from where u is still faint."""
    if bound.hamiltonian.walls[0] > 0:
        return Estimate(0.0, 0.0)
    r = bound.level.mesh.radii
    u = np.abs(bound.level.coefficients / bound.level.mesh.root_weights)
    peak = u[np.abs(bound.level.coefficients) > 1e-3].max()
    risen = int(np.argmax((u > _FAINT * peak) & (np.abs(bound.level.coefficients) > 1e-7)))
    faint = r[risen] * (_FAINT * peak / u[risen]) ** (1 / (bound.l + 1))

    # The weights of the polynomial through the window (faint/3, faint), at r = 0.
    weights = chebyshev.chebvander(-2.0, 5)[0] @ np.linalg.inv(chebyshev.chebvander(_WINDOW, 5))
    window, power = (2 + _WINDOW) / 3, bound.l + 1
    # In units of `faint`, since r^(l + 1) may pass the range of doubles.
    squares, wider = ((bound.u(faint * x) / x**power @ weights) ** 2 for x in (window, 2 * window))
    other = (bound.other.u(faint * window) / window**power @ weights) ** 2
    if not abs(wider[0] - squares[0]) < _SETTLED * squares[0]:
        return Estimate(doubt=_NO_LIMIT)
    numerical = abs(wider[0] - squares[0]) + abs(other - squares[0]) + bound.force.tolerance * squares[0]
    unit = faint ** (-2 * power)
    return Estimate.of(unit * squares, unit * numerical)
