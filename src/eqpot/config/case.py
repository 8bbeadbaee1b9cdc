"""A case, checked and evaluated. All of this is quick, and is done before any work starts."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from eqpot import layout, limits
from eqpot.arrays import Array, Radial
from eqpot.config.combine import Summand, completed, system_of
from eqpot.config.fit import Fit, FitKeys
from eqpot.config.keys import KEYS_OF_STAGE, CaseKeys
from eqpot.config.kinematics import KinematicsKeys
from eqpot.config.masses import refuse_ambiguous_masses
from eqpot.config.mesh import MeshRule
from eqpot.config.numbers import read_numbers
from eqpot.config.system import kinematics_of, read_system
from eqpot.errors import InputError, suggest, under
from eqpot.formulas.arithmetic import DOUBLE, Arithmetic
from eqpot.notation.keys import Range, numbers
from eqpot.notation.scope import Scope, Written
from eqpot.notation.uncertain import uncertain
from eqpot.physics.adjustment import adjusted_parameter
from eqpot.physics.equivalent import equivalent_potential
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.models.base import Model
from eqpot.physics.state import State
from eqpot.predictions.prediction import Request
from eqpot.sources.combined import CombinedSource
from eqpot.sources.kinds import read_source
from eqpot.sources.solved import SolvedSource
from eqpot.sources.source import Source, StateKeys, System
from eqpot.sources.stated import StatedSource
from eqpot.spelling import in_units
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.numbers import Steps
from eqpot.units import split_unit


def _in_state(index: int, count: int) -> AbstractContextManager[None]:
    return under("state", index) if count > 1 else under("state")


@dataclass(frozen=True, eq=False)
class Case:
    written: dict[str, Any]  # as JSON data, with `state` a list: to show, to fingerprint and to read again
    system: System
    sources: tuple[Source, ...]
    radii: Array | None = None
    mesh_rule: MeshRule | None = None
    digits: int | None = None
    scan: Array | None = None
    fit: Fit | None = None
    predict: Request | None = None
    numbers: tuple[ErrorSource, ...] = ()  # its uncertain ones
    adjusted: Mapping[str, Written] = field(
        default_factory=dict
    )  # the value that a state's `adjust` has found

    def in_state(self, index: int) -> AbstractContextManager[None]:
        """Blame this state for an InputError in the block."""
        if not self.has_state:
            return under("potential")
        return under("combine") if "combine" in self.written else _in_state(index, len(self.sources))

    @property
    def has_state(self) -> bool:
        """False for a case that only predicts from the force that it states."""
        return "state" in self.written

    @property
    def states_its_force(self) -> bool:
        """Whether predictions come straight from formulas. A table of V is treated like a recovered V."""
        return not self.has_state and not self.system.table

    @property
    def has_reference(self) -> bool:
        return self.has_state and bool({"model", "potential", "kernel"} & set(self.written))

    def in_its_units(self) -> AbstractContextManager[None]:
        """Make the messages in a block name this case's units."""
        return in_units(self.system.scope.units.energy, self.system.scope.units.length)

    @property
    def model(self) -> Model | None:
        """With the first state's n and l."""
        first, model = self.sources[0], self.system.model
        return model and replace(model, n=first.n, l=first.l)

    @property
    def fits_data(self) -> bool:
        """Whether a form is fitted to the states' own data, and not to V."""
        return all(source.holds_data for source in self.sources)

    @property
    def mesh(self) -> LaguerreMesh | None:
        return self.mesh_rule.mesh(self.model) if self.mesh_rule else None

    @property
    def inputs(self) -> list[Path]:
        tables = [self.system.table.path] if self.system.table else []
        return tables + [path for source in self.sources for path in source.inputs]

    @property
    def airy_tables(self) -> list[tuple[int, int]]:
        """The n and digits of each table that the case reads."""
        cases = [self, self.precise()] if self.digits else [self]
        return sorted({key for case in cases for source in case.sources for key in source.airy_tables})

    @property
    def extra_files(self) -> list[str]:
        """What its potential stage writes, beyond the files of every case."""
        files = [layout.AUTOMATIC] if self.mesh_rule else []
        return files + sorted({file for source in self.sources for file in source.writes})

    def settings(self, stage: str) -> dict[str, Any]:
        """Return the keys that this stage uses. Editing any other leaves its results as they are."""
        # It informs V.
        tail = {"predict": {"tail": self.written["predict"]["tail"]}} if self.system.tail else {}
        return tail | {key: value for key, value in self.written.items() if key in KEYS_OF_STAGE[stage]}

    def reference(self, first: State) -> Radial | None:
        """Return the curve to compare with. The inversion never sees it."""
        if self.system.model:
            return self.system.model.potential
        if not self.system.hamiltonian or not self.has_state:
            return None
        hamiltonian = self.system.hamiltonian(first.l)
        curve = hamiltonian.potential
        if hamiltonian.kernel is not None:
            with under("kernel"):
                curve = equivalent_potential(curve, hamiltonian.kernel, first)
        return self.system.table.where_given(curve) if curve and self.system.table else curve

    def precise(self) -> "Case":
        """Return the same case in mpmath numbers."""
        keys = CaseKeys.read(self.written)
        keys = read_numbers(keys).fixed(keys, {})
        system = read_system(keys, self.system.folder, Arithmetic(self.digits), {})
        return replace(
            self, system=system, sources=tuple(read_source(state, system)[0] for state in keys.state)
        )

    def with_parameters(self, values: Mapping[str, float]) -> "Case":
        parameters = {**self.written.get("parameters", {}), **values}
        keys = CaseKeys.read(self.written | {"parameters": parameters})
        return evaluate_case(keys, self.system.folder, self.system.steps, self.adjusted).with_adjustment()

    def moved(self, steps: Steps) -> "Case":
        """Return the case with some uncertain numbers so many errors off their stated values."""
        return evaluate_case(
            CaseKeys.read(self.written), self.system.folder, steps, self.adjusted
        ).with_adjustment()

    def with_adjustment(self) -> "Case":
        """Return the case with the parameter that `adjust` names moved until the level has its energy.

        This solves the level several times, so it is done when the work starts, and not when the case is
        read.
        """
        index = next((k for k, source in enumerate(self.sources) if source.adjusts), None)
        if index is None:
            return self
        source, as_written, folder = self.sources[index], CaseKeys.read(self.written), self.system.folder
        assert isinstance(source, SolvedSource) and source.adjusts and source.energy is not None
        name, keys = source.adjusts, read_numbers(as_written).fixed(as_written, self.system.steps)
        number, unit = split_unit(str(self.adjusted.get(name, keys.parameters[name])))

        def written_as(value: float) -> dict[str, Written]:
            return {name: f"{float(value)!r} {unit}" if unit else float(value)}

        def hamiltonian_at(value: float) -> Hamiltonian:
            system = read_system(_with_values(keys, written_as(value)), folder, DOUBLE, self.system.steps)
            return system.hamiltonian_to_solve(source.l)

        with self.in_state(index), under("adjust"), self.in_its_units():
            value = adjusted_parameter(
                hamiltonian_at, source.n, source.energy, self.system.scope.number(number), name
            )
        return evaluate_case(as_written, folder, self.system.steps, written_as(value))

    @property
    def as_part(self) -> Summand:
        return Summand(
            system_of(self.written),
            walls=[wall if 0 < wall < np.inf else None for wall in self.system.walls],
            energy_unknown=all(source.energy_unknown for source in self.sources),
            couples_channels=self.sources[0].couples_channels,
            fits_its_mass=bool(self.fit and self.fit.guessed),
            has_state=self.has_state,
        )


