"""Fit a formula for V to a lattice wave function, by the generalised method of moments.

The values and the verdict use different weights. Noise is least next to the origin, just where the lattice
spacing distorts V most. So the values come from weights that allow for both errors, while the p-value asks
whether any values at all agree with the data within their noise alone.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares
from scipy.special import chdtri, fdtrc

from eqpot.arrays import EPS, Array
from eqpot.errors import InputError
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.lattice.inversion import LatticeInversion
from eqpot.inversion.lattice.moments import Moments, claimed_orbits
from eqpot.limits import MIN_SAMPLES
from eqpot.spelling import setting

_MOST_TESTS = 16  # moments beyond the parameters; more would only dilute a smooth misfit
_SPARE_FREEDOM = 3  # the covariance needs so many more degrees of freedom than there are moments
_DEGENERATE_BELOW = 1e-7  # singular value, of the Jacobian with unit columns
_FAILED = 1e50  # a residual from which the optimiser steps back


def _moment_count(inversion: LatticeInversion, form: Form) -> int:
    """More moments see finer detail, but leave their covariance less certain. sqrt(freedom) is a balance."""
    unknowns = len(form.start) + (inversion.lattice.energy is None)
    radii = len(np.unique(inversion.lattice.radii[claimed_orbits(inversion, form)]))
    if radii <= unknowns:
        place = "in the window " if form.window else ""
        raise InputError(
            f"psi is clear of its noise at {radii} distances {place}from the origin, which is too few to fit "
            f"{unknowns} unknowns. Fix some, or widen {setting('window')}."
        )
    freedom = inversion.ensemble.freedom
    if freedom is None:
        return min(radii, unknowns + _MOST_TESTS)
    needed = max(MIN_SAMPLES - 1, unknowns + 1 + _SPARE_FREEDOM)
    if freedom < needed:
        raise InputError(
            f"This fit needs at least {needed + 1} independent samples for its errors and p-value, but there "
            f"are {int(freedom) + 1}. Give more configurations, lower {setting('bin')}, or remove the fit."
        )
    return min(radii, unknowns + min(round(np.sqrt(freedom)), _MOST_TESTS), int(freedom) - _SPARE_FREEDOM)


def _calibrated(t2: float, dof: int, freedom: float | None) -> float:
    """With an estimated covariance the minimum is Hotelling's T^2. This is the chi^2 of the same p-value."""
    if freedom is None:
        return t2
    rest = freedom - dof + 1
    return float(chdtri(dof, max(fdtrc(dof, rest, t2 * rest / (freedom * dof)), 1e-300)))


def _whitening(covariance: Array) -> Array:
    """A matrix that turns errors of this covariance into independent ones of size 1."""
    sizes = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    return (vectors / np.sqrt(np.maximum(values, len(values) * EPS))).T / sizes


class Minimum(NamedTuple):
    x: Array
    cost: float
    converged: bool


class Slopes(NamedTuple):
    jacobian: Array  # of the moments
    directions: Array  # the combinations of parameters that the data fix, as columns
    lost: Array  # which parameters they do not fix


