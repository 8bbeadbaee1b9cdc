"""A case's inversion, and the same with each uncertain number at its value plus and minus its error."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.config.case import Case
from eqpot.errors import InputError
from eqpot.inversion.input_state import Given
from eqpot.inversion.invert import invert_states
from eqpot.potential.potential import Normalisation
from eqpot.potential.result import Inversion
from eqpot.progress import progress
from eqpot.sources.source import Built
from eqpot.stages.state import build_states, prepare_states
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.numbers import SIDES, Move, slope_and_bend
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import size_of


class Run(NamedTuple):
    """With each uncertain number at one value."""

    case: Case
    built: Sequence[Built]
    potential: Inversion
    fitted_masses: Mapping[str, float] = MappingProxyType({})  # those that only the fit gives

    @classmethod
    def of(cls, case: Case, built: Sequence[Built] | None = None, radii: Array | None = None) -> "Run":
        """A lattice keeps its own radii, and so is compared site by site even if its spacing moves."""
        built = built or build_states(case, prepare_states(case))
        givens, system = [state.given for state in built], case.system
        radii = None if givens[0].fixes_radii else radii
        return cls(case, built, invert_states(givens, system.kinematics, radii, system.scope.units))

    @property
    def givens(self) -> list[Given]:
        return [state.given for state in self.built]

    @property
    def norms(self) -> list[float | None]:
        """The integral of u^2 of each state as it was given, if it was given one."""
        norms = []
        for state, own in zip(self.built, self.potential.each, strict=True):
            size = abs(float(state.amplitude or np.inf) * float(own.states[0].extent.norm))
            norms.append(size**2 if 1e-150 < size < 1e150 else None)
        return norms

    @property
    def normalisations(self) -> list[Normalisation | None]:
        """Of each state in the size that it was given in.

        One that is known everywhere is matched everywhere.
        """
        found: list[Normalisation | None] = []
        for state, own, norm in zip(self.built, self.potential.each, self.norms, strict=True):
            if norm is None or state.amplitude is None:
                found.append(None)
            elif own.normalisation:
                found.append(own.normalisation._replace(weights=own.normalisation.weights / state.amplitude))
            else:
                mesh, u = own.states[0].extent.quadrature(), own.states[0].u
                weights = mesh.root_weights**2 * u(mesh.radii)
                found.append(
                    Normalisation(mesh.radii, weights / (weights @ u(mesh.radii) * np.sqrt(norm)), 0.0, 0.0)
                )
        return found


Runs = Mapping[Move, Run | None]


def norm_errors(central: Run, runs: Runs) -> list[float | None]:
    """One standard error for each of the run's norms, with that of the uncertain numbers."""
    errors: list[float | None] = []
    for k, (norm, own) in enumerate(zip(central.norms, central.normalisations, strict=True)):
        if norm is None or own is None:
            errors.append(None)
            continue
        moved = {move: np.array([run and run.norms[k]], dtype=float) for move, run in runs.items()}
        slopes = [
            slope_and_bend(np.array([norm]), moved[n, 1], moved[n, -1])[0] for n, side in runs if side > 0
        ]
        errors.append(float(size_of(np.nan_to_num([[norm * own.norm_error], *slopes]))[0]))
    return errors


def with_variants(central: Run, runs: Runs) -> Inversion:
    return central.potential.with_variants({move: own and own.potential for move, own in runs.items()})


def moved_runs(central: Run, run: Callable[[Move], Run]) -> tuple[Runs, list[Caution]]:
    """One side of a number may have no result, as a mass has below 0."""
    numbers: list[ErrorSource] = list(dict.fromkeys([*central.case.numbers, *central.givens[0].numbers]))
    runs: dict[Move, Run | None] = {}
    warnings = []
    for source in progress(numbers, "moving the uncertain numbers"):
        failures, name = [], source.name
        for side in SIDES:
            try:
                runs[source, side] = own = run((source, side))
                if central.potential.trusted.any() and not own.potential.trusted.any():
                    raise InputError("no radius is trusted")
            except InputError as error:
                runs[source, side] = None
                failures.append(f"{'plus' if side > 0 else 'minus'} its error ({str(error).rstrip('.')})")
        if len(failures) == len(SIDES):
            raise InputError(
                f"The case has no result at {name} {failures[0]}, nor on the other side. Give {name} a "
                "smaller error, or none."
            )
        for failure in failures:
            text = f"The case has no result at {name} {failure}. Its errors come from the other side alone."
            warnings.append(Caution("far_from_linear", text))
    return runs, warnings
