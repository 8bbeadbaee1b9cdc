"""The tables behind the report's account of the paper."""

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.exact.state import ExactState, invert_state
from eqpot.inversion.invert import invert_states
from eqpot.paper import TABLES
from eqpot.paper.claims import claims_table
from eqpot.paper.systems import Systems
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.scattering import phase_shifts
from eqpot.potential.tail import match_tail
from eqpot.results.files import Files

_ENERGIES = np.r_[0.1, 0.2, 0.5, 1, 1.5, 2:10, 10:20:2, 20:201:5]  # MeV, in the centre of mass


def mesh_errors(systems: Systems) -> dict[str, list[object]]:
    """Return the relative error of Eq. (11) at every mesh point."""
    trials = {
        **{("Oscillator", label): systems.oscillator[label] for label in ("2S", "1D", "4S")},
        **{("Coulomb", f"N = {points}"): trial for points, trial in systems.coulomb.items()},
        ("Yamaguchi", "exact E"): systems.yamaguchi,
        ("Yamaguchi", "printed E"): systems.yamaguchi_as_printed,
        ("Salpeter", "1S"): systems.salpeter,
    }
    rows = [
        (*names, i, float(percent))
        for names, trial in trials.items()
        for i, percent in enumerate(trial.percent, 1)
    ]
    names = "system", "trial", "i", "error_percent"
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def salpeter_tail(systems: Systems) -> dict[str, Array]:
    """Return Fig. 5's mesh points by both methods, in its dimensionless variables."""
    trial, scales = systems.salpeter, systems.massless.natural_scales()
    automatic = invert_state(trial.state, trial.model.kinematics(), trial.mesh.radii)
    potentials = {
        "V_exact": trial.exact,
        "V_paper": trial.exact + trial.errors,
        "V_auto": automatic.V,
        "V_auto_err": automatic.V_err,
        "error_scale": automatic.scale(trial.exact),
    }
    return {"r": trial.mesh.radii / scales.length} | {
        name: np.divide(values, scales.energy) for name, values in potentials.items()
    }


def yamaguchi_phase_shifts(systems: Systems) -> dict[str, Array]:
    """The S wave of the nonlocal force, and of the local potential that is recovered from its bound state."""
    model, given = systems.deuteron, [ExactState(systems.yamaguchi.state)]
    recovered = invert_states(given, model.kinematics(), systems.yamaguchi.mesh.radii).curve
    local = Hamiltonian(model.kinematics(), match_tail(recovered, np.zeros_like).curve, None, 0)
    return {
        "energy_MeV": _ENERGIES,
        "nonlocal_degrees": phase_shifts(model.hamiltonian(0), _ENERGIES / 1e3),
        "local_degrees": phase_shifts(local, _ENERGIES / 1e3),
    }


def yamaguchi_reach(systems: Systems) -> dict[str, Array]:
    """R / R(0) at the mesh points, and the same without its 1/r, which is what Eq. (28) sets to 1e-3."""
    model, r = systems.deuteron, systems.yamaguchi.mesh.radii
    without = model.u(r) / (model.beta - model.alpha)  # R(0) = beta - alpha, in GeV
    return {"r_per_GeV": r, "R_over_R0": without / r, "u_over_R0_per_GeV": without}


def paper_tables() -> Files:
    systems = Systems()
    tables = claims_table, mesh_errors, salpeter_tail, yamaguchi_phase_shifts, yamaguchi_reach
    return {file: table(systems) for file, table in zip(TABLES, tables, strict=True)}