def _lengths(written: list[Written] | Range, scope: Scope, most: int) -> Array:
    def length(entry: Written) -> float:
        if not limits.MIN_LENGTH < (value := scope.positive(entry, "length")) < limits.MAX_LENGTH:
            raise InputError(f"Must lie between {limits.MIN_LENGTH:g} and {limits.MAX_LENGTH:g}.")
        return value

    return numbers(written, scope, length, most)


def _with_mesh(case: Case, keys: CaseKeys) -> Case:
    """Return the case with its `mesh`, `digits` and `scan`."""
    system, digits, scan = case.system, None, None
    if keys.digits is not None:
        with under("digits"):
            digits = system.scope.whole(keys.digits, limits.MIN_DIGITS, limits.MAX_DIGITS)
            if system.table or not all(source.takes_digits for source in case.sources):
                raise InputError("This needs a model or a formula: other states have only double precision.")
    if keys.mesh is None:
        return case
    with under("mesh"):
        if case.sources[0].stands_alone:
            raise InputError("This kind of state is inverted by a method of its own. Remove `mesh`.")
        rule = keys.mesh.evaluate(system, digits)
    if keys.scan:
        with under("scan"):
            if not {"model", "potential", "kernel"} & keys.model_fields_set or case.sources[0].energy_unknown:
                raise InputError(
                    "delta needs a known energy, and a reference: a model, `potential` or `kernel`."
                )
            scan = _lengths(keys.scan, system.scope, limits.MAX_SCAN)
    return replace(case, mesh_rule=rule, digits=digits, scan=scan)


def read_case(data: Any, folder: Path, find_part: Callable[[str], Summand] | None = None) -> Case:
    """Check and evaluate the mapping that stands under a case's name. Files are relative to `folder`.

    For a `combine`, that holds the folders of its cases, which `find_part` describes.
    """
    keys = data if isinstance(data, CaseKeys) else CaseKeys.read(data)
    if keys.sweep:
        raise InputError(
            "A sweep is run by the workflow. Here, loop over its values in `parameters`.", "sweep"
        )
    keys.check_all_are_used()
    case = evaluate_case(completed(keys, find_part) if keys.combine and find_part else keys, folder)
    refuse_ambiguous_masses(keys)
    if (asked := case.predict) and not (
        asked.levels or asked.open_waves or any(own.is_level for own in case.sources)
    ):
        raise InputError(
            "This case has no level of its own. Give `levels`, `phase_shifts`, `resonances` or "
            "`matrix_elements`.",
            "predict",
        )
    return case


