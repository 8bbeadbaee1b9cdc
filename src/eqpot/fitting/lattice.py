"""Fit a formula for V to lattice wave functions, by the generalised method of moments.

The values and the verdict use different weights. Noise is least next to the origin, just where the lattice
spacing distorts V most. So the values come from weights that allow for both errors, while the p-value asks
whether any values at all agree with the data within their noise alone.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.fitting.driver import Problem, fitted_form
from eqpot.fitting.form import FittedForm, Form
from eqpot.fitting.moments import Moments, claimed_orbits
from eqpot.fitting.parameters import Parameters
from eqpot.inversion.error_source import DATA, LATTICE, ErrorSource
from eqpot.inversion.lattice.inversion import Lattice, LatticeInversion
from eqpot.inversion.noise import Noise, whitening
from eqpot.inversion.uncertainty import padded, side_by_side, size_of, stacked, summed
from eqpot.limits import MIN_SAMPLES
from eqpot.spelling import setting

_MOST_TESTS = 16  # moments beyond the parameters; more would only dilute a smooth misfit
_SPARE_FREEDOM = 3  # the covariance needs so many more degrees of freedom than there are moments


def _moment_count(inversion: LatticeInversion, form: Form, sharing: int) -> int:
    """More moments see finer detail, but leave their covariance less certain. sqrt(freedom) is a balance.

    `sharing` states of the fit take their covariance from these samples.
    """
    unknowns = form.free_count + inversion.lattice.energy_unknown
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


def _weights(noise: Noise) -> Array:
    return whitening(noise.covariance(np.eye(len(noise.own))), least=EPS)


class _LatticeProblem(Problem):
    """Its misfit is the moments of all the lattices."""

    most_evaluations = 400

    def __init__(self, inversions: Sequence[LatticeInversion], form: Form) -> None:
        ensembles = [inversion.lattice.ensemble_name for inversion in inversions]
        self.parts = [
            Moments(own, form, _moment_count(own, form, 1 if name is None else ensembles.count(name)))
            for own, name in zip(inversions, ensembles, strict=True)
        ]
        self.size = sum(len(part.weights) for part in self.parts)
        lattices = [inversion.lattice for inversion in inversions]
        errors = np.array([np.inf if own.energy_unknown else own.energy_error for own in lattices])
        self._shifted = errors > 0
        energy = max(
            inversions[0].mean_kinetic, 1e-3 * inversions[0].kinetic.noise_gain
        )  # a flat psi has no K
        self.parameters = Parameters(form, energy, energy_errors=errors[self._shifted].tolist())

    def _each(self, x: Array) -> list[tuple[Moments, Array, float]]:
        values, shifts = x[self.parameters.of_form], np.zeros(len(self.parts))
        shifts[self._shifted] = x[len(values) :]
        return [(part, values, shift) for part, shift in zip(self.parts, shifts, strict=True)]

    def misfit(self, x: Array) -> Array:
        return np.concatenate([part(values, shift) for part, values, shift in self._each(x)])

    def noise(self, x: Array) -> tuple[Noise, Array]:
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

    def whole_noise(self, x: Array) -> Noise:
        noise, changes = self.noise(x)
        return noise.widened(size_of(changes))

    def errors(self, x: Array, response: Array) -> dict[ErrorSource, Array]:
        noise, changes = self.noise(x)
        rows = self.weighted(np.vstack([noise.rows, np.diag(noise.own)]).T).T
        # Each direction of the residuals in which noise sets the weight uses up a degree of freedom.
        left_after_fit = rows + rows @ response @ self.weighted(self.clean_slopes(x)).T
        inflation = noise.inflation(float(np.sum(rows * left_after_fit)))
        return {DATA: np.sqrt(inflation) * rows @ response, LATTICE: self.weighted(changes.T).T @ response}

    def test(self, x: Array, fitted: float, with_systematic: bool = False) -> tuple[float, int]:
        """The least chi^2 that any values reach, with the errors as they are at x."""
        noise = self.whole_noise(x) if with_systematic else self.noise(x)[0]
        of_data, of_priors = self.weighted_by(_weights(noise)).least_squares_apart(x)
        return noise.calibrated(of_data, self.size - fitted) + of_priors, self.size


def _blames_the_lattice(inversions: Sequence[LatticeInversion], fit: FittedForm, x: Array) -> list[Caution]:
    """For a rejected form: whether the lattice spacing may be the cause."""

    def is_rejected(lattices: Sequence[LatticeInversion], with_systematic: bool = False) -> bool:
        problem = _LatticeProblem(lattices, fit.form)
        return replace(fit, chi2=problem.test(x, problem.size - fit.dof, with_systematic)[0]).rejected

    # A single cube's inferred noise differs between Laplacians, so their p-values cannot be compared.
    for name in inversions[0].lattice.other_laplacians if all(own.has_samples for own in inversions) else ():
        if not is_rejected(
            [LatticeInversion(replace(own.lattice, laplacian=name), own.kinematics) for own in inversions]
        ):
            text = (
                f"With {setting('laplacian', name)} the form is not rejected, so the misfit may come from "
                "the lattice spacing."
            )
            return [Caution("lattice_artefact", text)]
    if is_rejected(inversions, with_systematic=True):
        return []
    text = (
        "The misfit is within the systematic error, so it may come from the lattice. To tell, keep "
        f"{setting('window')} away from the origin and the faces, or use a finer and larger lattice."
    )
    return [Caution("lattice_artefact", text)]


def fit_to_lattices(lattices: Sequence[Lattice], form: Form) -> FittedForm:
    kinematics = form.build(form.start, {}, 0)[0]
    inversions = [LatticeInversion(lattice, kinematics) for lattice in lattices]
    problem = _LatticeProblem(inversions, form)
    x = problem.parameters.start if form.near is None else problem.parameters.completed(form.near)
    # The noise of the moments depends on V, so the weights are renewed after a first fit.
    x = problem.weighted_by(np.diag(1 / problem.whole_noise(x).errors)).minimum_from(x).x
    problem = problem.weighted_by(_weights(problem.whole_noise(x)))
    fit = fitted_form(problem, best := problem.minimum_from(x))
    remarks = _blames_the_lattice(inversions, fit, best.x) if fit.converged and fit.rejected else []
    if not all(own.has_samples for own in inversions):
        text = "Without samples, the fit's errors and p-value are only a guide: they assume white noise."
        remarks.append(Caution("held_to_digits", text))
    return replace(fit, remarks=tuple(remarks))
