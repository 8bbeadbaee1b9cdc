"""The fit of a form to V itself, where there are no data to fit it to: least squares, weighted by u^2.

Only the part of the misfit that the parameters can change bears on them. That part has the errors of V. If
the form misses V, that part is also uncertain by the root mean square of the rest, since another weight or
window would move it by about as much. These errors weigh V against the priors.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial import legendre

from eqpot.arrays import Array, sample
from eqpot.errors import InputError
from eqpot.fitting.driver import Problem, fitted_form
from eqpot.fitting.form import FittedForm, Form
from eqpot.fitting.minimiser import Minimum, reachable
from eqpot.fitting.parameters import Parameters
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import DATA, LATTICE, MISFIT, ErrorSource
from eqpot.uncertainty.noise import Noise, whitening
from eqpot.uncertainty.numbers import parabolas
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import add_correlated, mapped_modes, stacked, without

_NODES = 240  # of a Gauss rule in sqrt(r), which suits a Coulomb term at 0
_FAINT = 1e-4  # of K; a prior's weight in the first search, which only settles what V leaves open
# No chi^2 would show a false minimum here, so further starts are tried, scattered by up to this factor.
_OTHER_STARTS, _START_FACTOR = 8, 5.0
_PASSES = 3  # each renews the weights at the values that the last has found
_NOTICEABLE = 0.05  # of the window's weight may be untrusted, and left out unremarked
_TESTS = 6  # smooth sums of the misfit, beyond the parameters; more would only dilute it
_SPARE_FREEDOM = 3  # a covariance from samples needs so many more degrees of freedom than there are sums
_FLOOR = 1e-6  # of K; masses and units are rarely given to more digits


def _weighted_rows(potential: Potential, form: Form) -> tuple[Potential, Array]:
    """Return V in the form's window, and each row's share of the integral of u^2."""
    first, last = form.window or (0.0, np.inf)
    if "x" in potential.columns:
        sites = np.array([potential.columns[axis] for axis in "xyz"])
        # The origin holds any contact term, and from L/2 on the images are near.
        inside = (potential.r > 0) & (np.linalg.norm(sites, axis=0) < sites.max())
        inside &= (potential.r >= first * (1 - 1e-9)) & (potential.r <= last * (1 + 1e-9))
        orders = np.array([1, 3, 6])[np.count_nonzero(np.diff(sites, axis=0), axis=0)]
        counts, rows = orders * 2.0 ** np.count_nonzero(sites, axis=0), potential.at(inside)
        return rows, counts[inside] * (rows.u / rows.r) ** 2
    state = potential.states[0]
    first, last = max(first, state.walls[0]), min(last, state.walls[1], 1.5 * state.extent.last)
    if first >= last:
        return potential.at(slice(0)), np.empty(0)
    nodes, weights = legendre.leggauss(_NODES)
    root = np.sqrt(last - first) * (nodes + 1) / 2
    at_nodes = potential.evaluated_at(first + root**2)
    return at_nodes, np.nan_to_num(weights * root * at_nodes.u**2)


class _FormLessV(Problem):
    """The misfit is the form less V, times the root of each row's weight."""

    tolerance, most_evaluations = 1e-14, 300
    unexplained: Array | None = None  # rows of the error that stands for the form's own misfit
    has_data = False  # whether V comes from data with noise, so that chi^2 can test the form

    def __init__(self, rows: Potential, numbers: Potential, root_weights: Array, form: Form) -> None:
        """`numbers` is the same potential with variants, which say how uncertain numbers move V and r."""
        self.rows, self.root_weights, self.size = rows, root_weights, len(rows.r)
        unknown = [np.inf] if rows.energy is None else []  # V - E leaves a constant free
        self.parameters = Parameters(form, rows.mean_kinetic, energy_errors=unknown)
        self.signal_to_noise = rows.mean_kinetic
        self._changes = []  # for V and for r: each number's b and c, as in `uncertainty.numbers`
        for name in "V", "r":
            fits = parabolas(getattr(numbers, name), numbers.variants, partial(numbers.values_in, name=name))
            self._changes.append(np.reshape([fits[number] for number in form.numbers], (-1, 2, self.size)))
        of_V = add_correlated(
            [rows.estimate.modes, {} if rows.systematic is None else {LATTICE: rows.systematic}]
        )
        self._modes = {source: own * root_weights for source, own in of_V.items()}

    def misfit(self, x: Array) -> Array:
        parameters = self.parameters
        steps, constant = (
            x[len(parameters.names) : parameters.of_form.stop],
            x[parameters.of_form.stop :].sum(),
        )
        V, r = (
            central + steps @ changes[:, 0] + steps**2 @ changes[:, 1]
            for central, changes in zip((self.rows.V, self.rows.r), self._changes, strict=True)
        )
        return self.root_weights * (sample(parameters.at(x, self.rows.states[0].l)[1], r) - constant - V)

    def is_good(self, minimum: Minimum) -> bool:
        return minimum.converged and minimum.chi2 < (_FLOOR / _FAINT) ** 2

    def _weighted_in(self, sums: Array, least: float = 0.0, freedom: float = np.inf) -> tuple[Array, Noise]:
        """Return the weights that whiten some orthonormal sums of the misfit, and the sums' noise."""
        own = np.full(sums.shape[1], np.hypot(least, _FLOOR * self.rows.mean_kinetic))
        noise = Noise(own, stacked(without(LATTICE, self._modes)) @ sums, freedom)
        return whitening(noise.covariance(np.eye(len(own))), least=1e-14) @ sums.T, noise

    def weighted_at(self, x: Array, is_accepted: bool) -> "_FormLessV":
        """Return the problem with the weights that suit the values x.

        If the data accept the form, what it misses is their noise, which the errors of V hold already.
        Otherwise the form is only an approximation to V, and its shape must not pull on the numbers behind V.
        """
        slopes, misfit = self.clean_slopes(x), self.misfit(x)
        if not is_accepted:
            moves_V = np.abs(self._changes[0]).max(axis=(1, 2), initial=0) > 0
            slopes = np.delete(slopes, len(self.parameters.names) + np.flatnonzero(moves_V), axis=1)
        sums = reachable(slopes)
        left = 0.0 if is_accepted else float(np.linalg.norm(misfit - sums @ (sums.T @ misfit)))
        problem = self.weighted_by(self._weighted_in(sums, left)[0] if sums.size else sums.T)
        problem.unexplained = left * sums.T if left else None
        return problem

    def error_modes(self, x: Array, response: Array) -> dict[ErrorSource, Array]:
        assert self.weights is not None
        own = {} if self.unexplained is None else {MISFIT: self.unexplained}
        return mapped_modes(add_correlated([self._modes, own]), -self.weights.T @ response)

    def test(self, x: Array, fitted: float) -> tuple[float, int]:
        """Test the form by a few smooth sums of the misfit, at the values that suit those sums best."""
        rows, free = self.rows, len(x) - len(self.parameters.prior_sources)
        if not self.has_data:
            return np.nan, 0
        samples = [len(own) for source, own in rows.estimate.modes.items() if source.is_a(DATA)]
        freedom = min(samples) - 1.0 if "x" in rows.columns else np.inf
        count = int(min(free + _TESTS, len(np.unique(rows.r)), freedom - _SPARE_FREEDOM))
        if count <= free:
            return np.nan, 0
        position = np.interp(np.sqrt(rows.r), np.sqrt([rows.r.min(), rows.r.max()]), [-1, 1])
        sums = np.linalg.qr(self.root_weights[:, None] * legendre.legvander(position, count - 1))[0]
        weights, noise = self._weighted_in(sums, freedom=freedom)
        of_data, of_priors = self.weighted_by(weights).least_chi2_parts(x)
        return noise.calibrated(of_data, count - fitted) + of_priors, count