class FitProblem:
    def __init__(self, inversion: LatticeInversion, form: Form) -> None:
        lattice = inversion.lattice
        self.moments = Moments(inversion, form, _moment_count(inversion, form))
        self.names, self.freedom = list(form.start), inversion.ensemble.freedom
        self.start = np.array(list(form.start.values()), dtype=float)
        if lattice.energy is None or lattice.energy_error:
            self.start = np.append(self.start, 0.0)
        energy = max(inversion.mean_kinetic, 1e-3 * inversion.kinetic.noise_gain)  # K is 0 for a flat psi
        self.sizes = np.where(self.start == 0, energy, np.abs(self.start))
        # prior @ x is the shift of E in units of its error. It has no row if there is no such error.
        self.prior = np.zeros((0, len(self.start)))
        if lattice.energy is not None and lattice.energy_error:
            self.prior = np.eye(len(self.start))[-1:] / lattice.energy_error

    def _linearise(self, x: Array) -> Slopes:
        """Raises an InputError if x is at the edge of the allowed values, such as a mass of 0."""
        steps = 1e-5 * np.maximum(np.abs(x), self.sizes)
        changes = [self.moments(x + step) - self.moments(x - step) for step in np.diag(steps)]
        jacobian = np.array(changes).T / (2 * steps)
        norms = np.linalg.norm(jacobian, axis=0)
        norms[norms == 0] = 1.0
        _, singular, rows = np.linalg.svd(np.vstack([jacobian / norms, self.prior != 0]), full_matrices=False)
        fixed = singular > _DEGENERATE_BELOW
        return Slopes(jacobian, rows[fixed].T / norms[:, None], np.linalg.norm(rows[~fixed], axis=0) > 1e-4)

    def _minimise(self, covariance: Array, x: Array, change: int | None = None) -> Minimum:
        """Of m^T covariance^-1 m, starting from x."""
        try:  # Along a direction that the data do not fix, round-off would carry x away.
            directions = self._linearise(x).directions
        except InputError:
            directions = np.diag(self.sizes)
        whitening = _whitening(covariance)

        def residuals(steps: Array) -> Array:
            y = x + directions @ steps
            try:
                values = np.append(whitening @ self.moments(y, change), self.prior @ y)
            except InputError:  # such as a negative mass
                values = np.full(len(covariance) + len(self.prior), _FAILED)
            return np.clip(np.nan_to_num(values, nan=_FAILED), -_FAILED, _FAILED)

        if not directions.size:
            return Minimum(x, float(np.sum(residuals(np.zeros(0)) ** 2)), True)
        with np.errstate(all="ignore"):
            result = least_squares(residuals, np.zeros(directions.shape[1]), method="lm", x_scale=1.0)
        return Minimum(
            x + directions @ result.x, 2 * result.cost, result.status > 0 and result.cost < _FAILED
        )

    def chi2(self, x: Array, dof: int, with_systematic: bool = False) -> float:
        """The least that any values reach, with the errors as they are at x."""
        errors = self.moments.errors(x)
        t2 = self._minimise(errors.total if with_systematic else errors.covariance, x).cost
        return _calibrated(t2, dof, self.freedom)

    def _covariance(self, jacobian: Array, directions: Array, noise: Array, weights: Array) -> Array:
        """The scatter of x that moments of covariance `noise` cause in a fit weighted by 1 / `weights`."""
        whitening = _whitening(weights)
        design = np.vstack([whitening @ jacobian, self.prior]) @ directions
        inverse = np.linalg.pinv(design)
        noise = block_diag(whitening @ noise @ whitening.T, np.eye(len(self.prior)))
        if self.freedom is not None:
            # Estimated weights add scatter, and hide some of it (Dodelson and Schneider's effect). Each
            # direction of the residuals in which noise sets the weight uses up a degree of freedom.
            spare = self.freedom - np.trace(noise - design @ inverse @ noise)
            data = slice(len(weights))
            noise[data, data] *= self.freedom * (self.freedom - 1) / (spare * (spare - 1))
        return directions @ inverse @ noise @ inverse.T @ directions.T

    def solve(self) -> tuple[FittedForm, Array]:
        """Also returns the best x."""
        x, named = self.start, slice(len(self.names))
        # The noise of the moments depends on V, so the weights are renewed after a first fit.
        x = self._minimise(np.diag(self.moments.errors(x).total.diagonal()), x).x
        errors = self.moments.errors(x)
        x, _, converged = self._minimise(errors.total, x)
        try:
            jacobian, directions, lost = self._linearise(x)
        except InputError:
            converged = False
        if not converged:
            unknown, dof = np.full((len(self.names),) * 2, np.nan), len(errors.total) - len(self.names)
            return FittedForm(self.names, x[named], unknown, [], np.nan, dof, False), x

        dof = len(errors.total) + len(self.prior) - directions.shape[1]
        chi2 = self.chi2(x, dof)
        covariance = self._covariance(jacobian, directions, errors.covariance, errors.total)[named, named]
        degenerate = [name for name, is_lost in zip(self.names, lost, strict=False) if is_lost]
        moved = [self._minimise(errors.total, x, change).x - x for change in range(len(errors.changes))]
        sizes = zip(self.names, np.linalg.norm(moved, axis=0), strict=False)
        systematic = {name: float(size) for name, size in sizes if name not in degenerate}
        return FittedForm(self.names, x[named], covariance, degenerate, chi2, dof, True, (), systematic), x
