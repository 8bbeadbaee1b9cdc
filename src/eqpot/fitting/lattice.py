"""The fit of a form to lattice wave functions, by the generalised method of moments.

The residual of the lattice's own wave equation is summed over the sites with a few smooth weights f_k(r):

    m_k = sum_x f_k(x) [(T + V - E) psi](x).

These moments vanish for the true V. They are linear in psi, so they have no bias and Gaussian errors. And
they are few, so the resamples fix their whole covariance even if there are more orbits than configurations.

The values and the verdict use different weights. Noise is least next to the origin, just where the lattice
spacing distorts V most. So the values come from weights that allow for both errors, while the p-value asks
whether any values at all agree with the data within their noise alone.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import EPS, Array, sample
from eqpot.errors import InputError
from eqpot.fitting.driver import Problem, fitted_form
from eqpot.fitting.form import FittedForm, Form
from eqpot.fitting.parameters import Parameters
from eqpot.inversion.lattice.inversion import Lattice, LatticeInversion
from eqpot.inversion.lattice.kinetic import LatticeKinetic
from eqpot.inversion.lattice.radial import radial_splines
from eqpot.limits import MIN_SAMPLES
from eqpot.physics.kinetic import Kinematics
from eqpot.spelling import setting
from eqpot.uncertainty.error_source import DATA, LATTICE, ErrorSource
from eqpot.uncertainty.noise import Noise, whitening
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import add_correlated, concatenated_modes, padded, stacked, standard_error

# No form is held to better than this share of the kinetic energy: masses and units are rarely given to more
# digits. It also keeps the covariance regular if the noise has only a few modes.
_FLOOR = 1e-6

_MOST_TESTS = 16  # moments beyond the parameters; more would only dilute a smooth misfit
_SPARE_FREEDOM = 3  # the covariance needs so many more degrees of freedom than there are moments


def _claimed_orbits(inversion: LatticeInversion, form: Form) -> Array:
    """Return the orbits in the form's window at which psi is visible.

    The origin holds any contact term, and never counts.
    """
    lattice = inversion.lattice
    distances = lattice.ensemble.orbits.distances
    first, last = 0.0, lattice.ensemble.orbits.inscribed
    if form.window:
        first, last = np.divide(form.window, lattice.spacing)
    slack = 1e-9  # a window that ends on a site includes it
    return (distances > max(first - slack, 0)) & (distances <= min(last + slack, inversion.signal.reach))


class _Moments:
    """The moments of one lattice, as functions of the form's vector x and of a shift of the energy."""

    def __init__(self, inversion: LatticeInversion, form: Form, count: int) -> None:
        self.lattice, self.form, self.ensemble = inversion.lattice, form, inversion.ensemble
        ensemble, orbits = inversion.ensemble, inversion.ensemble.orbits
        claimed = _claimed_orbits(inversion, form)
        self.radii = self.lattice.radii[claimed]
        basis = radial_splines(self.radii, count)(self.radii).T
        self.weights = np.zeros((len(basis), len(orbits.counts)))
        # Scaled so that each moment is a mean of the error of V.
        sizes = basis @ (orbits.counts * np.abs(ensemble.psi))[claimed]
        self.weights[:, claimed] = basis / sizes[:, None]
        self.fields = np.vstack([ensemble.psi, ensemble.shape_deviations]) * orbits.counts
        self.claimed_fields, self.claimed_weights = self.fields[:, claimed], self.weights[:, claimed]
        self.floor = _FLOOR * inversion.mean_kinetic / inversion.kinetic.noise_gain
        self._kinematics: Kinematics | None = None
        self._kinetic: LatticeKinetic | None = None

    def _update(self, kinematics: Kinematics) -> None:
        """Work out T's part of the moments, unless the masses are as they were."""
        if kinematics == self._kinematics:  # running masses never compare equal, hence the second test
            return
        kinetic = self.lattice.kinetic(kinematics, self.lattice.laplacian)
        if self._kinetic is None or self.lattice.is_correlator or not kinetic.same_as(self._kinetic):
            self._of_t = self.fields @ kinetic(self.weights).T  # T is symmetric, and the weights are few
            counts = self.lattice.ensemble.orbits.counts
            if self.lattice.is_correlator:
                terms = self.lattice.time_terms(self.ensemble, kinematics)
                fields = np.vstack([terms[0], self.ensemble.shape_deviations_of(terms[0], terms[1:])])
                self._of_t += fields @ (counts * self.weights).T
            self._changes = self.lattice.systematic_changes(kinematics, kinetic) @ (counts * self.weights).T
            self._kinetic, self._unit = kinetic, kinetic.noise_gain
        self._kinematics = kinematics

    def _of_fields(self, x: Array, shift: float, rows: slice) -> Array:
        """Return the moments of psi or of its error modes.

        They are in units of a typical T, or an infinite mass would fit any psi.
        """
        kinematics, potential = self.form.at(x, 0)
        V = sample(potential, self.radii)
        if not np.isfinite(V).all():
            where = self.radii[~np.isfinite(V)][0]
            raise InputError(f"The formula has no value at r = {where:.4g}. Change it, or its start values.")
        self._update(kinematics)
        energy = self.lattice.offset(kinematics) + shift
        local = (self.claimed_fields[rows] * (V - energy)) @ self.claimed_weights.T
        return (self._of_t[rows] + local) / self._unit

    def __call__(self, x: Array, shift: float) -> Array:
        return self._of_fields(x, shift, slice(1))[0]

    def errors(self, x: Array, shift: float) -> tuple[Noise, Array]:
        """Return the moments' noise, and their change with each other discretisation of T, one a row."""
        rows = self._of_fields(x, shift, slice(1, None))
        return Noise(
            np.full(len(self.weights), self.floor), rows, self.ensemble.freedom
        ), self._changes / self._unit


