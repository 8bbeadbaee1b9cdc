"""The checks that tie a case's keys together. They are quick, and run before any work starts."""

import json
import re
from pathlib import Path
from typing import Any

from eqpot import limits
from eqpot.errors import InputError, suggest, under
from eqpot.inputs.definition import MASS_KEYS, Definition, Spec
from eqpot.inputs.schema import CaseKeys, validated
from eqpot.inputs.scope import check_name, names_used
from eqpot.inputs.text import check_file
from eqpot.states.models import MODELS

_TABLE_KEYS = "columns", "lines", "grid", "r_unit", "covariance", "samples"
_KINEMATICS_KEYS = {"nonrelativistic": [{"mu"}, {"m1", "m2"}], "salpeter": [{"m1", "m2"}], "custom": [{"T"}]}


def _one_of(keys: Spec, *names: str, required: bool = False) -> None:
    given = [name for name in names if name in keys]
    if len(given) > 1:
        raise InputError(f"Give `{given[0]}` or `{given[1]}`, not both.", given[1])
    if required and not given:
        raise InputError(f"Give one of {' and '.join(f'`{name}`' for name in names)}.")


def _check_model(spec: Spec) -> None:
    model = spec["model"]
    for key in "kinematics", "potential", "kernel", "units", "fit":
        if key in spec:
            raise InputError(
                f"A model brings its own kinematics and potential, in GeV. Remove `{key}` or `model`.", key
            )
    needed, given = MODELS[model].parameter_names(), spec.get("parameters", {})
    words = re.findall(r"\w+", json.dumps(spec, ensure_ascii=False))
    for name in given:
        if name not in needed and words.count(name) < 2:
            raise InputError(
                f"{model} has no parameter '{name}'. {suggest(name, needed)}", "parameters", name
            )
    if missing := [name for name in needed if name not in given]:
        raise InputError(f"{model} needs a value for {', '.join(missing)}.", "parameters")


def _check_kinematics(spec: Spec) -> None:
    if "kinematics" not in spec:
        raise InputError("Give `kinematics`, as in {kind: nonrelativistic, mu: 0.7}, or a `model`.")
    keys = spec["kinematics"]
    allowed = _KINEMATICS_KEYS[keys["kind"]]
    if set(keys) - {"kind", "rest_mass"} not in allowed:
        wanted = ", or ".join(" and ".join(sorted(names)) for names in allowed)
        raise InputError(f"{keys['kind']} kinematics take {wanted}.", "kinematics")
    if "mu" in keys and keys.get("rest_mass") == "included":
        raise InputError(
            "The rest mass is not known from mu. Give m1 and m2 in its place.", "kinematics", "rest_mass"
        )


def input_files(keys: Spec) -> list[tuple[tuple[str, ...], str]]:
    """The files that a state reads, each with the keys that lead to it."""
    found: list[tuple[tuple[str, ...], str]] = [(("file",), keys["file"])] if "file" in keys else []
    for group, key in ("covariance", "file"), ("samples", "file"), ("samples", "energies"):
        if key in keys.get(group, {}):
            found.append(((group, key), keys[group][key]))
    return found


def _check_table(keys: Spec, folder: Path) -> None:
    _one_of(keys, "columns", "grid")
    _one_of(keys, "covariance", "samples")
    if "columns" in keys:
        with under("columns"):
            _one_of(keys["columns"], "u", "R", required=True)
    if "lines" in keys and keys["lines"][0] > keys["lines"][1]:
        raise InputError("The first line must come before the last.", "lines")
    if "energies" in keys.get("samples", {}) and ("energy_error" in keys or keys["energy"] == "unknown"):
        raise InputError(
            "These give the energy's error: state `energy`, and no `energy_error`.", "samples", "energies"
        )
    for path, name in input_files(keys):
        with under(*path):
            check_file(folder / name, limits.MAX_FILE_BYTES)


