"""Fit a form to V itself, where there are no data to fit it to: least squares, weighted by u^2.

The fitted values are a smooth function of V, so each row of V's errors gives a row of theirs.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from eqpot.arrays import Array, sample
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.minimiser import Minimum, fixed_combinations, guarded, minimise
from eqpot.inversion.noise import Noise, whitening
from eqpot.inversion.potential import Potential
from eqpot.inversion.result import Inversion
from eqpot.inversion.uncertainty import (
    DATA,
    LATTICE,
    PRIORS,
    SAME_LATTICE,
    followed,
    is_a,
    size_of,
    stacked,
    summed,
    without,
)

_NODES = 240  # of a Gauss rule in sqrt(r), which suits a Coulomb term at 0
_FAINT = 1e-4  # a prior's weight in the search: enough to settle what V leaves open, and to move nothing else
_OTHER_STARTS, _START_FACTOR = 8, 5.0
_CLEARLY_LESS = 0.9  # of a squared misfit; an equal one is the same solution, or a mirror image of it
_NOTICEABLE = 0.05  # of the window's weight may be untrusted, and left out unremarked
_TESTS = 6  # smooth sums of the misfit, beyond the parameters; more would only dilute it
_SPARE_FREEDOM = 3  # a covariance from samples needs so many more degrees of freedom than there are sums
_FLOOR = 1e-6  # of K: masses and units are rarely given to more digits
_DISAGREE = 3.0  # errors, between a prior and the value that V gives


def _weighted_rows(potential: Inversion, form: Form) -> tuple[Potential, Array]:
    """V in the window, and each row's share of the integral of u^2."""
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
    if first >= last or potential.estimator is None:
        return potential.at(slice(0)), np.empty(0)
    nodes, weights = legendre.leggauss(_NODES)
    root = np.sqrt(last - first) * (nodes + 1) / 2
    at_nodes = potential.estimator(first + root**2)
    return at_nodes, np.nan_to_num(weights * root * at_nodes.u**2)


def _test(rows: Potential, root_weights: Array, misfit: Array, jacobian: Array) -> tuple[float, int]:
    """chi^2 of a few smooth sums of the misfit, at the values that suit them best; and its freedom."""
    fixed = len(fixed_combinations(jacobian)[0])
    samples = [len(own) for source, own in rows.errors.items() if is_a(DATA, source)]
    freedom = min(samples) - 1.0 if "x" in rows.columns else np.inf
    count = int(min(fixed + _TESTS, len(np.unique(rows.r)), freedom - _SPARE_FREEDOM))
    if count <= fixed:
        return np.nan, 0
    position = np.interp(np.sqrt(rows.r), np.sqrt([rows.r.min(), rows.r.max()]), [-1, 1])
    sums = np.linalg.qr(root_weights[:, None] * legendre.legvander(position, count - 1))[0]
    changes = stacked(without(LATTICE, rows.errors)) * root_weights @ sums
    noise = Noise(np.full(count, _FLOOR * rows.mean_kinetic), changes, freedom)
    whiten = whitening(noise.covariance(np.eye(count)), least=1e-14) @ sums.T
    design, residuals = whiten @ jacobian, whiten @ misfit
    design /= np.linalg.norm(design, axis=0) + 1e-300
    left = residuals - design @ np.linalg.lstsq(design, residuals, rcond=1e-9)[0]
    return noise.calibrated(float(left @ left), count - fixed), count - fixed


