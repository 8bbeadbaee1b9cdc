"""`eqpot invert`: its flags become a case, which runs the same stages as the pipeline."""

import argparse
import re
import shlex
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.errors import InputError
from eqpot.notation.units import ENERGIES, LENGTHS, MASSES
from eqpot.results import wording
from eqpot.results.files import write_files
from eqpot.results.summary import Summary
from eqpot.spelling import as_key, spelled_by

_EXAMPLES = """examples:
  eqpot invert deut.wf --columns r=1,u=2 --energy -2.224574 --mu 469.4589 --units MeV fm
  eqpot invert psi.dat --columns r=1,R=2,error=3 --r-unit "0.09 fm" --energy unknown --mu 0.7
  eqpot invert u.csv --kinematics salpeter --m1 0.3 --m2 0.3 --energy 1.7 \\
      --fit "a*r - k/r + c" --start a=0.2,k=0.3,c=0

A number may carry its own unit, as in "-4.1777 eV". Without --units, energies are in GeV and
lengths in 1/GeV. For several states together, use a config: see `eqpot init`."""

# Where each flag goes in the case.
_KEYS = {
    "energy": ("state", "energy"),
    "energy_error": ("state", "energy_error"),
    "l": ("state", "l"),
    "columns": ("state", "columns"),
    "lines": ("state", "lines"),
    "grid": ("state", "grid"),
    "r_unit": ("state", "r_unit"),
    "times": ("state", "times"),
    "accuracy": ("state", "accuracy"),
    "covariance": ("state", "covariance", "file"),
    "covariance_samples": ("state", "covariance", "samples"),
    "samples": ("state", "samples", "file"),
    "sample_kind": ("state", "samples", "kind"),
    "sample_energies": ("state", "samples", "energies"),
    "configurations": ("state", "samples", "configurations"),
    "kinematics": ("kinematics", "kind"),
    **{key: ("kinematics", key) for key in ("mu", "m1", "m2", "T", "rest_mass")},
    "units": ("units",),
    "mass_unit": ("units", "mass"),
    "radii": ("radii",),
    "reference": ("potential",),
    "fit": ("fit", "potential"),
    "start": ("fit", "start"),
    "window": ("fit", "window"),
    "walls": ("walls",),
}
_NEEDS = {
    "fit": "start",
    "start": "fit",
    "window": "fit",
    "samples": "sample_kind",
    "covariance_samples": "covariance",
    **dict.fromkeys(("sample_kind", "sample_energies", "configurations"), "samples"),
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _pairs(text: str) -> dict[str, Any]:
    pairs = [part.partition("=") for part in re.split(r",(?![^(]*\))", text)]  # not in a function's brackets
    values = {name.strip(): value.strip() for name, _, value in pairs}
    if len(values) < len(pairs) or "" in values.values():
        raise argparse.ArgumentTypeError("write NAME=VALUE once for each name, with commas between")
    pairs_read: dict[str, Any] = {name: int(v) if v.isdecimal() else v for name, v in values.items()}
    if block := re.fullmatch(r"(\d+)[-:](\d+)", values.get("lines", "")):
        pairs_read["lines"] = [int(block[1]), int(block[2])]
    return pairs_read


def _or_null(text: str) -> str | None:
    return None if text.lower() in ("null", "none", "inf") else text


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "invert",
        help="turn one table into a potential and a plot, with no config",
        description="Find the potential behind a tabulated wave function, with its error at each radius.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="a text table or .npy, of u = r R or of R against r")

    add = parser.add_argument_group("the state").add_argument
    add("--energy", required=True, metavar="E", help="its energy, or `unknown` to get V - E")
    add("--energy-error", metavar="SIGMA", help="one standard error on the energy")
    add("--l", "-l", metavar="L", help="its orbital angular momentum (default: 0)")
    add("--accuracy", metavar="SHARE", help="how far u may be from the true state, as a share of its peak")
    add(
        "--walls", nargs=2, type=_or_null, metavar=("INNER", "OUTER"), help="where u is 0; either may be null"
    )
    add("--units", nargs=2, metavar=("ENERGY", "LENGTH"), help=f"{', '.join(ENERGIES)}; {', '.join(LENGTHS)}")

    add = parser.add_argument_group("kinematics").add_argument
    add("--kinematics", choices=("nonrelativistic", "salpeter", "custom"), help="default: nonrelativistic")
    add("--mu", metavar="MASS", help="the reduced mass, if nonrelativistic")
    add("--m1", metavar="MASS", help="the first mass, in place of --mu")
    add("--m2", metavar="MASS", help="the second mass")
    add(
        "--mass-unit",
        choices=MASSES,
        metavar="UNIT",
        help="amu, me or an energy unit (default: the energy's)",
    )
    add("--T", metavar="FORMULA", help="a custom kinetic energy, in p2")
    add("--rest-mass", choices=("included", "excluded"), help="in the energy (default: for salpeter only)")

    add = parser.add_argument_group("the file").add_argument
    add("--columns", type=_pairs, metavar="r=1,u=2", help="r, u or R, and error: by number or header name")
    add("--lines", type=int, nargs=2, metavar=("FIRST", "LAST"), help="one block of the file, counted from 1")
    add(
        "--grid",
        type=_pairs,
        metavar="start=0,step=0.1,holds=u",
        help="for a file with no r column; also r=0.002*1.05^i,holds=u or lines=2-49,holds=u",
    )
    add("--times", metavar="FORMULA", help="multiplies the values, as r^l does for R/r^l")
    add("--r-unit", metavar="LENGTH", help="one unit of the file's r, such as a lattice spacing")

    add = parser.add_argument_group("correlated errors").add_argument
    add("--covariance", metavar="FILE", help="the covariance matrix of the values")
    add("--covariance-samples", type=int, metavar="N", help="from how many samples it was estimated")
    add("--samples", metavar="FILE", help="resampled values, one sample a row")
    add("--sample-kind", choices=("jackknife", "bootstrap"), help="how they were resampled")
    add("--sample-energies", metavar="FILE", help="each sample's energy")
    add("--configurations", type=int, metavar="N", help="how many measurements a bootstrap drew from")

    add = parser.add_argument_group("the result").add_argument
    add("--fit", metavar="FORMULA", help="a form of V(r) to fit to the data")
    add("--start", type=_pairs, metavar="a=0.2,k=0.4", help="its parameters, with first guesses")
    add("--window", nargs=2, type=_or_null, metavar=("FROM", "TO"), help="where alone the form is claimed")
    add("--reference", metavar="FORMULA", help="a V(r) to compare with; the inversion never sees it")
    add(
        "--radii",
        nargs=3,
        metavar=("FROM", "TO", "COUNT"),
        help="where to give V (default: the file's radii)",
    )
    add("--output", "-o", type=Path, metavar="DIR", help="default: the file's name with _eqpot, here")


def with_values_attached(words: list[str]) -> list[str]:
    """argparse would take a value such as -1e-3 or -V0*exp(-r) for a flag."""
    flags, joined = set(map(_flag, _KEYS)), words[:1]
    for word in words[1:]:
        if joined[-1] in flags and re.match(r"-[^-]", word) and word not in ("-h", "-l", "-o"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _case(options: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name in _KEYS if (value := getattr(options, name)) is not None}
    for name, needed in _NEEDS.items():
        if name in given and needed not in given:
            raise InputError(f"{_flag(name)} needs {_flag(needed)} too.")
    for name, keys in ("units", ("energy", "length")), ("radii", ("from", "to", "count")):
        if name in given:
            given[name] = dict(zip(keys, given[name], strict=True))
    kind = "custom" if "T" in given else "nonrelativistic"
    case: dict[str, Any] = {"state": {"file": options.file}, "kinematics": {"kind": kind}}
    for name, value in given.items():
        *parents, last = _KEYS[name]
        mapping = case
        for key in parents:
            mapping = mapping.setdefault(key, {})
        mapping[last] = value
    return case


def _as_flag(name: str, value: Any) -> str:
    if name not in _KEYS:
        return as_key(name, value)
    if isinstance(value, dict):
        value = ",".join(f"{key}={item}" for key, item in value.items())
    words = [] if value is None else value if isinstance(value, list) else [value]
    return shlex.join([_flag(name), *map(str, words)])


def _blamed_flag(path: tuple[str | int, ...]) -> str:
    names = [name for name, keys in _KEYS.items() if keys == path[: len(keys)]]
    names = names or [name for name, keys in _KEYS.items() if keys[:-1] == path and path != ("state",)][:1]
    return f"{_flag(names[-1])}: " if names else ""


def _summary_lines(summary: Summary) -> list[str]:
    table, units = summary.tables[0], summary.units
    columns = "; ".join(f"{role}: {label}" for role, label in table.columns.items())
    lines = [
        f"Read lines {table.lines[0]} to {table.lines[1]} ({columns}), and used "
        f"{table.rows_used} of {table.rows} rows. Errors are from the {table.noise}.",
        *table.notes,
        f"{summary.quantity} is in {units.energy} and r in {units.length}, with rest masses "
        f"{summary.rest_mass}. {summary.trusted_fraction:.0%} of the radii are trusted; chi2 per point "
        f"is {wording.number(summary.chi2_per_point)}.",
    ]
    if summary.fit and summary.fit_quality:
        lines.append(wording.fit_verdict(asdict(summary.fit_quality)))
        lines += [f"  {name} = {wording.with_error(asdict(entry))}" for name, entry in summary.fit.items()]
    return lines


def run(options: argparse.Namespace) -> None:
    from eqpot.config.case import read_case
    from eqpot.results.plots.case import plot_case
    from eqpot.stages.whole import run_stages

    written, source = _case(options), Path(options.file)
    folder = options.output or Path(f"{source.stem}_eqpot")
    try:
        with spelled_by(_as_flag):
            case = read_case(written, Path())
            if {(folder / file).resolve() for file in layout.ALL} & {path.resolve() for path in case.inputs}:
                raise InputError(
                    f"The results in {folder} would overwrite an input. Choose another --output."
                )
            _, files = run_stages(case)
    except InputError as error:
        raise InputError(_blamed_flag(error.path) + error.reason) from None

    write_files(folder, files)
    plot_case(source.name, folder, folder / "potential.png")
    summary = Summary.from_json(files[layout.SUMMARY])
    print(*_summary_lines(summary), sep="\n")
    for warning in summary.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Wrote {folder / layout.POTENTIAL}, with its plot and summary beside it.")