def _moment_count(inversion: LatticeInversion, form: Form, sharing: int) -> int:
    """Return how many moments to use. `sharing` states of the fit take their covariance from these samples.

    More moments see finer detail, but leave their covariance less certain. sqrt(freedom) beyond the unknowns
    is a balance.
    """
    unknowns = form.free_count + inversion.lattice.energy_unknown
    radii = len(np.unique(inversion.lattice.radii[_claimed_orbits(inversion, form)]))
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
    """The misfit is the moments of all the lattices."""

    most_evaluations = 400

    def __init__(self, inversions: Sequence[LatticeInversion], form: Form) -> None:
        ensembles = [inversion.lattice.ensemble_name for inversion in inversions]
        self.parts = [
            _Moments(own, form, _moment_count(own, form, 1 if name is None else ensembles.count(name)))
            for own, name in zip(inversions, ensembles, strict=True)
        ]
        self.size = sum(len(part.weights) for part in self.parts)
        lattices = [inversion.lattice for inversion in inversions]
        errors = np.array([np.inf if own.energy_unknown else own.energy_error for own in lattices])
        self._shifted = errors > 0
        # A flat psi has no K, so the lattice's own scale of energy sets a floor.
        energy = max(inversions[0].mean_kinetic, 1e-3 * inversions[0].kinetic.noise_gain)
        self.parameters = Parameters(form, energy, energy_errors=errors[self._shifted].tolist())

    def _each(self, x: Array) -> list[tuple[_Moments, Array, float]]:
        values, shifts = x[self.parameters.of_form], np.zeros(len(self.parts))
        shifts[self._shifted] = x[len(values) :]
        return [(part, values, shift) for part, shift in zip(self.parts, shifts, strict=True)]

    def misfit(self, x: Array) -> Array:
        return np.concatenate([part(values, shift) for part, values, shift in self._each(x)])

    def noise(self, x: Array) -> tuple[Noise, Array]:
        """Return the moments' noise, and their change with each other way to put T on the lattices."""
        noises, changes = zip(
            *(part.errors(values, shift) for part, values, shift in self._each(x)), strict=True
        )
        own, freedom = np.concatenate([noise.own for noise in noises]), min(noise.freedom for noise in noises)
        # The lattices share their discretisation, and so its errors. Some have one way more than others.
        most = max(map(len, changes))
        shared = np.hstack([padded(rows, most) for rows in changes])
        samples = [{part.lattice.source: noise.rows} for part, noise in zip(self.parts, noises, strict=True)]
        rows = stacked(add_correlated(concatenated_modes(samples, [len(noise.own) for noise in noises])))
        return Noise(own, rows, freedom), shared

    def whole_noise(self, x: Array) -> Noise:
        """Return the moments' noise with their systematic error added."""
        noise, changes = self.noise(x)
        return noise.widened(standard_error(changes))

    def error_modes(self, x: Array, response: Array) -> dict[ErrorSource, Array]:
        noise, changes = self.noise(x)
        rows = self.weighted(np.vstack([noise.rows, np.diag(noise.own)]).T).T
        # Each direction of the residuals in which noise sets the weight uses up a degree of freedom.
        left_after_fit = rows + rows @ response @ self.weighted(self.clean_slopes(x)).T
        inflation = noise.inflation(float(np.sum(rows * left_after_fit)))
        return {DATA: np.sqrt(inflation) * rows @ response, LATTICE: self.weighted(changes.T).T @ response}

    def test(self, x: Array, fitted: float, with_systematic: bool = False) -> tuple[float, int]:
        """Return the least chi^2 that any values reach, with the errors as they are at x."""
        noise = self.whole_noise(x) if with_systematic else self.noise(x)[0]
        of_data, of_priors = self.weighted_by(_weights(noise)).least_chi2_parts(x)
        return noise.calibrated(of_data, self.size - fitted) + of_priors, self.size


def _blames_the_lattice(inversions: Sequence[LatticeInversion], fit: FittedForm, x: Array) -> list[Finding]:
    """For a rejected form, return a finding if the lattice spacing may be the cause."""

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
            return [Finding("lattice_artefact", text)]
    if is_rejected(inversions, with_systematic=True):
        return []
    text = (
        "The misfit is within the systematic error, so it may come from the lattice. To tell, keep "
        f"{setting('window')} away from the origin and the faces, or use a finer and larger lattice."
    )
    return [Finding("lattice_artefact", text)]


def fit_to_lattices(lattices: Sequence[Lattice], form: Form) -> FittedForm:
    """Fit one form to one or more lattices, by two-step GMM."""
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
        remarks.append(Finding("held_to_digits", text))
    return replace(fit, remarks=tuple(remarks))
