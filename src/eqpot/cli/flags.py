"""The flags of `eqpot invert`, each with the key of a case that it stands for."""

import argparse
import re
from typing import Any

from eqpot.units import ENERGIES, LENGTHS, MASSES


class Flag:
    """`key` is its dotted place in a case. With --spacing, it is `on_lattice` under `state.lattice`."""

    def __init__(
        self, name: str, key: str, explanation: str, needs: str = "", on_lattice: str = "", **options: Any
    ) -> None:
        self.name, self.needs, self.options = name, needs, {"help": explanation, **options}
        self._key, self._on_lattice = key, on_lattice

    def path(self, lattice: bool) -> tuple[str, ...]:
        key = f"state.lattice.{self._on_lattice}" if lattice and self._on_lattice else self._key
        return tuple(key.split("."))


def _pairs(text: str) -> dict[str, Any]:
    parts = re.split(r",(?![^(]*\))", text)  # a comma inside a function's brackets does not split
    texts = {name.strip(): value.strip() for name, _, value in (part.partition("=") for part in parts)}
    if len(texts) < len(parts) or "" in texts.values():
        raise argparse.ArgumentTypeError("write NAME=VALUE once for each name, with commas between")
    return {name: int(value) if value.isdecimal() else value for name, value in texts.items()}


def _grid(text: str) -> dict[str, Any]:
    grid = _pairs(text)
    if "lines" in grid:
        if not (block := re.fullmatch(r"(\d+)[-:](\d+)", str(grid["lines"]))):
            raise argparse.ArgumentTypeError("write the lines that hold r as in lines=2-49")
        grid["lines"] = [int(block[1]), int(block[2])]
    return grid


def _or_null(text: str) -> str | None:
    return None if text.lower() in ("null", "none", "inf") else text


_KINEMATICS = "nonrelativistic", "salpeter", "custom"
_SAMPLE_KINDS = "jackknife", "bootstrap", "configurations"
_UNITS = f"{', '.join(ENERGIES)}; {', '.join(LENGTHS)}"

# fmt: off
GROUPS = {
    "the state": [
        Flag("energy", "state.energy", "its energy, perhaps as '1.71 +- 0.09'; or `unknown` to get V - E",
             metavar="E"),
        Flag("energy-error", "state.energy_error", "one standard error on the energy", metavar="SIGMA"),
        Flag("l", "state.l", "its orbital angular momentum (default: 0)", metavar="L"),
        Flag("accuracy", "state.accuracy", "how far u may be from the true state, as a share of its peak",
             metavar="SHARE"),
        Flag("walls", "walls", "radii at which u is 0; either may be null",
             nargs=2, type=_or_null, metavar=("INNER", "OUTER")),
        Flag("units", "units", _UNITS, nargs=2, metavar=("ENERGY", "LENGTH")),
    ],
    "kinematics": [
        Flag("kinematics", "kinematics.kind", "default: nonrelativistic", choices=_KINEMATICS),
        Flag("mu", "kinematics.mu", "the reduced mass, if nonrelativistic", metavar="MASS"),
        Flag("m1", "kinematics.m1", "the first mass, in place of --mu", metavar="MASS"),
        Flag("m2", "kinematics.m2", "the second mass", metavar="MASS"),
        Flag("mass-unit", "units.mass", "amu, me or an energy unit (default: the energy's, if in eV to GeV)",
             choices=MASSES, metavar="UNIT"),
        Flag("T", "kinematics.T", "a custom kinetic energy, in p2", metavar="FORMULA"),
        Flag("rest-mass", "kinematics.rest_mass", "in the energy (default: for salpeter only)",
             choices=("included", "excluded")),
    ],
    "the file": [
        Flag("columns", "state.columns",
             "by number or header name: r, u or R, and error; w too for two channels; p and phi for momentum "
             "space; x, y, z and psi for a lattice", on_lattice="columns", type=_pairs, metavar="r=1,u=2"),
        Flag("lines", "state.lines", "one block of the file, counted from 1",
             type=int, nargs=2, metavar=("FIRST", "LAST")),
        Flag("grid", "state.grid",
             "for a file with no r column; also r=0.002*1.05^i,holds=u, or lines=2-49,holds=u",
             type=_grid, metavar="start=0,step=0.1,holds=u"),
        Flag("times", "state.times", "multiplies the values, as r^l does for R/r^l", metavar="FORMULA"),
        Flag("r-unit", "state.r_unit", "one unit of the file's r, such as '0.05 fm'", metavar="LENGTH"),
        Flag("p-unit", "state.p_unit", "the unit of the file's p, such as 1/fm", metavar="UNIT"),
    ],
    "correlated errors": [
        Flag("covariance", "state.covariance.file", "the covariance matrix of the values", metavar="FILE"),
        Flag("covariance-samples", "state.covariance.samples", "from how many samples it was estimated",
             needs="covariance", type=int, metavar="N"),
        Flag("samples", "state.samples.file", "resampled values, one sample a row",
             needs="sample-kind", metavar="FILE"),
        Flag("sample-kind", "state.samples.kind", "how they, or a lattice's cubes, were resampled",
             needs="samples", on_lattice="samples", choices=_SAMPLE_KINDS),
        Flag("sample-energies", "state.samples.energies", "each sample's energy",
             needs="samples", metavar="FILE"),
        Flag("configurations", "state.samples.configurations", "how many measurements a bootstrap drew from",
             needs="samples", on_lattice="configurations", type=int, metavar="N"),
    ],
    "a lattice": [
        Flag("spacing", "state.lattice.spacing", "FILE, which may be a quoted glob, holds cubes this fine",
             metavar="LENGTH"),
        Flag("dataset", "state.lattice.dataset", "the array inside an HDF5 file",
             needs="spacing", metavar="NAME"),
        Flag("laplacian", "state.lattice.laplacian", "default: nearest",
             needs="spacing", choices=("nearest", "improved", "spectral")),
        Flag("bin", "state.lattice.bin", "average so many neighbouring configurations first",
             needs="spacing", type=int, metavar="N"),
        Flag("before", "state.lattice.before", "the correlator one time step earlier, in place of --energy",
             needs="spacing", metavar="FILE"),
        Flag("after", "state.lattice.after", "and one step later", needs="spacing", metavar="FILE"),
        Flag("time-step", "state.lattice.time_step", "default: the spacing",
             needs="spacing", metavar="LENGTH"),
    ],
    "the result": [
        Flag("fit", "fit.potential", "a form of V(r) to fit to the data", needs="start", metavar="FORMULA"),
        Flag("start", "fit.start", "its parameters, with first guesses",
             needs="fit", type=_pairs, metavar="a=0.2,k=0.4"),
        Flag("window", "fit.window", "the only radii at which the form is claimed",
             needs="fit", nargs=2, type=_or_null, metavar=("FROM", "TO")),
        Flag("reference", "potential", "a V(r) to compare with; the inversion never sees it",
             metavar="FORMULA"),
        Flag("radii", "radii", "where to give V (default: the file's radii)",
             nargs=3, metavar=("FROM", "TO", "COUNT")),
    ],
}
# fmt: on
FLAGS = {flag.name: flag for group in GROUPS.values() for flag in group}
