"""What the states of a case share: its parameters, kinematics and interaction."""

from functools import cache
from pathlib import Path

from eqpot.config.keys import CaseKeys
from eqpot.config.kinematics import KinematicsKeys
from eqpot.errors import InputError, under
from eqpot.formulas.arithmetic import Arithmetic
from eqpot.notation.keys import interval
from eqpot.notation.scope import Scope, check_name
from eqpot.notation.uncertain import uncertain
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.kinetic import Nonrelativistic
from eqpot.physics.models import MODELS
from eqpot.physics.models.base import Model
from eqpot.sources.potential_table import PotentialKeys, PotentialTable
from eqpot.sources.source import System
from eqpot.uncertainty.numbers import Steps
from eqpot.units import Units

_NOT_WITH_A_MODEL = "kinematics", "potential", "kernel", "walls", "units"


def kinematics_of(keys: CaseKeys) -> KinematicsKeys:
    """Return the kinematics as they are written, or as a model's would be."""
    if keys.kinematics:
        return keys.kinematics
    is_massive = keys.model and "mu" in MODELS[keys.model].parameter_names()
    return KinematicsKeys.read(
        {"kind": "nonrelativistic", "mu": "mu"} if is_massive else {"kind": "salpeter", "m1": 0, "m2": 0}
    )


def read_scope(keys: CaseKeys, xp: Arithmetic) -> Scope:
    start = keys.fit.start if keys.fit else {}
    with under("fit", "start"):
        for name, guess in start.items():
            check_name(name)
            if uncertain(guess):
                raise InputError("A start value has no error. For a prior, use `priors`.", name)
    # A fit's start value stands in for a parameter that has no other.
    return Scope(start | keys.parameters, keys.units.evaluate() if keys.units else Units(), xp)


def _model(name: str, keys: CaseKeys, scope: Scope) -> Model:
    for key in _NOT_WITH_A_MODEL:
        if getattr(keys, key) is not None:
            reason = f"A model brings its own kinematics and potential, in GeV. Remove `{key}` or `model`."
            raise InputError(reason, key)
    needed = MODELS[name].parameter_names()
    if missing := [parameter for parameter in needed if parameter not in keys.parameters]:
        raise InputError(f"{name} needs a value for {', '.join(missing)}.", "parameters")
    return MODELS[name](xp=scope.xp, **{parameter: scope.value(parameter) for parameter in needed})


def read_system(keys: CaseKeys, folder: Path, xp: Arithmetic, moved: Steps) -> System:
    """Build the system from keys with plain numbers. `moved` has each uncertain one's step, in errors."""
    scope = read_scope(keys, xp)
    if keys.model:
        model = _model(keys.model, keys, scope)
        kinematics = model.kinematics()
        return System(scope, folder, kinematics, not isinstance(kinematics, Nonrelativistic), model=model)
    if not keys.kinematics:
        raise InputError("Give `kinematics`, as in {kind: nonrelativistic, mu: 0.7}, or a `model`.")
    with under("kinematics"):
        kinematics = keys.kinematics.completed_by(keys.fit.start if keys.fit else ()).evaluate(scope)

    with under("walls"):
        walls = interval(keys.walls or (None, None), scope)
        if keys.walls and kinematics.local_factor is None:
            raise InputError(
                "Walls need nonrelativistic kinematics: any other T reaches through them. Use a high, smooth "
                "barrier in the potential."
            )

    with under("potential"):
        table = None
        if isinstance(keys.potential, PotentialKeys):
            table = PotentialTable(keys.potential, folder, scope.units, moved)

    @cache
    def hamiltonian(l: int) -> Hamiltonian:
        own = scope.for_state(l)
        with under("potential"):
            written = None if isinstance(keys.potential, PotentialKeys) else keys.potential
            potential = table if written is None else own.function(written, "r")
        with under("kernel"):
            kernel = None if keys.kernel is None else own.function(keys.kernel, "r", "s")
        return Hamiltonian(kinematics, potential, kernel, l, walls)

    stated = keys.potential is not None or keys.kernel is not None or keys.walls is not None
    return System(
        scope,
        folder,
        kinematics,
        keys.kinematics.rest_included,
        hamiltonian if stated else None,
        walls=walls,
        table=table,
    )
