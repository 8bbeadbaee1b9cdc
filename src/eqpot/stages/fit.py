"""A case's `fit`, and what its masses mean for the curve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.config.case import Case
from eqpot.errors import under
from eqpot.inversion.curve_fit import fit_to_curve
from eqpot.inversion.fit import FittedForm
from eqpot.inversion.given import Given
from eqpot.inversion.potential import Potential
from eqpot.inversion.result import Inversion
from eqpot.inversion.states import invert_states
from eqpot.inversion.uncertainty import MASS, compressed, stacked
from eqpot.sources.source import Built

_DISAGREE = 3.0  # standard errors between a stated mass and the fitted one
_NEGLIGIBLE = 1e-4  # a smaller relative difference is a matter of how the mass was rounded


class Run(NamedTuple):
    """A case's inversion and fit, with each uncertain number at one value."""

    case: Case  # with the masses that only the fit gives
    built: Sequence[Built]
    potential: Inversion  # found with those masses
    fit: FittedForm | None = None

    @property
    def norms(self) -> list[float | None]:
        """The integral of u^2 of each state as it was given, if it was given one."""
        norms = []
        for state, own in zip(self.built, self.potential.each, strict=True):
            size = abs(float(state.amplitude or np.inf) * float(own.states[0].extent.norm))
            norms.append(size**2 if 1e-150 < size < 1e150 else None)
        return norms


def fit_case(case: Case, built: Sequence[Built], potential: Inversion, rows: slice) -> Run:
    """`rows` are those of the potential at the case's own radii."""
    if (asked := case.fit) is None:
        return Run(case, built, potential)
    givens = [state.given for state in built]
    with under("fit"):
        if case.fits_data:
            fit = givens[0].fit(givens, asked.form, potential.at(rows))
        else:
            has_data = any(source.holds_data or not source.is_level for source in case.sources)
            curve = potential.barely_smoothed() if potential.barely_smoothed else potential
            fit = fit_to_curve(curve.at(rows), asked.form, has_data)
    if asked.guessed:
        potential = _with_fitted_masses(case, givens, potential, fit)
        case = case.with_parameters({name: fit.found[name][0] for name in asked.guessed if name in fit.found})
    return Run(case, built, potential, fit)


def fitted_curve(case: Case, fit: FittedForm | None, potential: Potential) -> Radial | None:
    """The fitted formula, where it is claimed."""
    if not (case.fit and fit) or len(fit.found) < len(fit.names) or potential.energy is None:
        return None
    formula = case.fit.form.build(dict(zip(fit.names, fit.values, strict=True)), case.sources[0].l)[1]
    first, last = case.fit.form.window or (0.0, np.inf)
    return lambda r: np.where((r >= first) & (r <= last), sample(formula, r), np.nan)


def mass_warnings(fit: FittedForm, cases: Sequence[Case]) -> list[Caution]:
    """`cases` are the case itself, and then its variants, which show the error of a stated mass."""
    stated, warnings = [case.fit.stated for case in cases if case.fit], []
    for name, (value, error) in fit.found.items():
        if name not in stated[0]:
            continue
        allowed = _DISAGREE * np.hypot(error, np.ptp([own[name] for own in stated]) / 2)
        if abs(value - stated[0][name]) > max(allowed, _NEGLIGIBLE * abs(value)):
            text = (
                f"The fit gives {name} = {value:.6g} +- {error:.2g}, but the case states "
                f"{stated[0][name]:.6g}. V and its band are for the stated value, so either they or the form "
                "are wrong."
            )
            warnings.append(Caution("masses_disagree", text))
    return warnings


def _with_fitted_masses(case: Case, givens: Sequence[Given], first: Inversion, fit: FittedForm) -> Inversion:
    """V depends on the masses, and a first guess at them gives a smooth, wrong curve: `first`."""
    assert case.fit
    found, guessed = fit.found, case.fit.guessed
    if unfixed := [name for name in guessed if name not in found]:
        cause = f"the data do not fix {', '.join(unfixed)}" if fit.converged else "the fit did not converge"
        return _untrusted(first, f"V was found with the start value of {', '.join(guessed)}, as {cause}.")

    def inverted(masses: Array) -> Inversion:
        values = dict(zip(guessed, map(float, masses), strict=True))
        return invert_states(givens, case.with_parameters(values).system.kinematics, first.r)

    index = [fit.names.index(name) for name in guessed]
    shifts = compressed(stacked(fit.errors)[:, index])
    shifts *= np.sign(shifts[:, :1])  # upwards, where a mass stays positive
    best, moved = inverted(fit.values[index]), [inverted(fit.values[index] + shift) for shift in shifts]
    potential, text = _widened(best, moved), f"V was found with the fitted {', '.join(guessed)}"
    if fit.rejected:
        return _untrusted(potential, f"{text}, which comes from a form that the data reject.")
    return potential.warned(Caution("fitted_mass", f"{text}, and so rests on the fitted form."))


def _untrusted(potential: Inversion, reason: str) -> Inversion:
    text = f"{reason} V depends on the mass, so no radius is trusted. State the mass, or change the form."
    alone = tuple(own.trusted_only(False) for own in potential.alone)
    return replace(potential.trusted_only(False), alone=alone, estimator=None, barely_smoothed=None).warned(
        Caution(NOTHING_TRUSTED, text)
    )


def _widened(best: Inversion, moved: Sequence[Inversion]) -> Inversion:
    """With the change from `best` to each of `moved` as a further row of errors, at any radii."""

    def with_changes(own: Potential, others: Sequence[Potential]) -> Potential:
        return own.with_errors({MASS: np.array([other.V - own.V for other in others])})

    def estimator(r: Array) -> Potential:
        own, *others = (curve.estimator(r) for curve in (best, *moved) if curve.estimator)
        return with_changes(own, others)

    return Inversion.of(with_changes(best, moved), estimator=estimator, barely_smoothed=None)
