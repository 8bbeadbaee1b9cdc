"""A *form*, which is a formula for V with free parameters, and the outcome of fitting it to data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.uncertainty.error_source import LATTICE, ErrorSource
from eqpot.uncertainty.numbers import Steps
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import ErrorModes, Uncertain, add_independent, standard_error

REJECTED_BELOW = 0.05  # the p-value under which the data reject a form
# The kinds of warning that say nothing of V itself.
ON_A_FORM = {"form_rejected", "held_to_digits", "lattice_artefact", "prior_disagrees"}
ON_A_FORM |= {"fit_not_converged", "fit_degenerate", "fit_mesh_error", "fit_left_out", "fit_withheld"}
NOT_CONVERGED = Finding(
    "fit_not_converged",
    "The fit of the formula did not converge, so it gives no values. Try other start values.",
)


@dataclass(frozen=True)
class Form:
    """A formula for V.

    A fit varies the vector x, which holds the values of the names in `start` and then a step for each of
    `numbers`.

    A step is an uncertain number's distance from its stated value, in errors. It is a nuisance parameter with
    a standard normal prior.
    """

    # The kinematics and V for some values, among which a mass may be, for some steps, and for a state's l.
    build: Callable[[Mapping[str, float], Steps, int], tuple[Kinematics, Radial]]
    start: Mapping[str, float]
    window: tuple[float, float] | None = None  # the form is claimed only here, and V is free elsewhere
    priors: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # a value and its error
    numbers: tuple[ErrorSource, ...] = ()
    near: Array | None = None  # the x that a nearly equal fit found; `start` still sets the scales

    @property
    def free_count(self) -> int:
        """How many names have no prior, and so need the data to fix them."""
        return len(self.start) - len(self.priors)

    def steps_in(self, x: Array) -> Steps:
        """Return each uncertain number's step in the vector x."""
        return dict(zip(self.numbers, x[len(self.start) :].tolist(), strict=False))

    def at(self, x: Array, l: int) -> tuple[Kinematics, Radial]:
        """Return the kinematics and V for the vector x, and for a state's l."""
        return self.build(dict(zip(self.start, x.tolist(), strict=False)), self.steps_in(x), l)


class Tension(NamedTuple):
    """A prior or an uncertain number that the fit contradicts."""

    name: str
    source: ErrorSource
    pull: float  # between it and what the fit gives without it, in their joint error
    shift: Array  # of the fit's x, if it were dropped


@dataclass(frozen=True, eq=False)
class FittedForm:
    """The best values of a form, with their errors and the test of chi^2."""

    form: Form
    estimate: Uncertain  # the best x
    degenerate: list[str] = field(default_factory=list)  # the names that the data do not fix one by one
    chi2: float = np.nan  # calibrated, so that it follows the chi^2 distribution; NaN if there are no data
    dof: int = 0
    cost: float = np.inf  # the sum of squares that the values minimise, which may be weighted unlike chi2
    failure: Finding | None = None  # why there are no values
    states: tuple[State, ...] = ()  # the form's own states, each in the normalisation of its table
    remarks: tuple[Finding, ...] = ()  # warnings that only the method can give
    tensions: tuple[Tension, ...] = ()
    rms: float | None = None  # the weighted misfit, if the form was fitted to V and not to data

    @property
    def values(self) -> Array:
        return self.estimate.mean

    def with_modes(self, modes: ErrorModes) -> "FittedForm":
        """Return the fit with further, independent errors."""
        return replace(self, estimate=Uncertain(self.values, add_independent([self.estimate.modes, modes])))

    @property
    def names(self) -> list[str]:
        return list(self.form.start)

    @property
    def converged(self) -> bool:
        return self.failure is None

    @property
    def p_value(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(self.dof, self.chi2))

    @property
    def rejected(self) -> bool:
        return self.p_value < REJECTED_BELOW

    @property
    def covariance(self) -> Array:
        """The covariance of x, without a lattice's systematic errors, which are given apart."""
        modes = self.estimate.without(LATTICE).modes.values()
        return sum((rows.T @ rows for rows in modes), np.zeros((len(self.values),) * 2))

    @property
    def budget(self) -> dict[str, dict[str, float]]:
        """The parts of each found value's error, by source."""
        sizes = self.estimate.without(LATTICE).budget
        return {
            name: {source: float(size[self.names.index(name)]) for source, size in sizes.items()}
            for name in self.found
        }

    @property
    def systematic(self) -> dict[str, float]:
        """The error of each value from a lattice's discretisation."""
        modes = self.estimate.modes
        sizes = zip(self.names, standard_error(modes[LATTICE]), strict=False) if LATTICE in modes else ()
        return {name: float(size) for name, size in sizes if name not in self.degenerate}

    @property
    def found(self) -> dict[str, tuple[float, float]]:
        """The value and error of each parameter that the data fix."""
        entries = zip(self.names, self.values, np.sqrt(self.covariance.diagonal()), strict=False)
        return {
            name: (float(value), float(error))
            for name, value, error in entries
            if self.converged and name not in self.degenerate
        }

    @property
    def warnings(self) -> list[Finding]:
        if self.failure:
            return [self.failure, *self.remarks]
        warnings = []
        if self.degenerate:
            text = (
                f"The fit is degenerate in {', '.join(self.degenerate)}: the data do not fix "
                "them one by one, so no values are given. Fix one of them, or add a state or an energy."
            )
            warnings.append(Finding("fit_degenerate", text))
        if self.rejected:
            chance = f"= {self.p_value:.2g}" if self.p_value > 1e-99 else "< 1e-99"
            text = (
                f"The form does not fit the data: chi2 = {self.chi2:.4g} for {self.dof} degrees of freedom "
                f"(p {chance}). The errors of its parameters mean little."
            )
            warnings.append(Finding("form_rejected", text))
        return [*warnings, *self.remarks]
