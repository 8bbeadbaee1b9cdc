"""States from truncated bases: the band that `accuracy` gives them, and the warning that they get without."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import eigh
from scipy.special import eval_genlaguerre

import eqpot
from eqpot.arrays import Array, Radial

KINEMATICS = eqpot.Nonrelativistic(1.0)
POTENTIALS: dict[str, Radial] = {
    "Coulomb": lambda r: -1 / r,
    "Cornell": lambda r: r - 0.5 / r,
    "Woods-Saxon": lambda r: -4 / (1 + np.exp((r - 3) / 0.5)),
    "soft core": lambda r: 12 * np.exp(-2 * r**2) - 4 * np.exp(-(r**2) / 12),
    "logarithm": lambda r: 0.73 * np.log(r),
    "Yukawa": lambda r: -3 * np.exp(-0.2 * r) / r,
    "Gaussian well": lambda r: -9 * np.exp(-(r**2) / 4),
    "screened atom": lambda r: -(1 + 2 * np.exp(-1.5 * r)) / r,
}
HALVES = {"Used in development": list(POTENTIALS)[:4], "Held out": list(POTENTIALS)[4:]}
SIZES = {"oscillator": (4, 8, 14, 24), "Gaussian": (4, 5, 7, 10), "Slater": (3, 4, 5, 7)}
GRID = np.geomspace(1e-5, 150, 3000)


@dataclass(frozen=True)
class BasisState:
    name: str
    potential: Radial
    l: int
    energy: float
    u: Radial
    r: Array  # of its table
    accuracy: float  # its largest error over its peak, rounded up to one digit


def _functions(basis: str, size: int, l: int, length: float, r: Array) -> Array:
    """One a column. The exponents of Gaussian and Slater functions are a geometric series."""
    x, k = np.asarray(r)[:, None] / length, np.arange(size)
    if basis == "oscillator":
        return x ** (l + 1) * eval_genlaguerre(k, l + 0.5, np.minimum(x**2, 1e4)) * np.exp(-(x**2) / 2)
    if basis == "Gaussian":
        return x ** (l + 1) * np.exp(-(x**2) * 2.6 ** (k - 0.3 * size))
    return x ** (l + 1) * np.exp(-x * 1.5 ** (k + 2 - 0.4 * size))


def _variational(
    potential: Radial, basis: str, size: int, n: int, l: int, length: float
) -> tuple[float, Array]:
    """The energy and coefficients of level n, by Rayleigh and Ritz."""
    weights = GRID[:, None] * np.log(GRID[1] / GRID[0])
    f, above, below = (_functions(basis, size, l, length, GRID * (1 + h)) for h in (0, 1e-5, -1e-5))
    slopes, effective = (
        (above - below) / (2e-5 * GRID[:, None]),
        potential(GRID) + l * (l + 1) / (2 * GRID**2),
    )
    hamiltonian = slopes.T @ (weights * slopes) / 2 + f.T @ (weights * effective[:, None] * f)
    energies, vectors = eigh(hamiltonian, f.T @ (weights * f))
    return float(energies[n]), vectors[:, n]


@cache
def _exact(name: str, n: int, l: int) -> Array:
    return eqpot.solve(KINEMATICS, POTENTIALS[name], n=n, l=l).u(GRID)


def basis_state(names: list[str], seed: int) -> BasisState:
    random = np.random.default_rng(seed)
    name, basis = names[seed % len(names)], list(SIZES)[seed % len(SIZES)]
    size, (n, l) = int(random.choice(SIZES[basis])), [(0, 0), (0, 0), (1, 0), (0, 1)][random.integers(4)]
    exact = _exact(name, n, l)
    lengths = GRID[np.abs(exact).argmax()] * np.geomspace(0.3, 2, 6)
    length = min(lengths, key=lambda length: _variational(POTENTIALS[name], basis, size, n, l, length)[0])
    energy, coefficients = _variational(POTENTIALS[name], basis, size, n, l, length)

    def u(r: Array) -> Array:
        return _functions(basis, size, l, length, np.ravel(r)).dot(coefficients).reshape(np.shape(r))

    error = np.abs(u(GRID) * np.sign(u(GRID) @ exact) - exact).max() / np.abs(exact).max()
    digit = 10 ** np.floor(np.log10(error))
    last = GRID[np.abs(exact) > random.choice([1e-2, 1e-3, 1e-4]) * np.abs(exact).max()][-1]
    count = random.choice([40, 120, 1000])
    r = (
        np.linspace(0, last, count + 1)[1:]
        if random.random() < 0.7
        else np.geomspace(last / 1e3, last, count)
    )
    label = f"{name}, n = {n}, l = {l}, {size} {basis} functions"
    return BasisState(label, POTENTIALS[name], l, energy, u, r, float(np.ceil(error / digit) * digit))


def judged(state: BasisState, as_formula: bool) -> list[float]:
    """With `accuracy`: the trusted rows within 3 V_err, and the trusted share of the state's body."""
    if as_formula:
        curve = eqpot.invert(state.u, state.energy, KINEMATICS, l=state.l, accuracy=state.accuracy)
    else:
        u = state.u(state.r).round(9)
        curve = eqpot.invert_table(state.r, u, state.energy, KINEMATICS, l=state.l, accuracy=state.accuracy)
    inside = np.abs(curve.V - state.potential(curve.r)) < 3 * curve.V_err
    body = np.abs(curve.u) > 0.1 * curve.peak
    return [np.sum(inside & curve.trusted), np.sum(curve.trusted), np.mean(curve.trusted[body])]
