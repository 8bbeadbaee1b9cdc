"""`eqpot invert`: its flags become a case, which runs the same stages as the pipeline."""

import argparse
import re
import shlex
import sys
from functools import partial
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.cli.flags import FLAGS, GROUPS
from eqpot.errors import InputError
from eqpot.results import wording
from eqpot.results.files import write_files
from eqpot.results.ownership import check_replaceable, real_paths
from eqpot.results.summary import Summary
from eqpot.spelling import as_key, spelled_by

_EXAMPLES = """examples:
  eqpot invert deut.wf --columns r=1,u=2 --energy -2.224574 --mu 469.4589 --units MeV fm
  eqpot invert psi.dat --columns r=1,R=2,error=3 --r-unit "0.09 fm" --energy unknown --mu 0.7
  eqpot invert u.csv --kinematics salpeter --m1 0.3 --m2 0.3 --energy 1.7 \\
      --fit "a*r - k/r + c" --start a=0.2,k=0.3,c=0
  eqpot invert "conf*.npy" --spacing "0.07 fm" --units GeV fm --mu 0.7 --energy unknown

A number may carry its own unit, as in "-4.1777 eV". Without --units, energies are in GeV and
lengths in 1/GeV. For several states together, use a config: see `eqpot init`."""

_NAMED_PARTS = {"units": ("energy", "length"), "radii": ("from", "to", "count")}


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "invert",
        help="turn one table into a potential and a plot, with no config",
        description="Find the potential behind a tabulated wave function, with its error at each radius.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="a text table or .npy; for a lattice, also HDF5")

    for title, flags in GROUPS.items():
        group = parser.add_argument_group(title)
        for flag in flags:
            short = ["-l"] if flag.name == "l" else []
            group.add_argument(f"--{flag.name}", *short, dest=flag.name, **flag.options)
    group.add_argument(
        "--output", "-o", type=Path, metavar="DIR", help="default: the file's name with _eqpot, here"
    )


def with_values_attached(words: list[str]) -> list[str]:
    """Join each flag to a value such as -1e-3, which argparse would otherwise take for another flag."""
    flags, joined = {f"--{name}" for name in FLAGS}, words[:1]
    for word in words[1:]:
        if joined[-1] in flags and re.match(r"-[^-]", word) and word not in ("-h", "-l", "-o"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _case(options: argparse.Namespace, lattice: bool) -> dict[str, Any]:
    given = {name: value for name in FLAGS if (value := getattr(options, name)) is not None}
    case: dict[str, Any] = {
        "state": {"lattice": {"file": options.file}} if lattice else {"file": options.file},
        "kinematics": {"kind": "custom" if "T" in given else "nonrelativistic"},
    }
    if "energy" not in given and "before" not in given:
        raise InputError("Give the state's --energy, or `--energy unknown`.")
    for name, value in given.items():
        needs = FLAGS[name].needs
        if needs and needs not in given and not (lattice and needs == "samples"):  # the cubes are the samples
            raise InputError(f"--{name} needs --{needs} too.")
        *parents, last = FLAGS[name].path(lattice)
        mapping = case
        for key in parents:
            mapping = mapping.setdefault(key, {})
        mapping[last] = dict(zip(_NAMED_PARTS[name], value, strict=True)) if name in _NAMED_PARTS else value
    return case


def _as_flag(lattice: bool, key: str, value: Any) -> str:
    """Return a key that a message names, as the flag that sets it."""
    name = (
        "sample-kind"
        if lattice and key == "samples"
        else "spacing"
        if key == "lattice"
        else key.replace("_", "-").replace("units.mass", "mass-unit")
    )
    if name not in FLAGS:
        return as_key(key, value)
    if isinstance(value, dict):
        value = ",".join(f"{part}={item}" for part, item in value.items())
    words = [] if value is None else value if isinstance(value, list) else [value]
    return shlex.join([f"--{name}", *map(str, words)])


def _blamed_flag(path: tuple[str | int, ...], lattice: bool) -> str:
    """Return the flag whose key holds the fault, or else the first of the group of keys that does."""
    keys = {name: flag.path(lattice) for name, flag in FLAGS.items()}
    names = [name for name, key in keys.items() if key == path[: len(key)]]
    names = names or [name for name, key in keys.items() if key[:-1] == path and path != ("state",)][:1]
    return f"--{names[-1]}: " if names else ""


def _summary_lines(summary: Summary) -> list[str]:
    table = summary.tables[0]
    lines = []
    if table.lines:
        columns = "; ".join(f"{role}: {label}" for role, label in table.columns.items())
        used = f"{table.rows_used} of {table.rows} rows"
        lines.append(f"Read lines {table.lines[0]} to {table.lines[1]} ({columns}), and used {used}.")
    lines += [
        *table.notes,
        f"Errors are from the {table.noise}.",
        wording.result_line(summary),
        *summary.notes,
    ]
    if summary.chi2_per_point is not None:
        lines.append(f"With V left free, chi2 per point is {wording.number(summary.chi2_per_point)}.")
    return lines + wording.fit_lines(summary)


def run(options: argparse.Namespace) -> None:
    from eqpot.config.case import read_case
    from eqpot.results.plots.case import plot_case
    from eqpot.stages.whole import run_stages

    lattice, source = options.spacing is not None, Path(options.file)
    written = _case(options, lattice)
    folder = options.output or Path(re.sub(r"[*?\[\]]", "", source.stem) + "_eqpot")  # FILE may be a glob
    try:
        with spelled_by(partial(_as_flag, lattice)):
            case = read_case(written, Path())
            inputs = real_paths(case.inputs)
            names = *layout.OF_EVERY_POTENTIAL, *case.extra_files, *layout.PLOT
            check_replaceable((folder / name for name in names), inputs)  # before the long work
            _, files = run_stages(case, to_store=True)
    except InputError as error:
        raise InputError(_blamed_flag(error.path, lattice) + error.reason) from None

    write_files(folder, files, outdated=(*layout.ALL, *layout.PLOT), inputs=inputs)
    plot_case(source.name, folder, folder / layout.PLOT[0])
    summary = Summary.from_json(files[layout.SUMMARY])
    print(*_summary_lines(summary), sep="\n")
    for warning in summary.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Wrote {folder / layout.POTENTIAL}, with its plot and summary beside it.")
