"""Each claim of the paper beside the value computed for it, and the rules that give its verdict."""

from collections.abc import Iterator
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple

import numpy as np

from eqpot.inversion.lagrange_mesh import DELTA_POINTS
from eqpot.paper.systems import PRINTED_DEUTERON_ENERGY, Replication, Systems
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.models.yamaguchi import EPSILON

REPRODUCED, CLOSE, NOT_REPRODUCED = "reproduced", "close", "not reproduced"
SWAPPED, SLIP = "swapped in the text", "slip in the text"


def holds(statement: object) -> str:
    return REPRODUCED if statement else NOT_REPRODUCED


def against_print(*pairs: tuple[float, str]) -> str:
    """Judge values as reproduced if they round or truncate to the printed digits, and close within 10 %."""
    if all(
        Decimal(printed) in _shortened(value, Decimal(printed).as_tuple().exponent)
        for value, printed in pairs
    ):
        return REPRODUCED
    return CLOSE if all(abs(value / float(printed) - 1) < 0.1 for value, printed in pairs) else NOT_REPRODUCED


def _shortened(value: float, exponent: int | str) -> list[Decimal]:
    unit = Decimal(f"1e{exponent}")
    return [(Decimal(value) / unit).to_integral_value(way) * unit for way in (ROUND_HALF_UP, ROUND_DOWN)]


class Claim(NamedTuple):
    id: str
    claim: str
    paper: str
    computed: str
    verdict: str
    note: str = ""


def _window(trial: Replication) -> tuple[float, float]:
    """Return the stretch of h around the rule's value in which delta is under 1 %."""
    scales = trial.mesh.scale * np.linspace(0.2, 3, 2801)
    failures_so_far = np.cumsum(~(trial.deltas(scales) < 1))
    stretch = scales[failures_so_far == failures_so_far[np.searchsorted(scales, trial.mesh.scale)]][1:]
    return (stretch[0], stretch[-1]) if stretch.size else (np.nan, np.nan)


def _oscillator(systems: Systems) -> Iterator[Claim]:
    trials = systems.oscillator
    h, delta = trials["2S"].mesh.scale, trials["2S"].delta
    yield Claim(
        "oscillator_h",
        "Oscillator 2S: h from Eq. (17), in 1/GeV",
        "0.098",
        f"{h:.5g}",
        against_print((h, "0.098")),
        "The paper truncates it.",
    )
    yield Claim(
        "oscillator_delta",
        "Oscillator 2S: delta",
        "2.1e-3 %",
        f"{delta:.4e} %",
        against_print((delta, "2.1e-3")),
        "With h unrounded.",
    )
    shown = {label: trials[label] for label in ("1S", "1P", "2S")}
    yield Claim(
        "fig2_rule",
        "Fig. 2: the rule's h gives delta under 1 %",
        "under 1 %",
        ", ".join(f"{label} {trial.delta:.4g} %" for label, trial in shown.items()),
        holds(all(trial.delta < 1 for trial in shown.values())),
    )
    windows = {label: _window(trial) for label, trial in shown.items()}
    yield Claim(
        "fig2_window",
        "Fig. 2: delta is under 1 % over a wide window in h",
        "a rather large interval",
        ", ".join(f"{label} {low:.3f} to {high:.3f}" for label, (low, high) in windows.items()),
        holds(all(high > 1.5 * low for low, high in windows.values())),
        "In 1/GeV. A window counts as wide if it spans a factor of 1.5.",
    )
    yield Claim(
        "oscillator_other_states",
        "Oscillator: delta is always under 1 % for other states",
        "under 1 %",
        ", ".join(f"{label} {trials[label].delta:.4g} %" for label in ("1D", "4S")),
        holds(all(trial.delta < 1 for trial in trials.values())),
        f"It holds for the three states of Fig. 2. For 4S the rule's mesh runs too far into the tail: u is "
        f"{trials['4S'].u_at_worst:.0e} of its peak at i = {trials['4S'].worst_point}, and Eq. (11) "
        f"divides by it. For 1D the error is at i = {trials['1D'].worst_point}, "
        "where u and V are both almost 0.",
    )


