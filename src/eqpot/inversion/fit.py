"""A formula for V with free parameters, and the outcome of fitting it to data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.cautions import Caution
from eqpot.inversion.uncertainty import LATTICE, Errors, budget_of, size_of, without
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State

REJECTED_BELOW = 0.05  # p-value
# The kinds of warning that say nothing of V itself.
ON_A_FORM = {"form_rejected", "held_to_digits", "lattice_artefact", "prior_disagrees"}
ON_A_FORM |= {"fit_not_converged", "fit_degenerate", "fit_mesh_error", "fit_left_out"}


@dataclass(frozen=True)
class Form:
    # The kinematics and V for some values of the parameters, among which a mass may be, and for a state's l.
    build: Callable[[Mapping[str, float], int], tuple[Kinematics, Radial]]
    start: Mapping[str, float]
    window: tuple[float, float] | None = None  # the form is claimed only here, and V is free elsewhere
    priors: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # a value and its error
    near: Array | None = None  # the values that a nearly equal fit found; `start` still sets their scales

    @property
    def prior_slopes(self) -> Array:
        """Of `prior_pulls`: a row for each prior, and a column for each parameter."""
        rows = [[(name == own) / error for name in self.start] for own, (_, error) in self.priors.items()]
        return np.reshape(rows, (len(self.priors), len(self.start)))

    def prior_pulls(self, x: Array) -> Array:
        """The parameters' distances from their priors, in errors."""
        return self.prior_slopes @ x - np.array([value / error for value, error in self.priors.values()])


@dataclass(frozen=True, eq=False)
class FittedForm:
    names: list[str]
    values: Array
    errors: Errors  # with a column for each name; none if the fit did not converge
    degenerate: list[str]
    chi2: float  # calibrated, so that it follows the chi^2 distribution; NaN if there are no data
    dof: int
    converged: bool
    states: tuple[State, ...] = ()  # the form's own states, each in the normalisation of its table
    remarks: tuple[Caution, ...] = ()  # warnings that only the method can give
    rms: float | None = None  # the weighted misfit, if the form was fitted to V and not to data

    @property
    def p_value(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(self.dof, self.chi2))

    @property
    def rejected(self) -> bool:
        return self.p_value < REJECTED_BELOW

    @property
    def covariance(self) -> Array:
        """Without a lattice's systematic errors, which are given apart."""
        rows = without(LATTICE, self.errors).values()
        return sum((own.T @ own for own in rows), np.zeros((len(self.names),) * 2))

    @property
    def budget(self) -> dict[str, dict[str, float]]:
        """For each value that is found, the parts of its error."""
        sizes = budget_of(without(LATTICE, self.errors))
        return {
            name: {source: float(size[self.names.index(name)]) for source, size in sizes.items()}
            for name in self.found
        }

    @property
    def systematic(self) -> dict[str, float]:
        sizes = zip(self.names, size_of(self.errors[LATTICE]), strict=True) if LATTICE in self.errors else ()
        return {name: float(size) for name, size in sizes if name not in self.degenerate}

    @property
    def found(self) -> dict[str, tuple[float, float]]:
        """The value and error of each parameter that the data fix."""
        entries = zip(self.names, self.values, np.sqrt(self.covariance.diagonal()), strict=True)
        return {
            name: (float(value), float(error))
            for name, value, error in entries
            if self.converged and name not in self.degenerate
        }

    @property
    def warnings(self) -> list[Caution]:
        if not self.converged:
            text = "The fit of the formula did not converge, so it gives no values. Try other start values."
            return [Caution("fit_not_converged", text), *self.remarks]
        warnings = []
        if self.degenerate:
            text = (
                f"The fit is degenerate in {', '.join(self.degenerate)}: the data do not fix "
                "them one by one, so no values are given. Fix one of them, or add a state or an energy."
            )
            warnings.append(Caution("fit_degenerate", text))
        if self.rejected:
            chance = f"= {self.p_value:.2g}" if self.p_value > 1e-99 else "< 1e-99"
            text = (
                f"The form does not fit the data: chi2 = {self.chi2:.4g} for {self.dof} degrees of freedom "
                f"(p {chance}). The errors of its parameters mean little."
            )
            warnings.append(Caution("form_rejected", text))
        return [*warnings, *self.remarks]
