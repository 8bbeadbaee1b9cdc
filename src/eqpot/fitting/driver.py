"""The one fit of a form: least squares in the whitened residuals of any data, with Gaussian priors.

It minimises |W m(x)|^2 + |prior pulls|^2, where m is the misfit and W its weights. Near the minimum x is
linear in the residuals and the priors, so each row of their errors gives one row of x's.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import Self

import numpy as np

from eqpot.arrays import Array
from eqpot.fitting.form import NOT_CONVERGED, FittedForm
from eqpot.fitting.minimiser import (
    Minimum,
    fixed_combinations,
    guarded,
    minimise,
    reachable,
    without_round_off,
)
from eqpot.fitting.parameters import Parameters
from eqpot.progress import progress
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.uncertain import followed, independent

_UNSEEN, _UNSEEN_SHARE = 0.2, 1e-3  # a change of chi^2, absolute and relative, that alters no conclusion
_CLEARLY_LESS = 0.99  # of chi^2; an equal one is the same solution, or a mirror image of it
_IDLE = 1e-8  # of the signal: a parameter that moves less, as a constant with E unknown, moves only round-off
_SURE_SLOPE = 1e-5  # relative: ten times the round-off of a slope that comes from an eigenvector
_AT_THE_EDGE = 1e40  # a slope that has stepped outside the values which the form allows
# Precise data leave a narrow, curved valley, along which a search only creeps towards the priors. It is then
# repeated with the data's weight rising from the first of these.
_RISING_WEIGHTS = 1e-6, 1e-4, 1e-2, 1.0


class Problem(ABC):
    """The residuals of one kind of data."""

    parameters: Parameters
    size: int  # of the misfit
    weights: Array | None = None  # W; None if the misfit is whitened already
    signal_to_noise = 0.0
    most_evaluations = 120
    tolerance = 1e-9  # a search ends once chi^2 falls by less than this share
    step_factor = 1.0  # for central differences of a misfit that has less than full precision

    @abstractmethod
    def misfit(self, x: Array) -> Array:
        """It may raise an InputError where x has no meaning."""

    @abstractmethod
    def errors(self, x: Array, response: Array) -> dict[ErrorSource, Array]:
        """The errors that the data give to x. `response` has the change of x with each residual."""

    @abstractmethod
    def test(self, x: Array, fitted: float) -> tuple[float, int]:
        """chi^2, with the priors, and the count of the data. `fitted` numbers were taken from the data."""

    def slopes(self, x: Array) -> Array:
        """Of the misfit, one column a parameter."""
        misfit, steps = guarded(self.misfit, self.size), self.step_factor * self.parameters.steps(x)
        return np.transpose([misfit(x + step) - misfit(x - step) for step in np.diag(steps)]) / (2 * steps)

    def is_good(self, minimum: Minimum) -> bool:
        """Whether no other start need be tried."""
        return minimum.converged

    def weighted_by(self, weights: Array) -> Self:
        problem = copy(self)
        problem.weights = weights
        return problem

    def weighted(self, misfit: Array) -> Array:
        return misfit if self.weights is None else self.weights @ misfit

    def clean_slopes(self, x: Array) -> Array:
        slopes = self.slopes(x)
        idle = np.linalg.norm(slopes, axis=0) * self.parameters.sizes(x) < _IDLE * self.signal_to_noise
        return without_round_off(np.where(idle, 0.0, slopes))

    def sure_slopes(self, x: Array) -> Array:
        """With precise data, even the round-off of a slope would outweigh a prior."""
        slopes = self.clean_slopes(x)
        return without_round_off(slopes, _SURE_SLOPE) if self.parameters.prior_sources else slopes

    def residuals(self, x: Array, weight: float = 1.0) -> Array:
        """Those of the data, times `weight`, and then those of the priors."""
        of_data = self.weighted(guarded(self.misfit, self.size)(x))
        return np.r_[weight * of_data, self.parameters.prior_pulls(x)]

    def jacobian(self, x: Array, weight: float = 1.0) -> Array:
        return np.vstack([weight * self.weighted(self.clean_slopes(x)), self.parameters.prior_slopes])

    def _search(self, guess: Array, weight: float = 1.0) -> Minimum:
        residuals, jacobian = partial(self.residuals, weight=weight), partial(self.jacobian, weight=weight)
        sizes = self.parameters.sizes(guess)
        return minimise(residuals, guess, sizes, jacobian, self.tolerance, self.most_evaluations)

    def _is_stationary(self, minimum: Minimum) -> bool:
        """Whether a Gauss-Newton step promises no lower chi^2."""
        residuals = self.residuals(minimum.x)
        jacobian = np.vstack([self.weighted(self.sure_slopes(minimum.x)), self.parameters.prior_slopes])
        promised = np.sum((residuals @ reachable(jacobian, least=1e-12)) ** 2)
        return minimum.converged and promised < _UNSEEN + _UNSEEN_SHARE * minimum.chi2

    def minimum_from(self, guess: Array) -> Minimum:
        first = minimum = self._search(guess)
        if self.parameters.prior_sources and np.isfinite(first.chi2) and not self._is_stationary(first):
            for weight in _RISING_WEIGHTS:
                minimum = self._search(minimum.x, weight)
        return first if first.chi2 < minimum.chi2 else minimum

    def best_of(self, starts: Sequence[Array]) -> Minimum:
        """From each start in turn, until one is good."""
        best = Minimum(starts[0], np.inf, False)
        for start in progress(starts, "fitting the formula"):
            other = self.minimum_from(start)
            if other.chi2 < _CLEARLY_LESS * best.chi2 or (
                other.converged > best.converged and _CLEARLY_LESS * other.chi2 < best.chi2
            ):
                best = other
            if self.is_good(best):
                break
        return best

    def agrees_with(self, minimum: Minimum) -> bool:
        """Whether the minimum of a rougher problem has the same chi^2 in this one."""
        change = abs(np.sum(self.residuals(minimum.x) ** 2) - minimum.chi2)
        return bool(change < _UNSEEN + _UNSEEN_SHARE * minimum.chi2)

    def least_squares_apart(self, x: Array) -> tuple[float, float]:
        """The data's and the priors' sums of squares, at the minimum that is found from x."""
        best = self.minimum_from(x).x
        of_priors = float(np.sum(self.parameters.prior_pulls(best) ** 2))
        return float(np.sum(self.residuals(best) ** 2)) - of_priors, of_priors


def fitted_form(problem: Problem, best: Minimum) -> FittedForm:
    """The values, errors and verdict at a problem's minimum."""
    parameters, x = problem.parameters, best.x
    form, of_form, priors = parameters.form, parameters.of_form, parameters.prior_slopes
    if not best.converged or np.abs(slopes := problem.sure_slopes(x)).max() > _AT_THE_EDGE:
        return FittedForm(form, x[of_form], failure=NOT_CONVERGED)
    directions, lost = fixed_combinations(slopes, priors.any(axis=0))
    design = np.vstack([problem.weighted(slopes), priors]) @ directions.T
    norms = np.linalg.norm(design, axis=0)
    response = (np.linalg.pinv(design / norms, rcond=1e-14) / norms[:, None]).T @ directions
    to_data, to_priors = np.split(response, [len(design) - len(priors)])

    of_priors = [{source: row[None]} for source, row in zip(parameters.prior_sources, to_priors, strict=True)]
    errors = independent([problem.errors(x, -to_data), *of_priors])
    chi2, count = problem.test(x, len(directions) - float(np.sum(priors * to_priors)))
    return FittedForm(
        form,
        x[of_form],
        followed(errors, np.eye(len(x))[:, of_form]),
        degenerate=[name for name, is_lost in zip(parameters.names, lost, strict=False) if is_lost],
        chi2=chi2,
        dof=count + len(priors) - len(directions) if count else 0,
        cost=best.chi2,
    )