def _coulomb(systems: Systems) -> Iterator[Claim]:
    coarse, fine = systems.coulomb[30], systems.coulomb[100]
    yield Claim(
        "coulomb_h",
        "Coulomb: h for N = 30 and 100, in 1/GeV",
        "1.3, 0.37",
        f"{coarse.mesh.scale:.6g}, {fine.mesh.scale:.6g}",
        against_print((coarse.mesh.scale, "1.3"), (fine.mesh.scale, "0.37")),
    )
    yield Claim(
        "coulomb_delta_30",
        "Coulomb: delta for N = 30",
        "1.4e-5 %",
        f"{coarse.delta:.3e} %",
        against_print((coarse.delta, "1.4e-5")),
        f"An h that is 0.3 % smaller gives {coarse.deltas(np.array([0.997 * coarse.mesh.scale]))[0]:.1e} %.",
    )
    yield Claim(
        "coulomb_delta_100",
        "Coulomb: delta for N = 100",
        "0.7 %",
        f"{fine.delta:.4g} %",
        against_print((fine.delta, "0.7")),
    )
    near, far = fine.mesh.radii[2], coarse.mesh.radii[2]
    swapped = against_print((far, "0.811"), (near, "0.068")) == REPRODUCED
    yield Claim(
        "coulomb_third_point",
        "Coulomb: h x_3 for N = 100 and 30, in 1/GeV",
        "0.811, 0.068",
        f"{near:.4f}, {far:.4f}",
        SWAPPED if swapped else against_print((near, "0.811"), (far, "0.068")),
        "Each printed number belongs to the other N.",
    )
    yield Claim(
        "coulomb_error_origin",
        "Coulomb: the larger error for N = 100 comes from near r = 0",
        "at i = 3",
        f"largest at i = {fine.worst_point}; {abs(fine.percent[2]):.0e} % at i = 3",
        holds(fine.worst_point <= fine.points // 10),
        f"The error comes from the other end: the tail, where u is {fine.u_at_worst:.0e} of its peak. "
        "Near 0 would mean the first tenth of the points.",
    )
    factors = np.arange(200, 1501) / 100
    deltas = dict(zip(factors, coarse.deltas(coarse.mesh.scale * factors / 15), strict=True))
    failing = [factor for factor, delta in deltas.items() if delta > 1]
    yield Claim(
        "coulomb_factor",
        "Coulomb: a factor under 15 in Eq. (21) can give delta over 1 %",
        "over 1 %",
        f"{deltas[10]:.2g} % at 10, {deltas[4]:#.2g} % at 4",
        holds(failing),
        f"Only below a factor of about {max(failing, default=0):.1f}.",
    )


def _yamaguchi(systems: Systems) -> Iterator[Claim]:
    model, trial, printed = systems.deuteron, systems.yamaguchi, systems.yamaguchi_as_printed
    yield Claim(
        "yamaguchi_energy",
        "Yamaguchi: the energy",
        "E = -2.225 MeV",
        f"E = {1e3 * model.energy():.5g} MeV",
        against_print((1e3 * model.energy(), "-2.225")),
        f"The printed alpha is rounded: {(-2 * model.mu * PRINTED_DEUTERON_ENERGY) ** 0.5:.4g} GeV gives it.",
    )
    yield Claim(
        "yamaguchi_h",
        "Yamaguchi: h from Eq. (28), in 1/GeV",
        "1.8",
        f"{trial.mesh.scale:.5g}",
        against_print((trial.mesh.scale, "1.8")),
    )
    last = trial.mesh.radii[-1]
    ratio = model.u(last) / last / (model.beta - model.alpha)
    yield Claim(
        "yamaguchi_rule",
        "Yamaguchi: Eq. (28) gives R(h x_N) / R(0) = 1e-3",
        "1e-3",
        f"{ratio:.1e}",
        against_print((ratio, f"{EPSILON:.0e}")),
        "Eq. (28) leaves out the 1/r of R. That does no harm: the mesh reaches further than was meant.",
    )
    yield Claim(
        "yamaguchi_delta",
        "Yamaguchi: delta",
        "0.31 %",
        f"{trial.delta:.2e} % with the exact E, {printed.delta:.2e} % with the printed E",
        max((against_print((each.delta, "0.31")) for each in (trial, printed)), key=NOT_REPRODUCED.__ne__),
        f"Eq. (12) divides by a potential of {abs(trial.exact[trial.worst_point - 1]):.0e} GeV at "
        f"i = {trial.worst_point}. The curve itself is right: with the exact E it is within "
        f"{1e3 * np.abs(trial.errors[DELTA_POINTS]).max():.2g} MeV at every point that delta counts.",
    )


def _salpeter(systems: Systems) -> Iterator[Claim]:
    model, trial = systems.massless, systems.salpeter
    scaled_h = trial.mesh.scale / model.natural_scales().length
    yield Claim(
        "salpeter_h",
        "Salpeter: (Omega/2)^(1/3) h from Eq. (33)",
        "0.034",
        f"{scaled_h:.5g}",
        against_print((scaled_h, "0.034")),
    )
    yield Claim(
        "salpeter_delta",
        "Salpeter: delta",
        "3.1 %",
        f"{trial.delta:.4g} %, at i = {trial.worst_point}",
        against_print((trial.delta, "3.1")),
        f"Eq. (12) divides by a potential of {trial.exact[trial.worst_point - 1]:.0e} GeV, close to r = 0. "
        f"The printed value matches the error at i = N - 3, which is {abs(trial.percent[-4]):.4g} %.",
    )
    yield Claim(
        "salpeter_tail",
        "Salpeter: the last points are too low",
        "too low",
        "the last three: " + ", ".join(f"{percent:.1f} %" for percent in trial.percent[-3:]),
        holds((trial.percent[-3:] < -1).all()),
        "Too low means by over 1 %. The automatic mesh cures it.",
    )
    level = Hamiltonian(model.kinematics(), model.potential, None, 0).level(trial.mesh, 0)
    ratios = np.abs(level.u(trial.mesh.radii) / trial.state.u(trial.mesh.radii))[-3:]
    yield Claim(
        "salpeter_mesh_solution",
        "Salpeter: the mesh solution falls faster than the exact one",
        "faster",
        "their ratio at the last three points: " + ", ".join(f"{ratio:.2f}" for ratio in ratios),
        holds((np.diff([1, *ratios]) < 0).all()),
    )


def _mean_square_radius_error(model: Any) -> float:
    """Compare the model's formula for <r^2> with Gauss-Legendre quadrature in r = size t / (1 - t)."""
    nodes, weights = np.polynomial.legendre.leggauss(150)
    t, formula = (nodes + 1) / 2, model.mean_square_radius()
    r = formula**0.5 * t / (1 - t)
    density = weights * (model.u(r) / (1 - t)) ** 2
    return abs(density @ r**2 / density.sum() / formula - 1)


def _general(systems: Systems) -> Iterator[Claim]:
    trials = *systems.oscillator.values(), systems.coulomb[30], systems.salpeter
    error = max(_mean_square_radius_error(trial.model) for trial in trials)
    yield Claim(
        "mean_square_radii",
        "The formulas for the mean of r^2: oscillator, Coulomb and Salpeter",
        "exact",
        f"within {max(error, np.finfo(float).eps):.0e} of quadrature",
        holds(error < 1e-10),
        "They must agree to 1e-10.",
    )
    printed = "1.4e-5", "0.7"
    by_equation = [trial.delta for trial in systems.coulomb.values()]
    by_text = [np.abs(trial.percent[2:-2]).max() for trial in systems.coulomb.values()]
    verdict = against_print(*zip(by_text, printed, strict=True))
    equation_fits = against_print(*zip(by_equation, printed, strict=True)) != NOT_REPRODUCED
    yield Claim(
        "delta_range",
        "delta leaves out the first two and the last two points",
        "two at each end",
        "for Coulomb, delta would be {:.2g} % and {:.2g} %".format(*by_text),
        SLIP if verdict == NOT_REPRODUCED and equation_fits else verdict,
        "Eq. (12) leaves out the last three, and the printed Coulomb values follow the equation.",
    )


def claims_table(systems: Systems) -> dict[str, list[str]]:
    """Return the columns of claims.csv, in which `system` names the model that a claim is about."""
    groups = {
        "oscillator": _oscillator,
        "coulomb": _coulomb,
        "yamaguchi": _yamaguchi,
        "salpeter_airy": _salpeter,
        "general": _general,
    }
    rows = [claim._asdict() | {"system": name} for name, group in groups.items() for claim in group(systems)]
    return {column: [row[column] for row in rows] for column in rows[0]}
