"""The tables that a potential is written as, beside its reference."""

from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.fitting.form import FittedForm
from eqpot.inversion.input_state import InputState
from eqpot.inversion.tables.invert import is_precise
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Potential
from eqpot.results.files import Columns
from eqpot.uncertainty.uncertain import standard_error


def values_of(function: Radial | None, r: Array) -> Array:
    """Return a function's values, with NaN where it has none or where there is no function."""
    values = np.full(r.shape, np.nan) if function is None else sample(function, r)
    return np.where(np.isfinite(values), values, np.nan)


def potential_table(potential: Potential, reference: Radial | None) -> Columns:
    """Return the columns of potential.csv."""
    columns = {name: getattr(potential, name) for name in ("r", "u", "V", "V_err", "trusted")}
    columns["V_exact"] = values_of(reference, potential.r)
    for k, alone in enumerate(potential.alone, 1):
        # These have no column to say where they are trusted, so they are left empty where they are not.
        columns |= {f"u_{k}": alone.u, f"V_{k}": np.where(alone.trusted, alone.V, np.nan)}
    systematic = {} if potential.systematic is None else {"V_sys": standard_error(potential.systematic)}
    return columns | dict(potential.columns) | systematic


def shifted_onto(reference: Radial, curve: Potential) -> Radial | None:
    """Return the reference less the energy that best suits a V - E, or None if nothing is trusted."""
    offsets = values_of(reference, curve.r) - curve.V
    usable = curve.trusted & np.isfinite(offsets)
    if not usable.any():
        return None
    energy = np.average(
        offsets[usable], weights=(curve.shape_error[usable].min() / curve.shape_error[usable]) ** 2
    )
    return lambda r: reference(r) - energy


def residuals_table(
    inputs: Sequence[InputState], potential: Potential, fit: FittedForm | None, kinematics: Kinematics
) -> Columns:
    """Return each table beside the states of the inversion and of the fitted form, normalised alike."""
    hbarc = kinematics.hbarc
    parts, waves = [], [wave for given in inputs for wave in given.waves]
    for k, (given, free) in enumerate(zip(waves, potential.states, strict=True)):
        if table := given.table:
            in_r, wave = table.axis == "r", table.wave
            # By Parseval, the integral of k^2 phi^2 is pi/2 times that of u^2. The file has p = hbarc k.
            norm = free.extent.norm * (1.0 if in_r else np.sqrt(np.pi / 2 * hbarc**3))
            # Each pull is in the error that its chi^2 has used. A forward fit allows for more than the noise.
            of_fits = np.hypot(table.sigma, np.hypot(table.accuracy, table.least_noise))
            error = table.sigma if is_precise(table, kinematics) else of_fits
            part = {
                "state": np.full(len(table.x), k + 1),
                table.axis: table.x * (1.0 if in_r else hbarc),
                wave: table.values / norm,
                "error": error / abs(norm),
            }
            states = {(f"{wave}_fitted", "pull"): (free, error)}
            if fit and fit.states:
                states[f"{wave}_form", "pull_form"] = fit.states[k], of_fits
            for (name, pull), (state, sigma) in states.items():
                smooth = table.predicted(state.function)
                part |= {name: smooth / norm, pull: np.sign(norm) * (table.values - smooth) / sigma}
            parts.append(part)
    # The file has one axis, so tables in momentum space give way to those in r.
    parts = [part for part in parts if "r" in part] or parts
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def curves_table(
    potential: Potential, reach: float, reference: Radial | None, fitted: Radial | None
) -> Columns:
    """Return smooth curves on a dense grid, for drawing."""
    state = potential.states[0]
    body = min(state.extent.last, reach)
    r = np.unique(
        [
            *np.geomspace(body / 1e4, body / 50, 60),
            *np.linspace(0, body, 400)[1:],
            *np.linspace(body, reach, 200),
            *(
                potential.r if potential.on_lattice else ()
            ),  # so that each site can be compared with the curves
        ]
    )
    return {"r": r, "u": state.u(r), "V_exact": values_of(reference, r), "V_fit": values_of(fitted, r)}
