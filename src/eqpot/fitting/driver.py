"""The one fit of a form: nonlinear least squares in the whitened residuals of any data, with Gaussian priors.

It minimises |W m(x)|^2 + |prior pulls|^2, where m is the misfit and W its weights. Near the minimum, x is
linear in the residuals and in the priors, so each of their error modes gives one error mode of x.

A kind of data is a subclass of `Problem`, which supplies only the misfit, its errors and its test.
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
from eqpot.uncertainty.uncertain import Uncertain, add_independent

_UNSEEN, _UNSEEN_SHARE = 0.2, 1e-3  # a change of chi^2, absolute and relative, that alters no conclusion
_CLEARLY_LESS = 0.99  # of chi^2; an equal one is the same solution, or a mirror image of it
_IDLE = 1e-8  # of the signal; a parameter that moves less, as a constant with E unknown, moves only round-off
_SURE_SLOPE = 1e-5  # relative; ten times the round-off of a slope that comes from an eigenvector
_AT_THE_EDGE = 1e40  # so large a slope comes from a step outside the values that the form allows
# Precise data leave a narrow, curved valley, along which a search only creeps towards the priors. It is then
# repeated with the data's weight rising from the first of these.
_RISING_WEIGHTS = 1e-6, 1e-4, 1e-2, 1.0


class Problem(ABC):
    """The residuals of one kind of data, and the search for their least sum of squares."""

    parameters: Parameters
    size: int  # of the misfit
    weights: Array | None = None  # W; None if the misfit is whitened already
    signal_to_noise = 0.0  # the size of the whitened data, against which round-off is judged
    most_evaluations = 120
    tolerance = 1e-9  # a search ends once chi^2 falls by less than this share
    step_factor = 1.0  # for central differences of a misfit that has less than full precision

    @abstractmethod
    def misfit(self, x: Array) -> Array:
        """Return m(x). It may raise an InputError where x has no meaning."""

    @abstractmethod
    def error_modes(self, x: Array, response: Array) -> dict[ErrorSource, Array]:
        """Return the error modes that the data give to x.

        `response` has the derivative of x by each residual.
        """

    @abstractmethod
    def test(self, x: Array, fitted: float) -> tuple[float, int]:
        """Return chi^2 with the priors, and the count of the data.

        The fit has used up `fitted` degrees of freedom.
        """

    def slopes(self, x: Array) -> Array:
        """Return the Jacobian of the misfit, by central differences."""
        misfit, steps = guarded(self.misfit, self.size), self.step_factor * self.parameters.steps(x)
        return np.transpose([misfit(x + step) - misfit(x - step) for step in np.diag(steps)]) / (2 * steps)

    def is_good(self, minimum: Minimum) -> bool:
        """Whether a minimum is good enough that no other start need be tried."""
        return minimum.converged

    def weighted_by(self, weights: Array) -> Self:
        """Return the same problem with other weights W."""
        problem = copy(self)
        problem.weights = weights
        return problem

    def weighted(self, misfit: Array) -> Array:
        return misfit if self.weights is None else self.weights @ misfit

    def clean_slopes(self, x: Array) -> Array:
        """Return the Jacobian, made exactly flat in any direction in which it holds only round-off."""
        slopes = self.slopes(x)
        idle = np.linalg.norm(slopes, axis=0) * self.parameters.sizes(x) < _IDLE * self.signal_to_noise
        return without_round_off(np.where(idle, 0.0, slopes))

    def sure_slopes(self, x: Array) -> Array:
        """Return the Jacobian without its round-off, which would outweigh a prior if data are precise."""
        slopes = self.clean_slopes(x)
        return without_round_off(slopes, _SURE_SLOPE) if self.parameters.prior_sources else slopes

    def residuals(self, x: Array, weight: float = 1.0) -> Array:
        """Return the whitened residuals of the data, times `weight`, followed by the pulls of the priors."""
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
        """Return the minimum that is found from one guess."""
        first = minimum = self._search(guess)
        if self.parameters.prior_sources and np.isfinite(first.chi2) and not self._is_stationary(first):
            for weight in _RISING_WEIGHTS:
                minimum = self._search(minimum.x, weight)
        return first if first.chi2 < minimum.chi2 else minimum

    def best_of(self, starts: Sequence[Array]) -> Minimum:
        """Search from each start in turn until one is good, and return the best minimum."""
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

    def least_chi2_parts(self, x: Array) -> tuple[float, float]:
        """Minimise from x, and return the sums of squares of the data and of the priors."""
        best = self.minimum_from(x).x
        of_priors = float(np.sum(self.parameters.prior_pulls(best) ** 2))
        return float(np.sum(self.residuals(best) ** 2)) - of_priors, of_priors


def fitted_form(problem: Problem, best: Minimum) -> FittedForm:
    """Return the values at the minimum, their linearly propagated errors, and the test of chi^2."""
    parameters, x = problem.parameters, best.x
    form, of_form, priors = parameters.form, parameters.of_form, parameters.prior_slopes
    if not best.converged or np.abs(slopes := problem.sure_slopes(x)).max() > _AT_THE_EDGE:
        return FittedForm(form, Uncertain(x[of_form]), failure=NOT_CONVERGED)
    directions, lost = fixed_combinations(slopes, priors.any(axis=0))
    design = np.vstack([problem.weighted(slopes), priors]) @ directions.T
    norms = np.linalg.norm(design, axis=0)
    response = (np.linalg.pinv(design / norms, rcond=1e-14) / norms[:, None]).T @ directions
    to_data, to_priors = np.split(response, [len(design) - len(priors)])

    of_priors = [{source: row[None]} for source, row in zip(parameters.prior_sources, to_priors, strict=True)]
    errors = add_independent([problem.error_modes(x, -to_data), *of_priors])
    chi2, count = problem.test(x, len(directions) - float(np.sum(priors * to_priors)))
    return FittedForm(
        form,
        Uncertain(x, errors).transformed(lambda values: values[..., of_form]),
        degenerate=[name for name, is_lost in zip(parameters.names, lost, strict=False) if is_lost],
        chi2=chi2,
        dof=count + len(priors) - len(directions) if count else 0,
        cost=best.chi2,
    )
