"""potential_draws.npz: all that the predictions need of an inversion, whatever they ask for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.config.case import Case
from eqpot.inversion.curve import Curve
from eqpot.inversion.fit import FittedForm
from eqpot.inversion.potential import Potential
from eqpot.inversion.states import Inversion, node_count
from eqpot.inversion.uncertainty import compressed, stacked
from eqpot.observables.recovered import InputLevel


@dataclass(frozen=True, eq=False)
class Stored:
    curve: Curve | None  # None if too little of V is trusted
    inputs: list[InputLevel]
    fitted: dict[str, float]  # the parameters that the fit fixes; V was found with the masses among them
    fit_values: Array | None  # None without a fit, or if it fixes no form
    fit_changes: Array
    fit_rejected: bool
    fit_has_constant: bool  # False if the data leave that of the form open

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Stored":
        return cls(
            Curve.from_arrays(arrays) if "V" in arrays else None,
            [InputLevel(int(n), int(l), float(energy)) for n, l, energy in arrays["inputs"]],
            dict(zip(arrays["fitted_names"].tolist(), arrays["fitted"].tolist(), strict=True)),
            arrays.get("fit_values"),
            arrays.get("fit_changes", np.empty((0, 0))),
            bool(arrays.get("fit_rejected", False)),
            bool(arrays.get("fit_has_constant", True)),
        )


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
    return {
        "fit_values": fit.values,
        "fit_changes": compressed(stacked(fit.errors) * fixed),
        "fit_has_constant": not fit.degenerate,
        "fit_rejected": fit.rejected,
    }


def draws_file(case: Case, potential: Inversion, fit: FittedForm | None) -> dict[str, Array]:
    inputs = []
    for source, own in zip(case.sources, potential.each, strict=True):
        # Only a model or a solved state is sure to be the level that its `n` names.
        n = source.n if source.has_own_energy else node_count(own, potential.estimator)
        inputs.append((n, source.l, own.energy or 0.0))
    fitted = fit.found if fit else {}
    arrays = {
        "inputs": inputs,
        "fitted_names": np.array(list(fitted), dtype=str),
        "fitted": [value for value, _ in fitted.values()],
    }
    if potential.continuation:
        arrays |= potential.continuation.as_arrays()
    if fit:
        arrays |= _of_fit(case, fit, potential)
    return {name: np.asarray(values) for name, values in arrays.items()}
