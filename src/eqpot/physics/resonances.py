"""The poles of S in one partial wave, by exterior complex scaling (Simon, Phys. Lett. A 71, 211 (1979)).

Past a radius R, the radial axis is bent into the ray R + t exp(i angle). An outgoing wave decays along that
ray, so a pole becomes an ordinary eigenvalue of a complex symmetric matrix. One diagonalisation then finds
all poles, with no starting guess. The eigenvalues of the continuum lie at twice the angle, out of the way.

V is known only at real radii. The Coulomb and centrifugal terms continue themselves onto the ray, and the
rest of V is continued by a fit. Each pole is solved for two radii R, on which a true pole does not depend.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.errors import InputError
from eqpot.physics.channel import SURVEY, Channel
from eqpot.physics.continuum import ORDERS, WaveEquation, edges_for, kernel_range
from eqpot.physics.elements import Elements, lobatto_rule

_RAY = np.exp(1j * np.radians(40))  # far steeper than the 13 degrees of Gamma = E; a Gaussian grows past 45
_LOWEST_MOMENTUM = 1e-3  # of the highest, or of 1 / range if that is less
_RAY_LENGTH = 60.0  # times 1 / k of the lowest momentum, over which its wave decays to round-off
_SEARCH_ORDER = 14  # of the elements for the diagonalisation, whose eigenvalues are only starting points
_MOST_POINTS = 3000  # in that diagonalisation
_MARGIN = 1.3  # the search takes in eigenvalues that are this factor past `below`, or past Gamma = E
_FIT_POINTS = 40
_RADIUS_STEP = 1.2  # between the radii R that are tried
_MOST_ITERATIONS = 12
# A true pole moves with R by less than this share of its width. One that a cut tail makes moves by a fifth.
_STABLE = 0.02


class Pole(NamedTuple):
    energies: Array  # E - i Gamma / 2 above the threshold: for V itself, and then for each of its changes
    error: float  # of the computation, in the complex plane
    r: Array
    probability: Array  # |u|^2 dr at the radii r, which reach as far as the force; its sum is 1


class Poles(NamedTuple):
    found: list[Pole]  # by rising energy
    unsure_above: float  # the energy from which a broad pole may have been missed; infinite if from none


def _short_range(channel: Channel, r: Array) -> Array:
    """Return U less its Coulomb and centrifugal terms, with 0 where round-off leaves under three digits."""
    coulomb = 2 * channel.beta / r
    rest = channel.local(r) - coulomb
    round_off = EPS * (np.abs(coulomb) + abs(channel.far.limit) / channel.factor)
    return np.where(np.abs(rest) > 1e3 * round_off, rest, 0.0)


def _terms(x: Array) -> Array:
    """Return the functions of r / R that make up the log of an exponential, Gaussian or power law."""
    return np.stack([x**0, x, x**2, np.log(x), 1 / x, x**-2.0, x**-4.0, x**-6.0], axis=-1)


def _continued_tail(channel: Channel, R: float, goal: float) -> tuple[Callable[[Array], Array], float]:
    """Fit the short-ranged part of U past R. Return that function of complex r, and its largest miss."""
    r = R * np.geomspace(1, 4, 10 * _FIT_POINTS)
    values = _short_range(channel, r)
    largest = float(np.abs(values).max())
    # The fit ends where the tail changes sign, or has fallen too far to matter.
    count = int(np.argmin(np.r_[values * values[0] > goal * abs(values[0]) / 100, False]))
    if largest < goal or count < _FIT_POINTS / 4:
        return np.zeros_like, largest
    rows = np.linspace(0, count - 1, min(count, _FIT_POINTS)).round().astype(int)
    weights, terms = np.sqrt(np.abs(values[rows])), _terms(r[rows] / R)
    factors = np.linalg.lstsq(terms * weights[:, None], weights * np.log(np.abs(values[rows])), rcond=1e-11)[
        0
    ]

    def tail(at: Array) -> Array:
        """`at` must lead outwards. Where the fit stops falling it has left its range, and is cut off."""
        logarithm = _terms(at.ravel() / R) @ factors
        is_falling = np.logical_and.accumulate(logarithm.real <= np.minimum.accumulate(logarithm.real) + 1)
        return (np.sign(values[0]) * np.exp(np.where(is_falling, logarithm, -700))).reshape(at.shape)

    return tail, float(np.abs(tail(r) - values).max())


def _bends(channel: Channel, k: float) -> Iterator[tuple[float, Callable[[Array], Array]]]:
    """Yield rising radii R from which V's tail can be continued, each with that tail.

    R is kept small, since a broad pole's wave grows along the real axis and magnifies every error.
    """
    R = 1.05 * max(channel.size, kernel_range(channel), channel.known_to, *channel.steps)
    goal = channel.tolerance * min(k, 1 / R) ** 2
    while SURVEY[-1] > R:
        tail, miss = _continued_tail(channel, R, goal)
        farther = np.abs(channel.short_range[4 * R < SURVEY]).max(initial=0)
        if miss <= goal and farther <= max(goal, abs(_short_range(channel, np.array([4 * R]))[0])):
            yield R, tail
        R *= _RADIUS_STEP


def _bent_equation(
    channel: Channel, k: float, bend: tuple[float, Callable[[Array], Array]], order: int
) -> WaveEquation:
    """Return the wave equation for momenta up to k, on the real axis up to R and along the ray from there."""
    R, tail = bend
    first, last = min(4 / k, R / 2), _RAY_LENGTH / (_LOWEST_MOMENTUM * min(k, 1 / channel.size))
    # Each element is as long as all before it, as the waves that it could not follow have died out by then.
    t = np.r_[0, first * 2.0 ** np.arange(np.ceil(np.log2(last / first)) + 1)]
    r = R + _RAY * (t[:-1, None] + np.diff(t)[:, None] * lobatto_rule(order).points.astype(float))
    U = channel.barrier(r) + 2 * channel.beta / r + tail(r)
    mesh = Elements(edges_for(channel, np.array([0, k**2]), R), order)
    return WaveEquation(channel, mesh, (_RAY * np.diff(t), U))


def _eigenvalues(equation: WaveEquation, k: float) -> Array:
    """Return all eigenvalues k^2. The inverse is diagonalised, as the matrix spans too many decades."""
    if len(equation.weights) > _MOST_POINTS:
        raise InputError(
            "The waves below this energy have too many nodes to search. Lower it.", "resonances", "below"
        )
    shift, roots = 0.3j * k**2, np.sqrt(equation.weights)  # no eigenvalue lies above the real axis
    inverses = np.linalg.eigvals(roots[:, None] * equation.solver(shift)(np.diag(roots)))
    return shift + 1 / inverses[inverses != 0]


def _polished(equation: WaveEquation, k2: complex) -> tuple[complex, Array]:
    """Return the eigenvalue nearest to k^2 by inverse iteration, and its u, whose sum of w u^2 is 1."""
    w, u = equation.weights, np.exp(1j * np.arange(len(equation.weights)) ** 2)
    for iteration in range(_MOST_ITERATIONS):
        if iteration != 1:  # the first two steps share a shift, so that the start vector does not choose
            solve = equation.solver(k2 * (1 + 1e-10j))
        new = solve(w * u)
        step = (w * u) @ new / (w @ new**2) + 1e-10j * k2
        u = new / np.sqrt(w @ new**2)
        if iteration:
            k2 += step
            if abs(step) < 1e-13 * abs(k2):
                break
    return k2, u


def _is_wanted(k2: complex, highest: float, margin: float) -> bool:
    return bool(0 < k2.real < margin * highest and -2 * k2.imag < margin * k2.real)


def find_poles(channel: Channel, below: float) -> Poles:
    """Return the poles E - i Gamma / 2 with 0 < E < `below` and Gamma < E."""
    highest = below / channel.factor
    k = float(np.sqrt(_MARGIN * highest))
    bends = list(islice(_bends(channel, k), 2))
    eigenvalues = _eigenvalues(_bent_equation(channel, k, bends[0], _SEARCH_ORDER), k)
    starts = [k2 for k2 in eigenvalues if _is_wanted(k2, highest, _MARGIN)]
    if not starts:
        return Poles([], np.inf)
    best, other = (_bent_equation(channel, k, *choice) for choice in zip(bends, ORDERS, strict=True))
    found: list[Pole] = []
    unsure = np.inf
    for start in sorted(starts, key=np.real):
        k2 = _polished(best, start)[0]
        if not _is_wanted(k2, highest, 1.0):
            continue
        again, farther = _polished(other, k2)
        error = abs(again - k2) + 1e-13 * abs(k2)
        if error > _STABLE * abs(2 * k2.imag) + 100 * channel.tolerance * abs(k2):
            unsure = min(unsure, k2.real * channel.factor)
        elif all(abs(pole.energies[0] / channel.factor - k2) > 3 * error for pole in found):
            density = (other.weights * farther**2)[: len(other.r)]
            energies = channel.factor * (k2 + np.r_[0, other.shifts() @ density])
            found.append(
                Pole(energies, channel.factor * error, other.r, np.abs(density) / np.abs(density).sum())
            )
    return Poles(sorted(found, key=lambda pole: pole.energies[0].real), unsure)
