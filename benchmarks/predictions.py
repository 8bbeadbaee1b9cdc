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
from tests.generators.predictions import (
    FIVE_LEVELS,
    HYDROGEN,
    OSCILLATOR,
    UNIT_MASS,
    hydrogen_level,
    oscillator_level,
    worst_level_error,
    yamaguchi_errors,
)

HEADER = "Check", "Measured", "Target"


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


def _cpu_seconds(*works: Callable[[], Any], repeats: int) -> Array:
    """The least of each, taken in turns."""
    times = np.empty((repeats, len(works)))
    for repeat, k in np.ndindex(times.shape):
        start = time.process_time()
        works[k]()
        times[repeat, k] = time.process_time() - start
    return times.min(axis=0)


Row = tuple[str, str, str]


def _costs(repeats: int) -> Iterator[Row]:
    cornell = {"kinematics": UNIT_MASS, "potential": "r - 0.5/r", "state": {}}
    model = {"model": "oscillator", "parameters": {"mu": 0.7, "Lambda": 0.53}, "state": {}}
    salpeter = cornell | {"kinematics": {"kind": "salpeter", "m1": 2, "m2": 2}}
    ratios = []
    for case in OSCILLATOR, HYDROGEN, HYDROGEN | {"potential": "-1/r"}, model, cornell, salpeter:
        works = (partial(eqpot.run_case, own) for own in (case, case | {"predict": {"levels": FIVE_LEVELS}}))
        alone, predicting = _cpu_seconds(*works, repeats=repeats)
        ratios.append(f"{predicting / alone:.1f}")
    yield "Time with five levels over time without, in six cases", ", ".join(ratios), "at most 5"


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
        measured = f"{apart:.1e} degrees apart; {times[1] / times[0]:.1f} times faster"
        yield f"{name}, against jitr", measured, f"its own error, {own:.1e}; no slower"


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


def rows(repeats: int = 5) -> Iterator[Row]:
    yield from _closed_forms()
    try:
        yield from _against_jitr(repeats)
    except ImportError as error:
        yield f"Skipped: {error.name} is missing. Install the group `peers`.", "", ""
    yield from _costs(repeats)