def _read_states(keys: CaseKeys, system: System) -> tuple[list[Source], list[dict[str, Any]]]:
    """Return the sources, and their keys as JSON data."""
    if keys.combine:
        return [CombinedSource(StateKeys.read(keys.state[0]), system, keys.combine)], keys.state
    if not keys.state:
        return [StatedSource(system)], []
    sources: list[Source] = []
    states = []
    for index, state in enumerate(keys.state):
        with _in_state(index, len(keys.state)):
            source, state_keys = read_source(state, system)
            if source.couples_channels and len(keys.state) > 1:
                raise InputError("This kind of state cannot join a list. Give it a case of its own.")
            if sources and source.fixes_radii != sources[0].fixes_radii:
                raise InputError(
                    "A lattice cannot join a list of other kinds of state. Give it a case of its own."
                )
        sources.append(source)
        states.append(state_keys.plain())
    return sources, states


def _fit(case: Case, keys_at: Callable[[Steps], CaseKeys], asked: FitKeys) -> Fit:
    first = case.sources[0]
    if first.couples_channels:
        raise InputError("A form has no tensor force, so it cannot be fitted to two channels. Remove `fit`.")

    def system_at(steps: Steps) -> tuple[KinematicsKeys, Mapping[str, Written]]:
        keys = keys_at({**case.system.steps, **steps})
        return kinematics_of(keys), keys.parameters

    fit = asked.evaluate(system_at, case.system.scope.units, first.l)
    if (masses := [*fit.guessed, *fit.stated]) and not case.fits_data:
        reason = "The kinematics use this name, and only data can fix a mass. Remove or rename it."
        raise InputError(reason, "start", masses[0])
    return fit


def _with_values(keys: CaseKeys, values: Mapping[str, Written]) -> CaseKeys:
    return keys.model_copy(update={"parameters": keys.parameters | dict(values)}) if values else keys


def _check_adjustment(sources: Sequence[Source], keys: CaseKeys) -> None:
    """Refuse an `adjust` that names no parameter which could be moved."""
    adjusting = [index for index, source in enumerate(sources) if source.adjusts]
    for index in adjusting:
        name = str(sources[index].adjusts)
        with _in_state(index, len(sources)), under("adjust"):
            if index != adjusting[0]:
                raise InputError(
                    "Only one state of a case can adjust a parameter. Give this one a case of its own."
                )
            if name not in keys.parameters:
                raise InputError(f"'{name}' is not in `parameters`. {suggest(name, keys.parameters)}")
            if uncertain(keys.parameters[name]):
                raise InputError(f"{name} gets its error from the energy. Give it a start value with none.")


def evaluate_case(
    as_written: CaseKeys,
    folder: Path,
    steps: Steps | None = None,
    adjusted: Mapping[str, Written] | None = None,
) -> Case:
    """Evaluate all of a case's keys, or only those that one stage uses."""
    stated, steps, adjusted = read_numbers(as_written), steps or {}, adjusted or {}

    def keys_at(steps: Steps) -> CaseKeys:
        return _with_values(stated.fixed(as_written, steps), adjusted)

    keys, moved = keys_at(steps), {source: steps.get(source, 0.0) for source in stated.sources}
    system = replace(read_system(keys, folder, DOUBLE, moved), steps=steps)
    with under("predict"):
        system = replace(system, tail=keys.predict.tail_in(system) if keys.predict else None)
    sources, states = _read_states(keys, system)
    if system.hamiltonian:
        for source in sources:
            system.hamiltonian(source.l)  # checks its formulas
    written = as_written.model_copy(update={"state": states} if states else {}).plain()
    _check_adjustment(sources, as_written)
    uncertain_numbers = (*stated.sources, *(number for source in sources for number in source.numbers))
    case = _with_mesh(
        Case(written, system, tuple(sources), numbers=uncertain_numbers, adjusted=adjusted), keys
    )
    if keys.radii:
        with under("radii"):
            if sources[0].fixes_radii:
                raise InputError("A lattice gives V at its own sites, a row for each orbit. Remove `radii`.")
            case = replace(case, radii=_lengths(keys.radii, system.scope, limits.MAX_RADII))
    if keys.predict:
        with under("predict"):
            case = replace(case, predict=keys.predict.evaluate(system, sources))
    if keys.fit:
        with under("fit"):
            case = replace(case, fit=_fit(case, keys_at, keys.fit))
    return case
