"""Predictions: against closed forms, against jitr, and their cost."""

import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

import eqpot
from eqpot.arrays import Array
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.scattering import phase_shifts

HEADER = "Check", "Measured", "Target"
Row = tuple[str, str, str]

UNIT_MASS = {"kind": "nonrelativistic", "mu": 1}
FIVE_LEVELS = [{"n": 1, "l": 0}, {"n": 2, "l": 0}, {"n": 0, "l": 1}, {"n": 1, "l": 1}, {"n": 0, "l": 2}]
OSCILLATOR = {"kinematics": UNIT_MASS, "state": {"u": "r*exp(-r^2/2)", "energy": 1.5}}
HYDROGEN = {"kinematics": UNIT_MASS, "state": {"u": "r*exp(-r)", "energy": -0.5}}
YAMAGUCHI = {"mu": 0.468, "alpha": 0.046, "beta": 0.274}


def oscillator_level(n: int, l: int) -> dict[str, float]:
    return {"energy": 2 * n + l + 1.5, "rms_radius": (2 * n + l + 1.5) ** 0.5}


def hydrogen_level(n: int, l: int) -> dict[str, float]:
    shell = n + l + 1
    return {
        "energy": -0.5 / shell**2,
        "rms_radius": shell * ((5 * shell**2 + 1 - 3 * l * (l + 1)) / 2) ** 0.5,
    }


def worst_level_error(case: dict[str, Any], exact: Callable[[int, int], dict[str, float]]) -> float:
    table = eqpot.run_case(case | {"predict": {"levels": FIVE_LEVELS}}).predictions
    assert table is not None
    rows = table[table.quantity.isin(["energy", "rms_radius"])].itertuples()
    return float(np.max([abs(row.value / exact(row.n, row.l)[row.quantity] - 1) for row in rows]))


def yamaguchi_phases(energies: Array, mu: float, alpha: float, beta: float) -> tuple[Array, Array]:
    """In degrees: of the kernel, and of its local equivalent.

    That is Hulthen's -g d^2 / (2 mu (exp(d r) - 1)), with d = beta - alpha and g = (beta + alpha)/d.
    Its Jost function is the product of 1 - g / (j (j - 2 i k/d)) over j = 1, 2, ..., in gamma functions.
    """
    from scipy.special import loggamma

    k = np.sqrt(2 * mu * energies)
    k_cot = -beta + (beta**2 + k**2) / (2 * beta) + (beta**2 + k**2) ** 2 / (2 * beta * (alpha + beta) ** 2)
    q = 1j * k / (beta - alpha)
    root = np.sqrt((beta + alpha) / (beta - alpha) + q**2)
    jost = loggamma(1 - 2 * q) - loggamma(1 - q + root) - loggamma(1 - q - root)
    return np.degrees(np.arctan2(k, k_cot)), -np.degrees(jost.imag)


def yamaguchi_errors(energies: Array) -> tuple[float, float]:
    predict = {"phase_shifts": {"energies": energies}}
    table = eqpot.run_case({"model": "yamaguchi", "parameters": YAMAGUCHI, "state": {}, "predict": predict})
    assert table.predictions is not None
    phases = table.predictions[table.predictions.quantity == "phase_shift"]
    kernel, local = yamaguchi_phases(energies, **YAMAGUCHI)
    return np.abs(phases.reference.to_numpy() - kernel).max(), np.abs(phases.value.to_numpy() - local).max()


def _closed_forms() -> Iterator[Row]:
    for name, case, exact in (
        ("Oscillator", OSCILLATOR, oscillator_level),
        ("Coulomb", HYDROGEN, hydrogen_level),
    ):
        yield (
            f"{name}: five levels and radii from the ground state",
            f"{worst_level_error(case, exact):.1e}",
            "1e-7",
        )
    kernel, local = yamaguchi_errors(np.geomspace(1e-4, 1, 50))
    yield "Yamaguchi's kernel, 0.1 MeV to 1 GeV (degrees)", f"{kernel:.1e}", "1e-6"
    yield "Its recovered equivalent (degrees)", f"{local:.1e}", "1e-4"


def _cpu_seconds(*works: Callable[[], Any], repeats: int) -> Array:
    """The least of each, taken in turns."""
    times = np.empty((repeats, len(works)))
    for repeat, k in np.ndindex(times.shape):
        start = time.process_time()
        works[k]()
        times[repeat, k] = time.process_time() - start
    return times.min(axis=0)


