"""The library's speed, as ratios to peers timed in the same run."""

import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import h5py
import mpmath
import numpy as np

import eqpot
from eqpot.inversion.lagrange_mesh import scan
from eqpot.paper.systems import Systems
from eqpot.physics import laguerre
from eqpot.physics.models.airy_table import compute_table
from eqpot.sources.readers.cubes import Cubes
from tests.generators.accuracy import CORNELL_LEVELS
from tests.generators.exact_levels import LENNARD_JONES_LEVELS

HEADER = "Work", "eqpot", "Against", "Ratio", "Target"


def seconds(
    *works: Callable[[], Any], repeats: int = 30, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The median time of each, taken in turns so that all meet the same load."""
    times = np.empty((repeats, len(works)))
    for repeat, k in np.ndindex(times.shape):
        start = clock()
        works[k]()
        times[repeat, k] = clock() - start
    return list(np.median(times, axis=0))


def _milliseconds(seconds: float) -> str:
    return f"{float(f'{1e3 * seconds:.3g}'):g} ms"


def _row(work: str, ours: float, peer: str, theirs: float, target: str) -> tuple[str, ...]:
    ratio = f"{theirs / ours:.3g} times faster" if ours < theirs else f"{ours / theirs:.3g} times as long"
    return work, _milliseconds(ours), f"{peer}: {_milliseconds(theirs)}", ratio, target


def _require(agreement: Any, what: str) -> None:
    if not agreement:
        raise SystemExit(f"{what} disagree, so their times cannot be compared.")


def _mesh(points: int) -> tuple[str, ...]:
    from jitr.quadrature import Kernel

    def ours() -> Any:
        for cached in laguerre._gauss_rule, laguerre._radial_p2:
            cached.cache_clear()
        return eqpot.LaguerreMesh(points).p2(0)

    nodes = Kernel(points, "Laguerre").quadrature.abscissa
    _require(np.allclose(eqpot.LaguerreMesh(points).x, nodes, rtol=1e-11), "The nodes")
    times = seconds(ours, lambda: Kernel(points, "Laguerre").quadrature.kinetic_matrix(1.0, 0))
    return _row(
        f"Mesh and kinetic matrix from cold, N = {points}", times[0], "jitr", times[1], "5 times faster"
    )


class Levels(NamedTuple):
    """pyslise needs a range and a tolerance, and gets ones that suit the problem."""

    name: str
    potential: Callable[[Any], Any]
    mu: float
    expected: Sequence[float]
    span: tuple[float, float]
    tolerance: float
    target: str = ""


def _level_problems() -> list[Levels]:
    n = np.arange(30)
    return [
        Levels("p^2 + r - 1/r", lambda r: r - 1 / r, 0.5, CORNELL_LEVELS, (0, 25), 1e-12, "no slower"),
        Levels("an oscillator", lambda r: r**2, 0.5, 4 * n[:10] + 3, (0, 10), 1e-8),
        Levels("hydrogen", lambda r: -2 / r, 0.5, -1 / (n[:10] + 1) ** 2, (0, 450), 1e-12),
        Levels(
            "a Morse well",
            lambda r: 900 * (np.exp(-2 * (r - 3)) - 2 * np.exp(3 - r)),
            0.5,
            -((29.5 - n) ** 2),
            (1, 45),
            1e-8,
        ),
        Levels(
            "a Lennard-Jones well",
            lambda r: 1 / r**12 - 2 / r**6,
            5000,
            LENNARD_JONES_LEVELS,
            (0.6, 100),
            1e-10,
            "at most 10 times as long",
        ),
    ]


def _levels(problem: Levels, repeats: int = 50) -> tuple[str, ...]:
    from pyslise import Pyslise

    count, potential, factor = len(problem.expected), problem.potential, 2 * problem.mu

    def ours() -> Any:
        return eqpot.energy_levels(eqpot.Nonrelativistic(problem.mu), potential, count=count)

    def theirs() -> Any:
        solver = Pyslise(lambda r: factor * potential(r), *problem.span, tolerance=problem.tolerance)
        return solver.eigenvaluesByIndex(0, count, (0, 1))

    _require(np.allclose(ours(), problem.expected, rtol=1e-10, atol=0), f"The levels of {problem.name}")
    right = sum(abs(level / factor / problem.expected[n] - 1) < 1e-9 for n, level in theirs() if n < count)
    times = seconds(ours, theirs, repeats=repeats)
    peer = "pyslise" if right == count else f"pyslise, with {right} right"
    return _row(f"{count} levels of {problem.name}", times[0], peer, times[1], problem.target)


def _airy() -> tuple[str, ...]:
    systems = Systems()
    radii = systems.salpeter.mesh.radii / systems.massless.natural_scales().length
    results = {}

    def ours() -> None:
        table = compute_table(0)
        results["ours"] = [table.precise(rho) for rho in radii]

    def by_quadrature(rho: float) -> Any:
        return mpmath.quad(lambda q: mpmath.sin(q * rho) * mpmath.airyai(q + zero), [0, 7, 14, 24])

    with mpmath.workdps(25):
        zero = mpmath.airyaizero(1)
        (our_time,) = seconds(ours, repeats=3)
        (their_time,) = seconds(lambda: results.update(theirs=list(map(by_quadrature, radii))), repeats=1)
        _require(max(abs(a - b) for a, b in zip(*results.values(), strict=True)) < 1e-24, "The integrals")
    return _row("The 30 Airy integrals of Fig. 5", our_time, "mpmath.quad", their_time, "100 times faster")


def _scans() -> Iterator[tuple[str, ...]]:
    systems = Systems()
    by_ratio = {}
    for name, trial in {
        "oscillator": systems.oscillator["2S"],
        "Coulomb": systems.coulomb[30],
        "Yamaguchi": systems.yamaguchi,
        "Salpeter": systems.salpeter,
    }.items():
        scales = trial.mesh.scale * np.linspace(0.3, 2, 1000)
        r = np.outer(scales, trial.mesh.x)
        times = seconds(
            lambda t=trial, h=scales: scan(t.state, t.model.kinematics(), t.model.potential, t.points, h),
            lambda t=trial, r=r: t.model.u(r),
            repeats=200,
        )
        row = _row(f"A scan of 1000 h, {name}", times[0], "u alone", times[1], "at most 3 times as long")
        by_ratio[times[0] / times[1]] = row
    yield by_ratio[max(by_ratio)]  # the slowest stands for all


def _long_tables() -> tuple[str, ...]:
    times, peaks = [], []
    with TemporaryDirectory() as folder:
        for count in 1000, 10_000, 100_000:
            r, path = np.linspace(0, 6, count), Path(folder, f"{count}.txt")
            np.savetxt(path, np.column_stack([r, r * np.exp(-(r**2) / 2)]), fmt="%.10e", header="r u")
            case = {
                "kinematics": {"kind": "nonrelativistic", "mu": 1},
                "state": {"file": path, "energy": 1.5},
            }
            times += seconds(lambda case=case: eqpot.run_case(case), repeats=1)
            tracemalloc.start()
            eqpot.run_case(case)
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
    return (
        "A table of 100,000 rows",
        f"{times[2]:.1f} s, {peaks[2]:.0f} MB",
        f"10,000 rows: {times[1]:.1f} s, {peaks[1]:.0f} MB",
        f"{times[2] / times[1]:.1f} times as long, {peaks[2] / peaks[1]:.1f} times the memory",
        "about 10",
    )


def _momentum_tables() -> Iterator[tuple[str, ...]]:
    x = np.linspace(0, 6, 3001)[1:]
    noise = np.random.default_rng(0).normal(0, 0.003, len(x))

    def invert(in_p: bool, **more: Any) -> None:
        values = np.exp(-(x**2) / 2) * (1 if in_p else x) + noise
        columns = {"p": 1, "phi": 2, "error": 3} if in_p else {"r": 1, "u": 2, "error": 3}
        state = {"data": np.column_stack([x, values, 0.003 + 0 * x]), "columns": columns, "energy": 1.5}
        case = {"kinematics": {"kind": "nonrelativistic", "mu": 1}, "state": state}
        table = eqpot.run_case(case | more).table.query("trusted")
        _require(np.median(np.abs(table.V - table.r**2 / 2) / table.V_err) < 2, "A table and its oscillator")

    times = seconds(lambda: invert(True), lambda: invert(False), repeats=3, clock=time.process_time)
    yield _row(
        "A momentum table of 3,000 rows", times[0], "the same in r", times[1], "at most 3 times as long"
    )
    tracemalloc.start()
    invert(True, radii={"from": 0.1, "to": 4, "count": 20_000})
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    yield "The same at 20,000 radii", f"{peak:.0f} MB", "", "", "under 500 MB"


def _cancelling_formula() -> tuple[str, ...]:
    def invert(u: str) -> None:
        case = {
            "kinematics": {"kind": "nonrelativistic", "mu": 1},
            "state": {"u": u, "energy": -2},
            "radii": {"from": 0.1, "to": 25},
        }
        table = eqpot.run_case(case).table
        _require(np.allclose(table.V, -6 / np.cosh(table.r) ** 2, rtol=0, atol=1e-10), f"{u} and its well")

    cancelling, sound = "tanh(r)*(1 - tanh(r)^2)", "tanh(r)/cosh(r)^2"
    times = seconds(lambda: invert(cancelling), lambda: invert(sound), repeats=3, clock=time.process_time)
    return _row(f"The state {cancelling}", times[0], sound, times[1], "at most 30 times as long")


def _compressed_lattice() -> tuple[str, ...]:
    psi = np.random.default_rng(0).normal(size=(200, 24, 24, 24))
    with TemporaryDirectory() as folder:
        path = Path(folder, "psi.h5")
        with h5py.File(path, "w") as file:
            file.create_dataset("psi", data=psi, chunks=(len(psi), 6, 6, 6), compression="gzip")

        def ours() -> Any:
            return list(Cubes([path], None, None))

        def whole() -> Any:
            with h5py.File(path) as file:
                return file["psi"][()]

        _require(np.array_equal(ours(), psi), "The cubes")
        times = seconds(ours, whole, repeats=3, clock=time.process_time)
    work = "A compressed lattice whose chunks span 200 configurations"
    return _row(work, times[0], "one whole read", times[1], "at most 3 times as long")


def rows() -> Iterator[tuple[str, ...]]:
    try:
        yield from (_mesh(100), *map(_levels, _level_problems()))
    except ImportError as error:
        yield f"Skipped: {error.name} is missing. Install the group `peers`.", "", "", "", ""
    yield _airy()
    yield from _scans()
    yield _long_tables()
    yield from _momentum_tables()
    yield _cancelling_formula()
    yield _compressed_lattice()