def _first_values(problem: _FormLessV) -> Minimum:
    """Return the best fit by the weight u^2 alone, from scattered starts."""
    start, named = problem.parameters.start, len(problem.parameters.names)
    factors = _START_FACTOR ** np.random.default_rng(0).uniform(-1, 1, (_OTHER_STARTS, named))
    starts = [start, *(problem.parameters.completed(start[:named] * own) for own in factors)]
    return problem.weighted_by(np.eye(problem.size) / (_FAINT * problem.rows.mean_kinetic)).best_of(starts)


def _fit_from(problem: _FormLessV, best: Minimum, is_accepted: bool) -> FittedForm:
    """Refine a first fit by iteratively reweighted least squares."""
    for _ in range(_PASSES if best.converged else 0):
        problem = problem.weighted_at(best.x, is_accepted)
        best = problem.minimum_from(best.x)
    fit = fitted_form(problem, best)
    return replace(fit, rms=float(np.linalg.norm(problem.misfit(best.x))) if fit.converged else np.nan)


def fit_to_curve(potential: Potential, form: Form, has_data: bool) -> FittedForm:
    """Fit a form to a potential, which must have variants for each of the form's numbers."""
    numbers, weights = _weighted_rows(potential, form)
    rows = numbers.central
    if potential.barely_smoothed and "x" not in potential.columns:
        rows = potential.barely_smoothed().evaluated_at(numbers.r)
    usable = rows.trusted & numbers.trusted & np.isfinite(rows.V + rows.V_err) & (weights > 0)
    if len(np.unique(rows.r[usable])) <= len(form.start) + (rows.energy is None):
        mend = "Widen the window, or see" if form.window else "See"
        raise InputError(
            f"V is trusted at too few radii to fit this. {mend} the case's warnings without `fit`."
        )
    left_out = 1 - weights[usable].sum() / weights.sum()
    text = f"V is not trusted at {left_out:.0%} of the fit's weight, which was left out. Narrow its window."
    remarks = (Finding("fit_left_out", text),) if left_out > _NOTICEABLE else ()

    given = rows.at(usable), numbers.at(usable), np.sqrt(weights[usable] / weights[usable].sum())
    first, problem = _first_values(_FormLessV(*given, replace(form, numbers=()))), _FormLessV(*given, form)
    first = first._replace(x=np.insert(first.x, len(form.start), np.zeros(len(form.numbers))))
    problem.has_data = has_data and any(source.is_a(DATA) for source in rows.estimate.modes)
    fit = _fit_from(problem, first, is_accepted=problem.has_data)
    if problem.has_data and (fit.rejected or np.isnan(fit.chi2)):
        fit = _fit_from(problem, first, is_accepted=False)
    return replace(fit, remarks=remarks)
