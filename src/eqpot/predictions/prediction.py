"""What is asked of a potential, and the predictions that it answers with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.potential.potential import Normalisation
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.trust import TO_CONTINUUM, Finding, reason_to_distrust
from eqpot.uncertainty.uncertain import ErrorModes, Uncertain


class StateName(NamedTuple):
    """A level, with its n; or scattering states, with their energies above the threshold."""

    l: int
    n: int | None = None
    energies: tuple[float, ...] = ()


class MatrixElement(NamedTuple):
    """The integral of u_bra operator(r) u_ket. The bra is a level, as the integral is symmetric."""

    name: str
    bra: StateName
    ket: StateName
    operator: Radial


@dataclass(frozen=True, eq=False)
class Request:
    levels: tuple[tuple[int, int], ...] = ()  # n and l
    waves: tuple[int, ...] = ()  # the l of the phase shifts
    energies: tuple[float, ...] = ()  # of the phase shifts, above the threshold
    tail: Callable[[int], Radial] | None = None  # what V approaches far out, for each l
    # How the data fix the size of each inverted level, by its n and l.
    normalisations: Mapping[tuple[int, int], Normalisation] = field(default_factory=dict)
    matrix_elements: tuple[MatrixElement, ...] = ()
    resonant_waves: tuple[int, ...] = ()  # the l of the resonances
    resonances_below: float = 0.0
    left_out: frozenset[str] = frozenset()  # quantities of a level that are not wanted

    @property
    def open_waves(self) -> tuple[int, ...]:
        """Each l that something is asked of above the threshold."""
        of_kets = [element.ket.l for element in self.matrix_elements if element.ket.energies]
        return tuple(dict.fromkeys([*self.waves, *self.resonant_waves, *of_kets]))

    @property
    def continuum_key(self) -> str:
        """The key of the config to blame if there is no continuum."""
        return "phase_shifts" if self.waves else "resonances" if self.resonant_waves else "matrix_elements"

    def without_continuum(self) -> "Request":
        """Return the request for all that needs only levels."""
        bound = tuple(element for element in self.matrix_elements if not element.ket.energies)
        return replace(self, waves=(), resonant_waves=(), matrix_elements=bound)


class Name(NamedTuple):
    """The first columns of a row of predictions.csv."""

    quantity: str
    n: int | None  # a level's nodes, or a resonance's number; None for a quantity of scattering
    l: int
    at: float | None = None  # the energy of a phase shift, or of a matrix element's scattering state


@dataclass(frozen=True, eq=False)
class Prediction:
    """One predicted number with its errors, and any findings that end the trust in it."""

    name: Name
    estimate: Uncertain = field(default_factory=lambda: Uncertain(np.array(np.nan)))
    findings: tuple[Finding, ...] = ()
    wave: Callable[[Array], Uncertain] | None = None  # u at any radii, of a level or a scattering state
    element: MatrixElement | None = None  # if it is a matrix element, whose name is the user's
    scale: float = 0.0  # the size against which its error is judged, if the value may be 0 by cancellation

    @property
    def kind(self) -> str:
        """Its quantity, or for a matrix element what kind that is."""
        if self.element:
            return TO_CONTINUUM if self.element.ket.energies else "matrix_element"
        return self.name.quantity

    @property
    def value(self) -> float:
        return float(self.estimate.mean)

    @property
    def error(self) -> float:
        return np.nan if np.isnan(self.value) else float(self.estimate.error)

    @property
    def budget(self) -> dict[str, float]:
        """The parts of the error that are not 0, by source."""
        return {source: float(error) for source, error in self.estimate.budget.items() if error}

    @property
    def doubt(self) -> Finding | None:
        """Why it is not trusted."""
        size = float(np.maximum(abs(self.value), self.scale))
        return reason_to_distrust(self.name.quantity, self.name.l, size, self.error, self.findings)

    @property
    def trusted(self) -> bool:
        return self.doubt is None and bool(np.isfinite(self.value + self.error))

    def with_modes(self, modes: ErrorModes) -> "Prediction":
        return replace(self, estimate=self.estimate.with_modes(modes))

    def widened(self, source: ErrorSource, error: float) -> "Prediction":
        """Return the prediction with a further, independent error."""
        return self.with_modes({source: np.array([error])})

    def doubted(self, finding: Finding | None) -> "Prediction":
        """Return the prediction with a finding, which goes before its earlier ones."""
        return replace(self, findings=(finding, *self.findings)) if finding else self


Predictions = dict[Name, Prediction]


def value_in(predictions: Predictions, name: Name) -> float:
    """Return a prediction's value, or NaN if there is no such prediction."""
    return predictions[name].value if name in predictions else np.nan


def with_finding(predictions: Predictions, finding: Finding) -> Predictions:
    """End the trust in those predictions that a finding bears on."""
    return {
        name: one.doubted(finding if finding.bears_on(one.kind) else None)
        for name, one in predictions.items()
    }