class _FormLessV:
    """The form less V, weighted. x holds the parameters, and the constant that V - E leaves free."""

    def __init__(self, rows: Potential, root_weights: Array, form: Form) -> None:
        self.rows, self.root_weights, self.form = rows, root_weights, form
        self.prior_weight = _FAINT * rows.mean_kinetic
        self.start = np.r_[list(form.start.values()), [0.0] * (rows.energy is None)]
        self.sizes = np.where(self.start == 0, rows.mean_kinetic, np.abs(self.start))
        self.residuals = guarded(self._residuals, len(rows.r) + len(form.priors))

    def _residuals(self, x: Array) -> Array:
        values, constant = np.split(x, [len(self.form.start)])
        named = dict(zip(self.form.start, values.tolist(), strict=True))
        V = sample(self.form.build(named, self.rows.states[0].l)[1], self.rows.r) - constant.sum()
        return np.r_[self.root_weights * (V - self.rows.V), self.prior_weight * self.form.prior_pulls(values)]

    def slopes(self, x: Array) -> Array:
        steps = 1e-5 * np.maximum(np.abs(x), 0.01 * self.sizes)
        changes = [self.residuals(x + step) - self.residuals(x - step) for step in np.diag(steps)]
        return np.transpose(changes) / (2 * steps)

    def _from(self, start: Array) -> Minimum:
        return minimise(self.residuals, start, self.sizes, self.slopes, tolerance=1e-14, most_evaluations=300)

    def least(self) -> Minimum:
        """No chi^2 would show a false minimum here, so scattered starts are tried too."""
        if (near := self.form.near) is not None:
            return self._from(np.r_[near, self.start[len(near) :]])
        best, random = self._from(self.start), np.random.default_rng(0)
        for factors in _START_FACTOR ** random.uniform(-1, 1, (_OTHER_STARTS, len(self.start))):
            if best.converged and best.chi2 < (_FLOOR * self.rows.mean_kinetic) ** 2:
                break
            other = self._from(self.start * factors)
            if other.converged and (other.chi2 < _CLEARLY_LESS * best.chi2 or not best.converged):
                best = other
        return best

    def errors(self, response: Array) -> dict[str, Array]:
        """`response` is the change of the parameters with each residual."""
        rows, (to_V, to_priors) = self.rows, np.split(response, [len(self.rows.r)])
        of_V = summed([rows.errors, {} if rows.systematic is None else {SAME_LATTICE: rows.systematic}])
        errors = followed(of_V, self.root_weights[:, None] * to_V)
        errors |= {LATTICE: errors.pop(SAME_LATTICE)} if SAME_LATTICE in errors else {}
        return errors | ({PRIORS: self.prior_weight * to_priors} if self.form.priors else {})


def fit_to_curve(potential: Inversion, form: Form, has_data: bool) -> FittedForm:
    """Here the priors settle only what V leaves open. `with_priors` weighs them against all errors."""
    rows, weights = _weighted_rows(potential, form)
    usable, names = rows.trusted & np.isfinite(rows.V + rows.V_err) & (weights > 0), list(form.start)
    if len(np.unique(rows.r[usable])) <= len(names) + (rows.energy is None):
        mend = "Widen the window, or see" if form.window else "See"
        raise InputError(
            f"V is trusted at too few radii to fit this. {mend} the case's warnings without `fit`."
        )
    left_out = 1 - weights[usable].sum() / weights.sum()
    text = f"V is not trusted at {left_out:.0%} of the fit's weight, which was left out. Narrow its window."
    remarks = (Caution("fit_left_out", text),) if left_out > _NOTICEABLE else ()

    rows, root_weights = rows.at(usable), np.sqrt(weights[usable] / weights[usable].sum())
    problem, named = _FormLessV(rows, root_weights, form), slice(len(names))
    x, _, converged, _ = problem.least()
    jacobian, misfit = problem.slopes(x), problem.residuals(x)[: len(rows.r)]
    if not converged or np.abs(jacobian).max() > 1e40:  # at the edge of the values that the form allows
        return FittedForm(names, x[named], {}, [], np.nan, 0, False, rms=np.nan)
    directions, lost = fixed_combinations(jacobian)
    errors = problem.errors((jacobian @ directions.T @ directions)[:, named])
    degenerate = [name for name, is_lost in zip(names, lost[named], strict=True) if is_lost]
    chi2, dof = np.nan, 0
    if has_data and DATA in rows.budget:
        chi2, dof = _test(rows, root_weights, misfit, jacobian[: len(rows.r)])
    rms = float(np.linalg.norm(misfit))
    return FittedForm(names, x[named], errors, degenerate, chi2, dof, True, remarks=remarks, rms=rms)


def with_priors(fit: FittedForm, form: Form) -> FittedForm:
    """The values and their errors are conditioned on each prior, as on a further measurement."""
    if not (form.priors and fit.converged):
        return fit
    # Each source's effect on the pulls. A name that only its prior fixes follows that, and has none.
    effects = followed(fit.errors, form.prior_slopes.T)
    effects[PRIORS] = effects[PRIORS] - np.eye(len(form.priors))
    pulls, statistical = form.prior_pulls(fit.values), stacked(without(LATTICE, effects))
    weighed = size_of(statistical) > 0.5
    pulls, statistical = pulls[weighed], statistical[:, weighed]
    sizes = size_of(statistical)
    gain = np.linalg.lstsq(statistical / sizes, stacked(without(LATTICE, fit.errors)))[0] / sizes[:, None]
    remarks = [
        Caution(
            "prior_disagrees", f"The prior on {name} lies {abs(pull):.3g} errors from the value that V gives."
        )
        for name, pull in zip(np.array(list(form.priors))[weighed], pulls / sizes, strict=True)
        if abs(pull) > _DISAGREE
    ]
    return replace(
        fit,
        values=fit.values - pulls @ gain,
        errors={source: rows - effects[source][:, weighed] @ gain for source, rows in fit.errors.items()},
        remarks=(*fit.remarks, *remarks),
    )
