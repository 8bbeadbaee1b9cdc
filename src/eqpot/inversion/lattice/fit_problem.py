"""Fit a formula for V to lattice wave functions, by the generalised method of moments.

The values and the verdict use different weights. Noise is least next to the origin, just where the lattice
spacing distorts V most. So the values come from weights that allow for both errors, while the p-value asks
whether any values at all agree with the data within their noise alone.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from eqpot.arrays import EPS, Array
from eqpot.errors import InputError
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.lattice.inversion import LatticeInversion
from eqpot.inversion.lattice.moments import Moments, claimed_orbits
from eqpot.inversion.minimiser import Minimum, fixed_combinations, guarded, minimise
from eqpot.inversion.noise import Noise, whitening
from eqpot.inversion.uncertainty import (
    DATA,
    ENERGY,
    LATTICE,
    PRIORS,
    Errors,
    padded,
    side_by_side,
    size_of,
    stacked,
    summed,
)
from eqpot.limits import MIN_SAMPLES
from eqpot.spelling import setting

_MOST_TESTS = 16  # moments beyond the parameters; more would only dilute a smooth misfit
_SPARE_FREEDOM = 3  # the covariance needs so many more degrees of freedom than there are moments


def _moment_count(inversion: LatticeInversion, form: Form, sharing: int) -> int:
    """More moments see finer detail, but leave their covariance less certain. sqrt(freedom) is a balance.

    `sharing` states of the fit take their covariance from these samples.
    """
    unknowns = len(form.start) + inversion.lattice.energy_unknown
    radii = len(np.unique(inversion.lattice.radii[claimed_orbits(inversion, form)]))
    if radii <= unknowns:
        place = "in the window " if form.window else ""
        raise InputError(
            f"psi is clear of its noise at {radii} distances {place}from the origin, which is too few to fit "
            f"{unknowns} unknowns. Fix some, or widen {setting('window')}."
        )
    freedom = inversion.ensemble.freedom
    if np.isinf(freedom):
        return min(radii, unknowns + _MOST_TESTS)
    needed = max(MIN_SAMPLES - 1, unknowns + 1 + _SPARE_FREEDOM)
    if freedom < needed:
        raise InputError(
            f"This fit needs at least {needed + 1} independent samples for its errors and p-value, but there "
            f"are {int(freedom) + 1}. Give more configurations, lower {setting('bin')}, or remove the fit."
        )
    most = max((int(freedom) - _SPARE_FREEDOM) // sharing, 2)
    return min(radii, unknowns + min(round(np.sqrt(freedom)), _MOST_TESTS), most)


class FitProblem:
    """x holds the form's parameters, and then a shift of each energy that is not known exactly."""

    def __init__(self, inversions: Sequence[LatticeInversion], form: Form) -> None:
        ensembles = [inversion.lattice.ensemble_name for inversion in inversions]
        self.parts = [
            Moments(own, form, _moment_count(own, form, 1 if name is None else ensembles.count(name)))
            for own, name in zip(inversions, ensembles, strict=True)
        ]
        self.names, lattices = list(form.start), [inversion.lattice for inversion in inversions]
        errors = np.array([np.inf if own.energy_unknown else own.energy_error for own in lattices])
        self._shifted = errors > 0
        self.start = np.r_[list(form.start.values()), np.zeros(self._shifted.sum())]
        # K is 0 for a flat psi.
        energy = max(inversions[0].mean_kinetic, 1e-3 * inversions[0].kinetic.noise_gain)
        self.sizes = np.where(self.start == 0, energy, np.abs(self.start))
        if form.near is not None:
            self.start[: len(self.names)] = form.near
        # `prior @ x - centres` has each energy's shift, and each name's distance from its prior, in errors.
        errors = errors[self._shifted]
        of_energies = (np.eye(len(self.start))[len(self.names) :] / errors[:, None])[np.isfinite(errors)]
        self.prior = np.vstack([of_energies, np.pad(form.prior_slopes, [(0, 0), (0, len(errors))])])
        self.centres = np.r_[np.zeros(len(of_energies)), -form.prior_pulls(np.zeros(len(self.names)))]
        self._prior_sources = np.array([ENERGY] * len(of_energies) + [PRIORS] * len(form.priors))

    def _each(self, x: Array) -> list[tuple[Moments, Array, float]]:
        shifts = np.zeros(len(self.parts))
        shifts[self._shifted] = x[len(self.names) :]
        return [(part, x[: len(self.names)], shift) for part, shift in zip(self.parts, shifts, strict=True)]

    def moments(self, x: Array) -> Array:
        return np.concatenate([part(values, shift) for part, values, shift in self._each(x)])

    def errors(self, x: Array) -> tuple[Noise, Array]:
        """The moments' noise, and their change with each other way to put T on the lattices."""
        noises, changes = zip(
            *(part.errors(values, shift) for part, values, shift in self._each(x)), strict=True
        )
        own, freedom = np.concatenate([noise.own for noise in noises]), min(noise.freedom for noise in noises)
        # The lattices share their discretisation, and so its errors. Some have one way more than others.
        most = max(map(len, changes))
        shared = np.hstack([padded(rows, most) for rows in changes])
        samples = [{part.lattice.source: noise.rows} for part, noise in zip(self.parts, noises, strict=True)]
        rows = stacked(summed(side_by_side(samples, [len(noise.own) for noise in noises])))
        return Noise(own, rows, freedom), shared

    def _jacobian(self, x: Array) -> Array:
        """Raises an InputError if x is at the edge of the allowed values, such as a mass of 0."""
        steps = 1e-5 * np.maximum(np.abs(x), self.sizes)
        changes = [self.moments(x + step) - self.moments(x - step) for step in np.diag(steps)]
        return np.transpose(changes) / (2 * steps)

    def _fixed(self, x: Array) -> tuple[Array, Array]:
        """Directions of x, as rows, that the moments fix; and which parameters they do not."""
        jacobian = self._jacobian(x)
        return fixed_combinations(np.vstack([jacobian, (self.prior != 0) * np.linalg.norm(jacobian, axis=0)]))

    def _minimise(self, weights: Array, x: Array, added: Array | float = 0.0) -> Minimum:
        """Of |weights @ (moments + added)|^2, starting from x."""
        try:  # Along a direction that the data do not fix, round-off would carry x away.
            directions = self._fixed(x)[0]
            directions = directions / np.abs(directions / self.sizes).max(axis=1, keepdims=True)
        except InputError:
            directions = np.diag(self.sizes)

        def residuals(steps: Array) -> Array:
            y = x + steps @ directions
            return np.append(weights @ (self.moments(y) + added), self.prior @ y - self.centres)

        safe, start = guarded(residuals, len(weights) + len(self.prior)), np.zeros(len(directions))
        if not directions.size:
            return Minimum(x, float(np.sum(safe(start) ** 2)), True)
        found = minimise(safe, start, np.ones(len(start)), most_evaluations=400)
        return found._replace(x=x + found.x @ directions)

    def chi2(self, x: Array, dof: int, with_systematic: bool = False) -> float:
        """The least that any values reach, with the errors as they are at x."""
        noise, changes = self.errors(x)
        weights = _weights(noise.widened(size_of(changes)) if with_systematic else noise)
        return noise.calibrated(self._minimise(weights, x).chi2, dof)

    def _statistical_errors(self, x: Array, directions: Array, noise: Noise, weights: Array) -> Errors:
        """The rows of x's scatter that this noise causes in a fit with these weights."""
        design = np.vstack([weights @ self._jacobian(x), self.prior]) @ directions.T
        sizes = np.linalg.norm(design, axis=0)
        inverse = np.linalg.pinv(design / sizes) / sizes[:, None]
        rows = block_diag(np.vstack([noise.rows, np.diag(noise.own)]) @ weights.T, np.eye(len(self.prior)))
        # Each direction of the residuals in which noise sets the weight uses up a degree of freedom.
        dof = float(np.sum(rows * (rows - rows @ design @ inverse)))
        rows[:, : len(weights)] *= np.sqrt(noise.inflation(dof))
        changes = (rows @ inverse.T @ directions)[:, : len(self.names)]
        sources = np.r_[[DATA] * (len(rows) - len(self.prior)), self._prior_sources]
        return {str(source): changes[sources == source] for source in dict.fromkeys(sources)}

    def solve(self) -> tuple[FittedForm, Array]:
        """Also returns the best x."""
        named, (noise, changes) = slice(len(self.names)), self.errors(self.start)
        # The noise of the moments depends on V, so the weights are renewed after a first fit.
        x = self._minimise(np.diag(1 / noise.widened(size_of(changes)).errors), self.start).x
        noise, changes = self.errors(x)
        weights = _weights(noise.widened(size_of(changes)))
        x, _, converged, _ = self._minimise(weights, x)
        fitted = partial(FittedForm, self.names, x[named])
        try:
            directions, lost = self._fixed(x)
        except InputError:
            converged = False
        if not converged:
            return fitted({}, [], np.nan, len(weights) - len(self.names), False), x
        dof = len(weights) + len(self.prior) - len(directions)
        errors = {
            **self._statistical_errors(x, directions, noise, weights),
            LATTICE: np.array([self._minimise(weights, x, change).x - x for change in changes])[:, named],
        }
        degenerate = [name for name, is_lost in zip(self.names, lost, strict=False) if is_lost]
        return fitted(errors, degenerate, self.chi2(x, dof), dof, True), x


def _weights(noise: Noise) -> Array:
    return whitening(noise.covariance(np.eye(len(noise.own))), least=EPS)