def _check_state(definition: Definition, index: int) -> None:
    spec, keys, source = definition.spec, definition.states[index], definition.source(index)
    _one_of(keys, "u", "R", "file")
    if source and "model" in spec:
        raise InputError("A model's states are given by n and l alone.", source)
    if source and "energy" not in keys:
        raise InputError("Give the state's `energy`, or `energy: unknown`.")
    if not source and "model" not in spec:
        running = any("r" in names_used(spec["kinematics"].get(key, 0.0)) for key in MASS_KEYS)
        if not (running or "potential" in spec or "kernel" in spec):
            raise InputError("Give `u`, `R` or `file`; or give the case a `potential` or `kernel` to solve.")
    if source == "file":
        _check_table(keys, definition.folder)
    elif stray := [key for key in _TABLE_KEYS if key in keys]:
        raise InputError("This key describes a table, so it needs `file`.", stray[0])
    if "digits" in spec and source not in ("u", "R") and "model" not in spec:
        raise InputError(
            "`digits` needs a model or a formula: a solved or tabulated state has only double precision."
        )


def _check_mesh(definition: Definition) -> None:
    spec = definition.spec
    if "mesh" not in spec:
        for key in "digits", "scan":
            if key in spec:
                raise InputError("This needs a `mesh`, as in {points: 30, scale: 0.1}.", key)
        return
    with under("mesh"):
        _one_of(spec["mesh"], "scale", "scaled_h", required=True)
    if definition.follows_paper and "model" not in spec:
        raise InputError("Only a model has a rule for h. Give a number, or remove `mesh`.", "mesh", "scale")
    local = definition.kinematics.local_factor is not None
    most = limits.MAX_PRECISE_POINTS if local else limits.MAX_PRECISE_POINTS_NONLOCAL
    if definition.points > most and definition.digits:
        raise InputError(f"With `digits` and these kinematics the limit is {most} points.", "mesh", "points")
    if not definition.follows_paper:  # the rule may need the Airy table, which is a job of its own
        _ = definition.mesh
    if "scan" in spec:
        if (
            not {"model", "potential", "kernel"} & set(spec)
            or definition.states[0].get("energy") == "unknown"
        ):
            raise InputError(
                "delta needs a known energy, and a reference: a model, `potential` or `kernel`.", "scan"
            )
        definition.lengths("scan", limits.MAX_SCAN)


def _check_fit(definition: Definition) -> None:
    spec = definition.spec
    if not all("file" in keys for keys in definition.states):
        raise InputError("A fit needs data: every state must come from a `file`.", "fit")
    definition.fit_form(definition.fit_start)
    formulas = [spec["fit"]["potential"], *(spec["kinematics"].get(key, 0.0) for key in (*MASS_KEYS, "T"))]
    used = set(spec["kinematics"]).union(*map(names_used, [*formulas, *spec.get("parameters", {}).values()]))
    for name in spec["fit"]["start"]:
        if name not in used:
            raise InputError(
                "Neither the formula nor the kinematics use this name. Remove it.", "fit", "start", name
            )


def check_case(spec: Spec, folder: Path) -> Definition:
    (_check_model if "model" in spec else _check_kinematics)(spec)
    if "fit" in spec:
        with under("fit", "start"):
            for name in spec["fit"]["start"]:
                check_name(name)
    definition = Definition(spec, folder)
    _ = definition.kinematics, definition.potential, definition.kernel
    for index in range(len(definition.states)):
        with definition.in_state(index):
            _check_state(definition, index)
        for evaluate in (
            definition.quantum_numbers,
            definition.model,
            definition.wave_formula,
            definition.energy,
        ):
            evaluate(index)
        definition.energy_error(index)
    _check_mesh(definition)
    definition.lengths("radii", limits.MAX_RADII)
    if "fit" in spec:
        _check_fit(definition)
    return definition


def define_case(case: Any, folder: Path) -> Definition:
    """Check the mapping that stands under a case's name."""
    return check_case(validated(CaseKeys, case), folder)
