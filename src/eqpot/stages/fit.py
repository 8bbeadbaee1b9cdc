"""A case's `fit`, and what its masses mean for the curve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.config.case import Case
from eqpot.errors import under
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.given import Given
from eqpot.inversion.potential import Potential, gaussian_draws
from eqpot.inversion.states import invert_states

_DISAGREE = 3.0  # standard errors between a stated mass and the fitted one
_NEGLIGIBLE = 1e-4  # a smaller relative difference is a matter of how the mass was rounded


class Fitted(NamedTuple):
    case: Case  # with the masses that only the fit gives
    potential: Potential  # found with those masses, and with the fit's warnings
    fit: FittedForm | None = None
    curve: Radial | None = None  # the fitted formula, where it is claimed


def fit_case(case: Case, givens: Sequence[Given], potential: Potential, rows: slice) -> Fitted:
    """`rows` are those of the potential at the case's own radii."""
    if (asked := case.fit) is None:
        return Fitted(case, potential)
    with under("fit"):
        fit = givens[0].fit(givens, asked.form, potential.at(rows))
    found = fit.found
    complete = len(found) == len(fit.names) and potential.energy is not None
    curve = _curve(asked.form, fit, case.sources[0].l) if complete else None
    if asked.guessed:
        potential = _with_fitted_masses(case, givens, potential, fit)
        case = case.with_parameters({name: found[name][0] for name in asked.guessed if name in found})
    return Fitted(case, potential.warned(*fit.warnings, *_mass_warnings(asked.stated, fit)), fit, curve)


def _curve(form: Form, fit: FittedForm, l: int) -> Radial:
    formula = form.build(dict(zip(fit.names, fit.values, strict=True)), l)[1]
    first, last = form.window or (0.0, np.inf)
    return lambda r: np.where((r >= first) & (r <= last), sample(formula, r), np.nan)


def _mass_warnings(stated: dict[str, float], fit: FittedForm) -> list[Caution]:
    warnings = []
    for name, (value, error) in fit.found.items():
        if name in stated and abs(value - stated[name]) > max(_DISAGREE * error, _NEGLIGIBLE * abs(value)):
            text = (
                f"The fit gives {name} = {value:.6g} +- {error:.2g}, but the case states {stated[name]:.6g}. "
                "V and its band are for the stated value, so either they or the form are wrong."
            )
            warnings.append(Caution("masses_disagree", text))
    return warnings


def _with_fitted_masses(case: Case, givens: Sequence[Given], first: Potential, fit: FittedForm) -> Potential:
    """V depends on the masses, and a first guess at them gives a smooth, wrong curve: `first`."""
    assert case.fit
    found, guessed = fit.found, case.fit.guessed
    if unfixed := [name for name in guessed if name not in found]:
        cause = f"the data do not fix {', '.join(unfixed)}" if fit.converged else "the fit did not converge"
        return _untrusted(first, f"V was found with the start value of {', '.join(guessed)}, as {cause}.")

    def inverted(masses: Array) -> Potential:
        values = dict(zip(guessed, map(float, masses), strict=True))
        return invert_states(givens, case.with_parameters(values).system.kinematics, first.r)

    index = [fit.names.index(name) for name in guessed]
    variances, axes = np.linalg.eigh(fit.covariance[np.ix_(index, index)])
    # One standard error along each independent combination of the masses, with its largest part upwards.
    shifts = [
        np.sqrt(abs(v)) * axis * np.sign(max(axis, key=abs))
        for v, axis in zip(variances, axes.T, strict=True)
    ]
    best, moved = inverted(fit.values[index]), [inverted(fit.values[index] + shift) for shift in shifts]
    potential, text = _widened(best, moved), f"V was found with the fitted {', '.join(guessed)}"
    if fit.rejected:
        return _untrusted(potential, f"{text}, which comes from a form that the data reject.")
    return potential.warned(Caution("fitted_mass", f"{text}, and so rests on the fitted form."))


def _untrusted(potential: Potential, reason: str) -> Potential:
    """At any radii, and for each state alone."""

    def everywhere(curve: Potential) -> Potential:
        estimator = curve.estimator
        return replace(
            curve,
            trusted=np.zeros_like(curve.trusted),
            alone=tuple(map(everywhere, curve.alone)),
            estimator=estimator and (lambda r: everywhere(estimator(r))),
        )

    text = f"{reason} V depends on the mass, so no radius is trusted. State the mass, or change the form."
    return everywhere(potential).warned(Caution(NOTHING_TRUSTED, text))


def _widened(best: Potential, moved: Sequence[Potential]) -> Potential:
    """With the changes from `best` to each of `moved` as further, independent errors, at any radii."""
    changes = np.array([other.V - best.V for other in moved])

    def deviations(count: int, random: np.random.Generator) -> Array:
        assert best.deviations
        return best.deviations(count, random) + gaussian_draws(changes)(count, random)

    def estimator(r: Array) -> Potential:
        elsewhere = [curve.estimator(r) for curve in (best, *moved) if curve.estimator]
        return _widened(elsewhere[0], elsewhere[1:])

    return replace(
        best,
        V_err=np.linalg.norm([best.V_err, *changes], axis=0),
        deviations=deviations if best.deviations else None,
        estimator=estimator if best.estimator else None,
    )
