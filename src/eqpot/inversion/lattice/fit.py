"""Fit a formula for V to a lattice wave function, by the generalised method of moments."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtri, fdtrc

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.fit import REJECTED_BELOW, FittedForm, Form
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


def _whitened(values: Array, covariance: Array) -> Array:
    return np.linalg.solve(np.linalg.cholesky(covariance), values)


class _Problem:
    """The fit with one Laplacian."""

    def __init__(self, inversion: LatticeInversion, form: Form, laplacian: str) -> None:
        lattice = inversion.lattice
        self.moments = Moments(inversion, form, _moment_count(inversion, form), laplacian)
        self.names, self.freedom = list(form.start), inversion.ensemble.freedom
        self.start = np.array(list(form.start.values()), dtype=float)
        if lattice.energy is None or lattice.energy_error:
            self.start = np.append(self.start, 0.0)
        self.sizes = np.where(self.start == 0, inversion.mean_kinetic or 1.0, np.abs(self.start))
        # prior @ x is the shift of E in units of its error. It has no row if there is no such error.
        self.prior = np.zeros((0, len(self.start)))
        if lattice.energy is not None and lattice.energy_error:
            self.prior = np.eye(len(self.start))[-1:] / lattice.energy_error

    def _minimise(self, misses: Callable[[Array], Array], x: Array) -> tuple[Array, float, bool]:
        def residuals(y: Array) -> Array:
            try:
                values = np.append(misses(y * self.sizes), self.prior @ (y * self.sizes))
            except (InputError, np.linalg.LinAlgError):  # such as a negative mass
                values = np.full(len(self.moments.weights) + len(self.prior), _FAILED)
            return np.clip(np.nan_to_num(values, nan=_FAILED), -_FAILED, _FAILED)

        with np.errstate(all="ignore"):
            result = least_squares(residuals, x / self.sizes, method="lm", ftol=1e-9, xtol=1e-12, x_scale=1.0)
        return result.x * self.sizes, 2 * result.cost, result.status > 0 and result.cost < _FAILED

    def _jacobian(self, x: Array) -> Array:
        steps = 1e-5 * np.maximum(np.abs(x), self.sizes)
        changes = [self.moments(x + step)[0] - self.moments(x - step)[0] for step in np.diag(steps)]
        return np.array(changes).T / (2 * steps)

    def _fixed_directions(self, jacobian: Array) -> tuple[Array, Array]:
        """The combinations of parameters that the data fix, as columns, and which parameters they do not."""
        held = np.linalg.norm(jacobian, axis=0) * (self.prior != 0)  # E, by its error
        norms = np.linalg.norm(jacobian, axis=0)
        norms[norms == 0] = 1.0
        _, singular, directions = np.linalg.svd(np.vstack([jacobian, held]) / norms, full_matrices=False)
        fixed = singular > _DEGENERATE_BELOW
        return directions[fixed].T / norms[:, None], np.linalg.norm(directions[~fixed], axis=0) > 1e-4

    def solve(self, x: Array) -> tuple[FittedForm, Array]:
        """Also returns the best x."""
        count, named = len(self.moments.weights), slice(len(self.names))
        # The covariance grows with the misfit, which could hide a poor start. So it is held fixed at first.
        errors = np.sqrt(self.moments(x)[1].diagonal())
        x = self._minimise(lambda y: self.moments(y)[0] / errors, x)[0]
        x, t2, converged = self._minimise(lambda y: _whitened(*self.moments(y)), x)
        try:
            jacobian = self._jacobian(x)
        except InputError:  # the minimum is at the edge of the allowed values
            converged = False
        if not converged:
            unknown = np.full((len(self.names),) * 2, np.nan)
            return FittedForm(self.names, x[named], unknown, [], np.nan, count - len(self.names), False), x

        directions, lost = self._fixed_directions(jacobian)
        dof = count + len(self.prior) - directions.shape[1]
        covariance = self.moments(x)[1]
        if self.freedom is None:
            covariance *= max(1.0, t2 / dof)  # the misfit then says more about the noise than its model does
        else:
            # Estimated weights add scatter, and hide some of it (Dodelson and Schneider's effect).
            spare = self.freedom - dof
            covariance *= self.freedom * (self.freedom - 1) / (spare * (spare - 1))
        design = np.vstack([_whitened(jacobian, covariance), self.prior]) @ directions
        root = (directions @ np.linalg.pinv(design))[named]
        degenerate = [name for name, is_lost in zip(self.names, lost, strict=False) if is_lost]
        chi2 = _calibrated(t2, dof, self.freedom)
        return FittedForm(self.names, x[named], root @ root.T, degenerate, chi2, dof, True), x

    def survives(self, x: Array, fit: FittedForm, others: list["_Problem"]) -> bool:
        """Whether the form would pass if the changes of the moments between Laplacians were errors too."""
        changes = np.array([other.moments(x)[0] for other in others]) - self.moments(x)[0]

        def misses(y: Array) -> Array:
            values, covariance = self.moments(y)
            return _whitened(values, covariance + changes.T @ changes)

        chi2 = _calibrated(self._minimise(misses, x)[1], fit.dof, self.freedom)
        return replace(fit, chi2=chi2).p_value >= REJECTED_BELOW


def fit_form(inversion: LatticeInversion, form: Form) -> FittedForm:
    lattice = inversion.lattice
    problem = _Problem(inversion, form, lattice.laplacian)
    fit, x = problem.solve(problem.start)
    if not fit.converged:
        return fit
    others = {name: _Problem(inversion, form, name) for name in lattice.other_laplacians}
    refits = {name: other.solve(x)[0] for name, other in others.items()}
    remarks = []
    if failed := [name for name, refit in refits.items() if not refit.converged]:
        text = (
            f"The fit failed with the {' and '.join(failed)} Laplacian, so the systematic error lacks that."
        )
        remarks.append(Caution("systematic_incomplete", text))
    changes = [refit.values - fit.values for refit in refits.values() if refit.converged]
    sizes = dict(zip(fit.names, np.linalg.norm(changes, axis=0), strict=True)) if changes else {}
    systematic = {name: float(size) for name, size in sizes.items() if name in fit.found}

    if fit.rejected:
        if passed := [name for name, refit in refits.items() if refit.converged and not refit.rejected]:
            text = (
                f"With {setting('laplacian', passed[0])} the form is not rejected (p = "
                f"{refits[passed[0]].p_value:.2g}), so the misfit may come from the lattice spacing."
            )
            remarks.append(Caution("lattice_artefact", text))
        elif problem.survives(x, fit, list(others.values())):
            text = (
                "The misfit is no larger than the change between Laplacians, so it may come from the lattice "
                f"spacing. Start {setting('window')} further from the origin, or use a finer lattice."
            )
            remarks.append(Caution("lattice_artefact", text))
    if not inversion.has_samples:
        text = (
            "Without samples, the fit's errors and p-value are only a guide: they assume independent noise."
        )
        remarks.append(Caution("held_to_digits", text))
    return replace(fit, systematic=systematic, remarks=tuple(remarks))
