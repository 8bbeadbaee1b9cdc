"""A case's folder of results, of this release or an earlier one."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from pandas import DataFrame, read_csv

from eqpot import layout
from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MIN_ROWS
from eqpot.physics.state import State, tabulated_state
from eqpot.potential.curve import Curve, curve_through, holes_in
from eqpot.potential.potential import Misfit, Potential
from eqpot.potential.storage import from_arrays
from eqpot.results.files import Files, read_arrays, read_json
from eqpot.results.ownership import is_edited, is_own
from eqpot.results.signatures import is_blank
from eqpot.results.summary import Summary
from eqpot.uncertainty.error_source import DATA, METHOD
from eqpot.uncertainty.numbers import SIDES
from eqpot.uncertainty.uncertain import (
    ErrorModes,
    Uncertain,
    from_labelled,
    rescaled_modes,
    smooth_modes,
    stacked,
    standard_error,
)
from eqpot.units import Units


def _read_table(path: Path) -> DataFrame:
    table = read_csv(path, keep_default_na=False, na_values="")
    # The parser of pandas 2 may miss a number's last bit, and Python's own does not.
    numbers = list(table.select_dtypes(float))
    table[numbers] = read_csv(path, usecols=numbers, dtype=object).astype(float)
    if "assumes" in table:
        table["assumes"] = table["assumes"].astype(object).fillna("").astype(str)
    return table


_READERS: dict[str, Callable[[Path], Any]] = {
    ".csv": _read_table,
    ".json": read_json,
    ".npy": np.load,
    ".npz": read_arrays,
}


def read_folder(folder: Path) -> Files:
    """Return the files of the result in a folder. One that eqpot did not write is passed over."""
    files: Files = {}
    for path in (folder / name for name in layout.ALL):
        try:
            files |= {path.name: _READERS[path.suffix](path)} if is_own(path) and not is_blank(path) else {}
        except (OSError, ValueError, EOFError, BadZipFile) as error:
            raise InputError(f"{path} cannot be read ({error}). Run the case again.") from None
        if path.name not in files and is_edited(path):
            raise InputError(
                f"{path} has been changed since eqpot wrote it. Move it away, and run the case again."
            )
    for name in layout.POTENTIAL, layout.SUMMARY, layout.CURVES:
        if name not in files:
            raise InputError(
                f"{folder} has no {name} of eqpot's. Name the folder of one case, as results/cases/NAME is."
            )
    return files


def _as_columns(table: DataFrame) -> dict[str, Any]:
    """Return plain columns, with n as whole numbers. pandas makes them floats once one is missing."""
    columns = {name: table[name] for name in table}
    if "n" in table:
        columns["n"] = [None if n is None or np.isnan(n) else int(n) for n in table["n"]]
    return columns


def without_frames(files: Files) -> Files:
    """Return the files with plain columns for each DataFrame, as the writer takes them."""
    return {name: _as_columns(own) if name.endswith(".csv") else own for name, own in files.items()}


def _errors_of(table: DataFrame, files: Files, summary: Summary, state: State) -> ErrorModes:
    """Return V's error modes. Format 2 and earlier kept only their size, and a lattice's samples."""
    V_err, stored, samples = (
        table["V_err"].to_numpy(),
        from_labelled(files.get(layout.ERRORS, {})),
        files.get(layout.SAMPLES),
    )
    if stored and (sizes := standard_error(stacked(stored))).shape == V_err.shape:
        known = np.isfinite(V_err)
        if np.allclose(sizes[known], V_err[known], rtol=1e-9, atol=0):
            return dict(stored)
    if samples is not None and len(samples) > 1:
        return {DATA: rescaled_modes(samples - samples.mean(axis=0), V_err)}
    return {
        DATA if summary.tables else METHOD: smooth_modes(table["r"].to_numpy(), V_err, state.extent.width)
    }


def _curve_of(potential: Potential, draws: Mapping[str, Array], floor: float) -> Curve | None:
    if "deviations" in draws:  # format 2 kept draws of V, where there were predictions
        return replace(
            Curve.from_arrays(draws), modes={DATA: draws["deviations"] / np.sqrt(len(draws["deviations"]))}
        )
    rows = potential.at(potential.trusted & (potential.r > 0) & np.isfinite(potential.V + potential.V_err))
    if len(np.unique(rows.r)) < MIN_ROWS:
        return None
    curve = curve_through(rows.r, rows.V, rows.V_err, rows.estimate.modes)
    return replace(
        curve,
        walls=potential.states[0].walls,
        floor=floor,
        kinetic=potential.mean_kinetic,
        holes=holes_in(potential.r, potential.trusted),
        on_lattice=potential.on_lattice,
    )


def _with_variants(potential: Potential, draws: Mapping[str, Array], floor: float) -> Potential:
    """Rebuild V at each uncertain number's moved values, since a mass also acts on predictions through T."""
    numbers = {source: rows for source, rows in potential.estimate.modes.items() if source.is_number}
    others = {source: rows for source, rows in potential.estimate.modes.items() if not source.is_number}

    def moved_by(change: Array | float) -> Potential:
        own = replace(potential, estimate=Uncertain(potential.V + change, others))
        return replace(own, stored_curve=_curve_of(own, draws, floor))

    return moved_by(0.0).with_variants(
        {
            (source, side): moved_by(side * rows[0] + rows[1:].sum(axis=0) / np.sqrt(2))
            for source, rows in numbers.items()
            for side in SIDES
        }
    )


def potential_in(files: Files) -> Potential:
    """Return the whole inversion.

    Earlier formats may lack it, and give the curve through their trusted rows.
    """
    if "shared" in (draws := files.get(layout.DRAWS, {})):
        return from_arrays(draws)
    summary, curves = Summary.from_json(files[layout.SUMMARY]), files[layout.CURVES]
    table = files[layout.AUTOMATIC if summary.points and layout.AUTOMATIC in files else layout.POTENTIAL]
    r, u, V, trusted = (table[name].to_numpy() for name in ("r", "u", "V", "trusted"))
    energy, walls = summary.energies[0], (summary.walls[0] or 0.0, summary.walls[1] or np.inf)
    state = tabulated_state(curves["r"].to_numpy(), curves["u"].fillna(0).to_numpy(), energy, walls=walls)
    floor, kinetic = energy or 0.0, summary.mean_kinetic_energy or 0.0
    if summary.rest_mass == "included" and trusted.any():  # the files do not say how much, but E = <V> + K
        floor = float(np.average(V[trusted], weights=u[trusted] ** 2 + 1e-300)) + kinetic
    potential = Potential(
        r=r,
        u=u,
        estimate=Uncertain(V, _errors_of(table, files, summary, state)),
        determined=trusted,
        needs_narrow_band=False,
        energy=energy,
        rest=(energy or 0.0) - floor,
        mean_kinetic=kinetic,
        peak=float(np.nanmax(np.abs(u))),
        method=summary.method,
        states=(state,),
        warnings=tuple(summary.warnings),
        misfit=None if summary.chi2_per_point is None else Misfit(summary.chi2_per_point, 1),
        columns={
            name: table[name].to_numpy() for name in ("x", "y", "z", "w", "V_T", "V_T_err") if name in table
        },
        on_lattice="x" in table,
        systematic=table["V_sys"].to_numpy()[None] if "V_sys" in table else None,
        units=Units(**asdict(summary.units) | {"mass": summary.units.mass or summary.units.energy}),
    )
    return _with_variants(potential, draws, floor)
