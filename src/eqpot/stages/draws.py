"""potential_draws.npz: all that the predictions need of an inversion, whatever they ask for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.config.case import Case
from eqpot.inversion.continuation import Curve, continued
from eqpot.inversion.fit import FittedForm
from eqpot.inversion.potential import Potential
from eqpot.observables.fitted import principal_changes
from eqpot.observables.recovered import InputLevel

# The first fixes a standard error to 6 %. An exact state's error is a cautious bound, and needs fewer.
_DRAWS_IF_MEASURED, _DRAWS_IF_EXACT = 128, 16
_SEED = 0
# In shares of u's peak: a lobe under the first is a fitted state's wiggle, and one over the second no noise.
_FAINT, _CLEAR = 0.02, 0.2


@dataclass(frozen=True, eq=False)
class Stored:
    curve: Curve | None  # None if too little of V is trusted
    inputs: list[InputLevel]
    fitted: dict[str, float]  # the parameters that the fit fixes; V was found with the masses among them
    fit_values: Array | None  # None without a fit, or if it fixes no form
    fit_changes: Array
    fit_rejected: bool

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Stored":
        return cls(
            Curve.from_arrays(arrays) if "V" in arrays else None,
            [InputLevel(int(n), int(l), float(energy)) for n, l, energy in arrays["inputs"]],
            dict(zip(arrays["fitted_names"].tolist(), arrays["fitted"].tolist(), strict=True)),
            arrays.get("fit_values"),
            arrays.get("fit_changes", np.empty((0, 0))),
            bool(arrays.get("fit_rejected", False)),
        )


def _nodes(potential: Potential) -> int:
    """Of a state's u. Noise may add a faint lobe to it, but V is then not trusted anywhere in that."""
    state = potential.states[0]
    first, last = state.extent.first, state.extent.last
    r = np.union1d(np.linspace(first, last, 600), np.geomspace(first, last, 600))
    u = state.u(r)
    heights = np.abs(u) / np.abs(u).max()
    trusted = potential.r[potential.trusted]
    lobes = np.split(np.arange(len(r)), 1 + np.flatnonzero(np.diff(u > 0)))

    def is_real(lobe: Array) -> bool:
        if not _FAINT < heights[lobe].max() < _CLEAR or potential.misfit is None:
            return bool(heights[lobe].max() > _FAINT)
        if potential.estimator:
            return bool(potential.estimator(r[lobe]).trusted.any())
        return bool(np.any((trusted >= r[lobe[0]]) & (trusted <= r[lobe[-1]])))

    return int(np.count_nonzero(np.diff([u[lobe[0]] > 0 for lobe in lobes if is_real(lobe)])))


def _only_shifts(case: Case, fit: FittedForm, name: str, r: Array) -> bool:
    """Whether a parameter is the form's constant term."""
    assert case.fit
    values = dict(zip(fit.names, fit.values, strict=True))
    l = case.sources[0].l
    (kinematics, form), (others, moved) = (
        case.fit.form.build(own, l) for own in (values, values | {name: values[name] + 1})
    )
    change = np.broadcast_to(moved(r) - form(r), r.shape)
    return kinematics == others and bool(np.ptp(change) < 1e-9 * np.abs(change).max())


def _of_fit(case: Case, fit: FittedForm, potential: Potential) -> dict[str, Any]:
    """Without an energy the form's constant is open, but the gaps between its levels are not."""
    fixed = np.array([name in fit.found for name in fit.names])
    if not fit.converged or not all(
        potential.energy is None and _only_shifts(case, fit, name, potential.r[potential.r > 0])
        for name in fit.degenerate
    ):
        return {}
    covariance = np.where(np.outer(fixed, fixed), fit.covariance, 0.0)
    systematic = np.array([fit.systematic.get(name, 0.0) for name in fit.names]) * fixed
    return {
        "fit_values": fit.values,
        "fit_changes": principal_changes(covariance, systematic),
        "fit_rejected": fit.rejected,
    }


def draws_file(case: Case, potential: Potential, fit: FittedForm | None) -> dict[str, Array]:
    inputs = []
    for source, own in zip(case.sources, potential.each, strict=True):
        # Only a model or a solved state is sure to be the level that its `n` names.
        n = source.n if source.has_own_energy or not own.states else _nodes(own)
        inputs.append((n, source.l, own.energy or 0.0))
    fitted = fit.found if fit else {}
    arrays = {
        "inputs": inputs,
        "fitted_names": np.array(list(fitted), dtype=str),
        "fitted": [value for value, _ in fitted.values()],
    }
    if continuation := continued(potential):
        exact = potential.misfit is None and potential.deviations is None
        arrays |= continuation.drawn(_DRAWS_IF_EXACT if exact else _DRAWS_IF_MEASURED, _SEED).as_arrays()
    if fit:
        arrays |= _of_fit(case, fit, potential)
    return {name: np.asarray(values) for name, values in arrays.items()}
