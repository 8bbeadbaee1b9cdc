"""A case's inversion, and its variants: the same with each uncertain number moved by its error."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.config.case import Case
from eqpot.errors import InputError
from eqpot.inversion.input_state import InputState
from eqpot.inversion.invert import invert_states
from eqpot.potential.potential import Normalisation, Potential
from eqpot.progress import progress
from eqpot.sources.source import Built
from eqpot.stages.state import build_states, prepare_states
from eqpot.uncertainty.numbers import SIDES, Move, Variants, moves_of, number_modes, parabolas, run_variants
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import Uncertain, standard_error


class Run(NamedTuple):
    """The states and the potential of a case, with each uncertain number at one value."""

    case: Case
    built: Sequence[Built]
    potential: Potential
    fitted_masses: Mapping[str, float] = MappingProxyType({})  # those that only the fit gives

    @classmethod
    def of(cls, case: Case, built: Sequence[Built] | None = None, radii: Array | None = None) -> "Run":
        """Build the states and invert them.

        A lattice keeps its own radii, so it is compared site by site if its spacing moves.
        """
        built = built or build_states(case, prepare_states(case))
        inputs, system = [state.given for state in built], case.system
        radii = None if inputs[0].fixes_radii else radii
        return cls(case, built, invert_states(inputs, system.kinematics, radii, system.scope.units))

    @property
    def inputs(self) -> list[InputState]:
        return [state.given for state in self.built]

    @property
    def norms(self) -> list[float | None]:
        """The integral of u^2 of each state as it was given, or None if its scale has no meaning."""
        norms = []
        for state, one in zip(self.built, self.potential.each, strict=True):
            size = abs(float(state.amplitude or np.inf) * float(one.states[0].extent.norm))
            norms.append(size**2 if 1e-150 < size < 1e150 else None)
        return norms

    @property
    def normalisations(self) -> list[Normalisation | None]:
        """How each state's size is fixed.

        One that is known everywhere is matched everywhere, by least squares.
        """
        found: list[Normalisation | None] = []
        for state, one, norm in zip(self.built, self.potential.each, self.norms, strict=True):
            if norm is None or state.amplitude is None:
                found.append(None)
            elif one.normalisation:
                found.append(one.normalisation._replace(weights=one.normalisation.weights / state.amplitude))
            else:
                mesh, u = one.states[0].extent.quadrature(), one.states[0].u
                weights = mesh.root_weights**2 * u(mesh.radii)
                found.append(
                    Normalisation(mesh.radii, weights / (weights @ u(mesh.radii) * np.sqrt(norm)), 0.0, 0.0)
                )
        return found


Runs = Variants[Run]


def norm_errors(central: Run, runs: Runs) -> list[float | None]:
    """Return one standard error for each norm, including that from the uncertain numbers."""
    errors: list[float | None] = []
    for k, (norm, one) in enumerate(zip(central.norms, central.normalisations, strict=True)):
        if norm is None or one is None:
            errors.append(None)
            continue
        norms = {move: run and run.norms[k] for move, run in runs.items()}
        slopes = [slope for slope, _ in parabolas(np.array(norm), norms, float).values()]
        errors.append(float(standard_error(np.nan_to_num([norm * one.norm_error, *slopes]))))
    return errors


def with_variants(central: Run, runs: Runs) -> Potential:
    """Return the central run's potential with the errors of the uncertain numbers."""
    return central.potential.with_variants({move: one and one.potential for move, one in runs.items()})


def moved_runs(central: Run, run: Callable[[Move], Run]) -> tuple[Runs, list[Finding]]:
    """Run a case at each move of its numbers. Warn if one side has no result; refuse if both have none."""
    numbers = list(dict.fromkeys([*central.case.numbers, *central.inputs[0].numbers]))
    failures: dict[Move, str] = {}

    def checked(move: Move) -> Run:
        try:
            moved = run(move)
            if central.potential.trusted.any() and not moved.potential.trusted.any():
                raise InputError("no radius is trusted")
        except InputError as error:
            side = "plus" if move[1] > 0 else "minus"
            failures[move] = (
                f"The case has no result at {move[0].name} {side} its error ({str(error).rstrip('.')})"
            )
            raise
        return moved

    runs = run_variants(progress(moves_of(numbers), "moving the uncertain numbers"), checked)
    for number in numbers:
        if all((number, side) in failures for side in SIDES):
            raise InputError(
                f"{failures[number, 1]}, nor on the other side. Give {number.name} a smaller error, or none."
            )
    return runs, [
        Finding("far_from_linear", f"{text}. Its errors come from the other side alone.")
        for text in failures.values()
    ]


def adjusted_values(central: Run, runs: Runs) -> dict[str, tuple[float, float]]:
    """Return any adjusted parameter's value, and the error that the uncertain numbers give it."""
    found = {}
    for name in central.case.adjusted:
        values = {move: run and run.case.system.scope.value(name) for move, run in runs.items()}
        value = np.array(central.case.system.scope.value(name))
        found[name] = float(value), float(Uncertain(value, number_modes(value, values, float, 0.0)).error)
    return found
