"""Whether trusted numbers are as good as their errors say, over kinds of state, wells and noise.

A seed fixes one synthetic case. It is run as a user would run it, and every trusted number is judged: the
rows of V, the norm, the fitted values, and the predictions of the potential and of the fitted form. The
states and the true values come from `integrator`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.special import spherical_jn

import eqpot
from eqpot.arrays import Array
from tests.generators.integrator import Level, Problem, salpeter_level
from tests.generators.wells import HALVES

QUANTITIES = {
    "Values of V": ("rows",),
    "Fitted values": ("fitted",),
    "Norms": ("norm",),
    "Levels": ("energy", "R0_squared"),
    "Radii": ("rms_radius",),
    "ANCs": ("anc", "anc_as_given"),
    "Phase shifts": ("phase_shift",),
    "Scattering lengths": ("scattering_length",),
    "Effective ranges": ("effective_range",),
    "Matrix elements": ("inverse_r", "dipole", "capture"),
    "Resonances": ("resonance_energy", "resonance_width"),
}
KINDS = "table in r", "table in p", "Salpeter table", "table in r", "formula with accuracy"
NOISES = "additive", "relative", "histogram", "correlated", "rounded", "additive"
_SAMPLES = 60
# Relative, and 2e-5 for the rest. It matters only for a form that is fitted to a table with five digits.
_INTEGRATOR_ERROR = {"scattering_length": 1e-3, "effective_range": 1e-3}


@dataclass
class Trial:
    """`pulls` has the distance of each trusted number from the truth, in its errors, by quantity."""

    seed: int
    kind: str
    well: str
    noise: str
    size: float  # of the noise, over the peak
    has_tail: bool
    pulls: dict[str, Array] = field(default_factory=dict)
    trusted_phases: float = np.nan  # their share, if any were asked for
    anc_error: float = np.inf  # relative, of the inverted state's, if that is trusted
    trusted_inside: float = np.nan  # the share of the rows that are trusted, inside a step or a kink
    lost: bool = False  # no row is trusted, or the case was refused
    warnings: tuple[str, ...] = ()

    @property
    def worst(self) -> float:
        return max((float(own.max(initial=0)) for own in self.pulls.values()), default=0.0)


@dataclass(frozen=True)
class Truth:
    problem: Problem
    level: Callable[[int, int], Level | None]  # by n and l
    norm: float = 1.0
    parameters: dict[str, float] = field(default_factory=dict)

    def _matrix_element(self, name: str, n: int, l: int, at: float) -> float:
        bra, r = self.level(n, l), 50 * np.linspace(0, 1, 40001)[1:] ** 2
        ket = bra if name != "dipole" else self.level(0, 1)
        if bra is None or ket is None:
            return np.inf
        wave = self.problem.scattering_state(l + 1, at) if name == "capture" else ket.u
        return np.trapezoid(bra.u(r) * wave(r) * (1 / r if name == "inverse_r" else r), r)

    def of(self, quantity: str, n: float, l: int, at: float) -> float:
        """Infinite for a level that does not exist, since a trusted number for it is as wrong as can be."""
        if quantity in QUANTITIES["Matrix elements"]:
            return self._matrix_element(quantity, int(n), l, at)
        if np.isnan(n):
            if not self.problem.power:
                return np.inf
            if quantity == "phase_shift":
                return self.problem.phase_shift(l, at)
            return self.problem.threshold(l)[quantity == "effective_range"]
        if (level := self.level(int(n), l)) is None:
            return np.inf
        if quantity == "anc_as_given":
            return level.quantities["anc"] * np.sqrt(self.norm)
        return level.quantities.get(quantity, np.nan)


Made = tuple[Trial, dict[str, Any], Truth]


def with_noise(trial: Trial, x: Array, y: Array, folder: Path, random: np.random.Generator) -> dict[str, Any]:
    """Write the table, and return the keys that describe its errors."""
    peak, size, keys = np.abs(y).max(), trial.size, {}
    columns, formats = [x, y], ["%.12g", f"%.{round(1.5 - np.log10(size))}e"]
    if trial.noise == "correlated":
        lags = np.subtract.outer(x, x) / (0.1 * np.ptp(x))
        root = np.linalg.cholesky(0.9 * np.exp(-(lags**2) / 2) + 0.1 * np.eye(len(x)))
        waves = y + size * peak * np.sqrt(_SAMPLES) * random.standard_normal((_SAMPLES, len(x))) @ root.T
        np.savetxt(folder / "samples.txt", (waves.sum(axis=0) - waves) / (_SAMPLES - 1))
        columns, formats = [x, waves.mean(axis=0)], ["%.12g"] * 2
        keys = {"samples": {"file": "samples.txt", "kind": "jackknife"}}
    elif (
        trial.noise == "histogram"
    ):  # each hit adds the same weight, and the error is estimated from the hits
        weight = peak * (3 * size) ** 2
        hits = random.poisson(np.abs(y) / weight)
        columns, formats = [x, np.sign(y) * weight * hits, weight * np.sqrt(hits)], ["%.12g"] * 3
    elif trial.noise != "rounded":
        sigma = size * (np.full(len(x), peak) if trial.noise == "additive" else np.abs(y) + 0.02 * peak)
        columns, formats = [x, y + sigma * random.standard_normal(len(x)), sigma], ["%.12g"] * 3
    np.savetxt(folder / "table.txt", np.column_stack(columns), formats)
    roles = ("p", "phi", "error") if trial.kind == "table in p" else ("r", "u", "error")
    return keys | {"file": "table.txt", "columns": dict(zip(roles, range(1, len(columns) + 1), strict=False))}


def span(x: Array, y: Array, share: float) -> tuple[float, float]:
    return tuple(x[np.abs(y) > share * np.abs(y).max()][[0, -1]])


def _approximation(r: Array, u: Array, l: int, accuracy: float) -> tuple[str, float]:
    """A formula for u, as the shortest sum of Gaussians that is within `accuracy`; and its true error."""
    first, last = span(r, u, 0.01)
    for count in range(2, 40):
        if first > 0.2 * last:  # a shell, as in a molecule
            centres = np.linspace(0.8 * first, 1.2 * last, count)
            terms = [f"exp(-((r - {c:.6g})/{1.4 * np.ptp(centres) / count:.6g})^2)" for c in centres]
        else:
            widths = np.geomspace(last / (2 + count**1.5), last * (0.4 + count / 40), count)
            terms = [f"exp(-(r/{width:.6g})^2)" for width in widths]
        names = {"exp": np.exp, "r": r}
        basis = np.transpose([r ** (l + 1) * eval(term.replace("^", "**"), names) for term in terms])
        factors = np.linalg.lstsq(basis, u, rcond=1e-9)[0]
        if (error := np.abs(basis @ factors - u).max() / np.abs(u).max()) < accuracy:
            break
    total = " + ".join(f"({factor:.15g})*{term}" for factor, term in zip(factors, terms, strict=True))
    return f"r^{l + 1}*({total})", max(accuracy, error)


def _state(trial: Trial, level: Level, l: int, folder: Path, random: np.random.Generator) -> dict[str, Any]:
    r = np.linspace(0, 40, 4001)[1:]
    u, rows = level.u(r), int(random.choice([30, 60, 120]))
    if trial.kind == "formula with accuracy":
        formula, accuracy = _approximation(r, u, l, trial.size)
        return {"u": formula, "accuracy": accuracy}
    if trial.kind == "table in p":

        def phi(p: Array) -> Array:
            return np.sqrt(2 / np.pi) * r[0] * spherical_jn(l, np.outer(p, r)) @ (r * u)

        survey = np.geomspace(0.1, 60, 120)
        p = np.linspace(0, span(survey, phi(survey), trial.size)[1] * random.uniform(0.4, 1.3), rows + 1)[1:]
        return with_noise(trial, p, phi(p), folder, random)
    first, last = span(r, u, 0.005)
    radii = np.linspace(first if first > 0.2 * last else 0, last * random.uniform(0.8, 1.3), rows + 1)[1:]
    return with_noise(trial, radii, level.u(radii), folder, random)


def make_case(half: str, seed: int, folder: Path) -> Made:
    """The lengths of the lists share no factor, so that successive seeds go through all combinations."""
    random = np.random.default_rng(seed)
    well, kind, noise = (choices[seed % len(choices)] for choices in (HALVES[half], KINDS, NOISES))
    size = 10 ** random.uniform(-3, -2)
    if kind == "formula with accuracy":
        noise, size = "smooth", 10 ** random.uniform(-6, -1)
    trial = Trial(seed, kind, well.name, noise, size, well.power > 0 and random.random() < 0.7)

    parameters, mass = well.parameters(random), well.mass
    n, l = [(0, 0), (0, 0), (1, 0), (0, 1)][random.integers(4) if well.has_levels else 0]
    if kind == "Salpeter table":
        if well.coulomb_terms:  # they must stay under the critical strength
            mass, parameters = (
                8 * mass,
                parameters | {name: parameters[name] / 8 for name in well.coulomb_terms},
            )
        kinematics = {"kind": "salpeter", "m1": 2 * mass, "m2": 2 * mass, "rest_mass": "excluded"}
    else:
        kinematics = {"kind": "nonrelativistic", "mu": mass}
    problem = Problem(mass, well.function(parameters), power=well.power)
    salpeter = partial(salpeter_level, 2 * mass, problem.potential, not well.power)
    truth = Truth(problem, cache(salpeter if kind == "Salpeter table" else problem.level), 1.0, parameters)
    level = truth.level(n, l)
    assert level

    predict: dict[str, Any] = {"levels": [{"n": 0}, {"n": 1}, {"l": 1}]} | (
        {"tail": 0} if trial.has_tail else {}
    )
    predict["matrix_elements"] = {
        "inverse_r": {"bra": {"n": n, "l": l}, "operator": "1/r"},
        "dipole": {"bra": {"n": 0}, "ket": {"l": 1}, "operator": "r"},
    }
    if well.power and kind != "Salpeter table":
        capture = {"bra": {"n": n, "l": l}, "ket": {"l": l + 1, "energy": 0.3}, "operator": "r"}
        predict["matrix_elements"]["capture"] = capture
        predict["resonances"] = {"l": [1, 2], "below": 3 / mass**0.5}
        predict["phase_shifts"] = {"l": [0, 1], "energies": [0.05, 0.3, 2]}
    case = {
        "kinematics": kinematics,
        "parameters": parameters,
        "state": _state(trial, level, l, folder, random) | {"energy": level.energy, "l": l},
        "predict": predict,
    }
    start = {name: parameters[name] * random.uniform(0.8, 1.25) for name in list(well.ranges)[:2]}
    if "file" in case["state"]:
        case["fit"] = {"potential": well.formula, "start": start}
    return trial, case, truth


def _pulls(table: Any, truth: Truth) -> Iterator[tuple[str, float]]:
    for row in table.to_dict("records"):
        if prefixes := [prefix for prefix in ("", "fit_") if row.get(f"{prefix}trusted")]:
            is_pole = row["quantity"] in QUANTITIES["Resonances"]
            true = np.nan if is_pole else truth.of(row["quantity"], row["n"], row["l"], row["at"])
            own_error = _INTEGRATOR_ERROR.get(row["quantity"], 2e-5) * abs(row[f"{prefixes[0]}value"])
        for prefix in prefixes:
            if is_pole:  # it is judged by the true pole that is nearest to it
                pair = table.query(f"n == {row['n']} and l == {row['l']}").set_index("quantity")[
                    f"{prefix}value"
                ]
                pole = truth.problem.pole(row["l"], pair["resonance_energy"] - 0.5j * pair["resonance_width"])
                true = pole.real if row["quantity"] == "resonance_energy" else -2 * pole.imag
            miss = row[f"{prefix}value"] - true
            if row["quantity"] == "phase_shift" and np.isfinite(miss):
                miss = (miss + 90) % 180 - 90
            yield row["quantity"], abs(miss) / np.hypot(row[f"{prefix}error"], own_error)


def judge(trial: Trial, truth: Truth, result: Any) -> Trial:
    rows, table, summary = result.table.query("trusted"), result.predictions, result.summary
    pulls = [("rows", pull) for pull in np.abs(rows.V - truth.problem.potential(rows.r)) / rows.V_err]
    if summary["fit"] and not summary["fit_quality"]["rejected"]:
        found = {name: own for name, own in summary["fit"].items() if own["value"] is not None}
        pulls += [
            ("fitted", abs(own["value"] - truth.parameters[name]) / own["error"])
            for name, own in found.items()
        ]
    if not rows.empty:
        pulls.append(("norm", abs(summary["norms"][0] - truth.norm) / summary["norms_error"][0]))
    pulls += _pulls(table, truth)
    for quantity in dict(pulls):
        trial.pulls[quantity] = np.array([pull for own, pull in pulls if own == quantity and pull >= 0])
    anc = table.query("quantity == 'anc_as_given' and trusted")
    trial.anc_error = float(np.min((anc.error / anc.value).to_numpy(), initial=np.inf))
    trial.trusted_phases = table.trusted[table.quantity == "phase_shift"].mean()
    trial.trusted_inside = result.table.trusted[result.table.r < truth.problem.edge].mean()
    trial.lost, trial.warnings = rows.empty, tuple(summary["warning_kinds"])
    return trial


def run_trial(half: str, seed: int, make: Callable[[str, int, Path], Made] = make_case) -> Trial:
    with TemporaryDirectory() as folder, np.errstate(over="ignore"):
        trial, case, truth = make(half, seed, Path(folder))
        try:
            return judge(trial, truth, eqpot.run_case(case, folder))
        except eqpot.InputError as refusal:
            trial.lost, trial.warnings = True, (str(refusal),)
            return trial


def coverage(trials: list[Trial], quantities: tuple[str, ...]) -> float:
    """The share within 2 errors, with each case counting alike."""
    pulls = [np.concatenate([trial.pulls.get(name, []) for name in quantities]) for trial in trials]
    shares = [np.mean(own < 2) for own in pulls if len(own)]
    return float(np.mean(shares)) if shares else np.nan


def trusted_phases(trials: list[Trial]) -> float:
    """With `tail: 0`, for tables whose noise is 0.1 to 1 %."""
    noisy = [trial for trial in trials if trial.has_tail and trial.noise not in ("rounded", "smooth")]
    return float(np.nanmean([trial.trusted_phases for trial in noisy]))