@cache
def _jitr_waves(a: float, l: int, eta: float) -> tuple[Array, Array]:
    """jitr takes these from mpmath, which is a hundred times slower than the rest. So they are not timed."""
    from jitr.utils.free_solutions import H_plus, H_plus_prime

    return np.array([H_plus(a, l, eta)], dtype=complex), np.array([H_plus_prime(a, l, eta)], dtype=complex)


def _by_jitr(hamiltonian: Hamiltonian, energies: Array, points: int, radius: float, charge: float) -> Array:
    """Its matrices are built once, and scaled for each energy. T is p^2, so that E = k^2."""
    from jitr.reactions.system import Asymptotics, Channels
    from jitr.rmatrix import Solver

    solver, l, one = Solver(points), hamiltonian.l, np.ones(1)
    kinetic, boundary = solver.kinetic_matrix(radius, l * one), solver.precompute_boundaries(radius)
    force = solver.interaction_matrix(1.0, 1.0, radius, 1, hamiltonian.potential, (), hamiltonian.kernel, ())
    phases = []
    for energy in energies:
        k = np.sqrt(energy)
        a, eta = k * radius, charge / (2 * k)
        wave, slope = _jitr_waves(a, l, eta)
        S = solver.solve(
            Channels(energy * one, k * one, one, eta * one, a, l * one, np.eye(1)),
            Asymptotics(wave, wave.conj(), slope, slope.conj()),
            interaction_matrix=force / energy,
            free_matrix=kinetic / energy - solver.kernel.overlap,
            basis_boundary=boundary,
        )[1]
        phases.append(np.angle(S[0, 0], deg=True) / 2)
    return np.array(phases)


def _against_jitr(repeats: int) -> Iterator[Row]:
    def well(r: Array) -> Array:
        return -2.4 / (1 + np.exp((r - 4.2) / 0.65))

    def kernel(r: Array, s: Array) -> Array:
        return well((r + s) / 2) * (np.exp(-(((r - s) / 0.85) ** 2)) - np.exp(-(((r + s) / 0.85) ** 2))) / 1.5

    T, energies = eqpot.Nonrelativistic(0.5), np.linspace(0.05, 5, 50)
    for name, hamiltonian, charge in (
        ("Woods-Saxon, l = 2", Hamiltonian(T, well, l=2), 0.0),
        ("Woods-Saxon and Coulomb", Hamiltonian(T, lambda r: well(r) + 1.4 / r), 1.4),
        ("Perey-Buck kernel", Hamiltonian(T, None, kernel), 0.0),
    ):
        ours = partial(phase_shifts, hamiltonian, energies)
        theirs = partial(_by_jitr, hamiltonian, energies, 60, 18.0, charge)
        finer = _by_jitr(hamiltonian, energies, 100, 22.0, charge)
        apart, own = (np.abs((a - theirs() + 90) % 180 - 90).max() for a in (ours(), finer))
        times = _cpu_seconds(ours, theirs, repeats=repeats)
        yield (
            f"{name}, 50 energies: difference from jitr (degrees)",
            f"{apart:.1e}",
            f"its own error, {own:.1e}",
        )
        measured = f"{1e3 * times[0]:.1f} ms, {times[1] / times[0]:.1f} times faster"
        yield f"{name}: time against jitr", measured, "no slower"


def _costs(repeats: int) -> Iterator[Row]:
    cornell = {"kinematics": UNIT_MASS, "potential": "r - 0.5/r", "state": {}}
    for name, case in {
        "oscillator formula": OSCILLATOR,
        "Coulomb formula": HYDROGEN,
        "Coulomb formula with a reference": HYDROGEN | {"potential": "-1/r"},
        "oscillator model": {"model": "oscillator", "parameters": {"mu": 0.7, "Lambda": 0.53}, "state": {}},
        "solved Cornell state": cornell,
        "solved Salpeter state": cornell | {"kinematics": {"kind": "salpeter", "m1": 2, "m2": 2}},
    }.items():
        works = (partial(eqpot.run_case, own) for own in (case, case | {"predict": {"levels": FIVE_LEVELS}}))
        alone, predicting = _cpu_seconds(*works, repeats=repeats)
        measured = f"{1e3 * predicting:.0f} ms, {predicting / alone:.1f} times"
        yield f"run_case with five levels over the case alone: {name}", measured, "at most 5 times"


def rows(repeats: int = 5) -> Iterator[Row]:
    yield from _closed_forms()
    try:
        yield from _against_jitr(repeats)
    except ImportError as error:
        yield f"Skipped: {error.name} is missing. Install the group `peers`.", "", ""
    yield from _costs(repeats)
