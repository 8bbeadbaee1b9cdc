"""Nuisance parameters that change the data themselves, such as a lattice's spacing or a table's unit.

The residuals cannot see such a number, since the data must be read again at each of its values. So the fit is
repeated there, and its least sum of squares plus the number's own pull squared is minimised by Newton's
method. This profile likelihood has the same minimum and the same errors as a fit in all parameters at once.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from eqpot.arrays import Array
from eqpot.fitting.form import NOT_CONVERGED, FittedForm
from eqpot.uncertainty.error_source import DATA, ErrorSource
from eqpot.uncertainty.uncertain import Uncertain, add_independent

Objective = Callable[[Array], float]

_MOST_STEPS, _MOST_HALVINGS = 15, 6
_SETTLED = 0.1  # errors; a shorter step changes no result
_WIDEST_STENCIL = 1.5  # errors; differences over a wider stretch do not give the curvature at the minimum
_LONGEST_STEP = 4.0  # widths of the stencil, beyond which its parabola is not believed
_UNSEEN = 0.05  # a curvature from the data, beside the prior's 1, under which a number is coupled to no other


def _parabola(objective: Objective, centre: Array, stencil: Array) -> tuple[Array, Array]:
    """Return g and H of objective(centre + d) = objective(centre) + 2 g d + d H d.

    They come from finite differences along the rows of `stencil`.
    """
    middle = objective(centre)
    up, down = (np.array([objective(centre + side * step) for step in stencil]) for side in (1, -1))
    slope, bend = (up - down) / 4, np.diag((up + down) / 2 - middle)
    of_prior = stencil @ stencil.T
    seen = np.flatnonzero(bend.diagonal() > (1 + _UNSEEN) * of_prior.diagonal())
    bend += of_prior - np.diag(of_prior.diagonal())
    for i, j in combinations(seen, 2):
        corner = objective(centre + stencil[i] + stencil[j])
        bend[i, j] = bend[j, i] = (corner - up[i] - up[j] + middle) / 2
    inverse = np.linalg.inv(stencil)
    return inverse @ slope, inverse @ bend @ inverse.T


def _newton(objective: Objective, centre: Array, stencil: Array) -> tuple[Array, Array, Array] | None:
    """Return the minimum, the last stencil around it, and the covariance there.

    The result is None if the objective has no value.
    """
    for remaining in range(_MOST_STEPS, 0, -1):
        with np.errstate(invalid="ignore"):
            slope, bend = _parabola(objective, centre, stencil)
        if not np.isfinite(bend).all():
            stencil = stencil / 2
            continue
        values, vectors = np.linalg.eigh(bend)
        values = np.maximum(values, 1.0)  # data cannot make a number less certain than it was stated
        covariance, root = vectors / values @ vectors.T, vectors / np.sqrt(values) @ vectors.T
        step = -covariance @ slope
        step /= max(1.0, np.linalg.norm(step @ np.linalg.inv(stencil)) / _LONGEST_STEP)
        length = float(np.linalg.norm(step @ np.linalg.inv(root)))
        shares = 0.5 ** np.arange(_MOST_HALVINGS if length > _SETTLED else 0)
        share = next((part for part in shares if objective(centre + part * step) < objective(centre)), 0.0)
        is_narrow = np.linalg.norm(stencil @ np.linalg.inv(root), 2) < _WIDEST_STENCIL
        if remaining == 1 or (not share and is_narrow):
            return centre, stencil, covariance
        centre, stencil = centre + share * step, root * np.clip(share * length / 4, 1, np.sqrt(values.max()))
    return None


def profiled(
    central: FittedForm, refit: Callable[[Array], FittedForm | None], numbers: Sequence[ErrorSource]
) -> FittedForm:
    """Return the fit with these further numbers profiled.

    `refit` gives the fit at some steps of the numbers, and `central` is the fit at their stated values.
    """

    @cache
    def at(*steps: float) -> FittedForm | None:
        fit = refit(np.array(steps)) if any(steps) else central
        return fit if fit and fit.converged and fit.degenerate == central.degenerate else None

    def objective(statistic: str) -> Objective:
        return lambda steps: getattr(at(*steps), statistic, np.inf) + float(steps @ steps)

    count, form = len(numbers), replace(central.form, numbers=(*central.form.numbers, *numbers))
    found = central.converged and _newton(objective("cost"), np.zeros(count), np.eye(count))
    if not found:
        return FittedForm(form, Uncertain(np.r_[central.values, np.zeros(count)]), failure=NOT_CONVERGED)
    centre, stencil, covariance = found

    def values(steps: Array) -> Array:
        fit = at(*steps)
        assert fit
        return np.r_[fit.values, steps]

    slopes = np.linalg.solve(
        stencil, [(values(centre + step) - values(centre - step)) / 2 for step in stencil]
    )
    # A number's stated error moves the minimum by `covariance`. The rest of that comes from the data.
    variances, vectors = np.linalg.eigh(covariance)
    of_data = (vectors * np.sqrt(np.maximum(variances * (1 - variances), 0))).T @ slopes
    of_numbers = {source: row[None] for source, row in zip(numbers, covariance @ slopes, strict=True)}
    best = at(*centre)
    assert best
    with_numbers_fixed = {
        source: np.pad(rows, [(0, 0), (0, count)]) for source, rows in best.estimate.modes.items()
    }
    least = _newton(objective("chi2"), centre, stencil) or found
    return replace(
        best,
        form=form,
        estimate=Uncertain(
            values(centre), add_independent([with_numbers_fixed, {DATA: of_data}, of_numbers])
        ),
        chi2=objective("chi2")(least[0]),
    )
