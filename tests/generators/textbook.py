"""The catalogue's potentials, solved from a config and as Python functions, and inverted again."""

from dataclasses import dataclass

import numpy as np

import eqpot
from tests.generators.catalogue import Problem

TARGET = 1e-9


@dataclass(frozen=True)
class Score:
    """V is judged where |u| is over 1e-3 of its peak, and its error is scaled."""

    energy_errors: tuple[float, float, float]  # relative: from the config, `solve` and `energy_levels`
    trusted: float
    error: float  # the largest on a trusted row
    covered: float


def score(problem: Problem) -> Score:
    try:
        result = eqpot.run_case(problem.case())
        levels = eqpot.energy_levels(
            problem.kinematics, problem.potential, count=problem.n + 1, **problem.options
        )
        energies = result.summary["energies"][0], problem.solve().energy, levels[-1]
    except eqpot.InputError:
        return Score((np.inf,) * 3, 0.0, np.inf, 0.0)
    table = result.table[result.table.u.abs() > 1e-3 * result.table.u.abs().max()]
    trusted = table[table.trusted]
    error = (trusted.V - trusted.V_exact).abs()
    scale = result.potential.scale(result.table.V_exact)[trusted.index]
    return Score(
        tuple(abs(energy / problem.energy - 1) for energy in energies),
        len(trusted) / len(table),
        float((error / scale).max()),
        float((error <= trusted.V_err).mean()),
    )
