"""potential_draws.npz: the whole inversion, and all else that predictions need, whatever they ask for."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eqpot.arrays import Array, prefixed, under_prefix
from eqpot.config.case import Case
from eqpot.inversion.curve import Curve
from eqpot.inversion.fit import FittedForm
from eqpot.inversion.numbers import Move
from eqpot.inversion.potential import Potential
from eqpot.inversion.states import node_count
from eqpot.inversion.stored import as_arrays, prefix_of
from eqpot.inversion.uncertainty import Errors, by_name
from eqpot.observables.recovered import InputLevel
from eqpot.stages.fit import Run
from eqpot.stages.variants import Runs


@dataclass(frozen=True, eq=False)
class Stored:
    curve: Curve | None  # None if too little of V is trusted
    inputs: list[InputLevel]
    fitted: dict[str, float]  # the parameters that the fit fixes; V was found with the masses among them
    fit_values: Array | None  # None without a fit, or if it fixes no form
    fit_errors: Errors
    fit_rejected: bool
    fit_has_constant: bool  # False if the data leave that of the form open

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Stored":
        return cls(
            Curve.from_arrays(arrays) if "V" in arrays else None,
            [
                InputLevel(int(n), int(l), float(energy), float(norm))
                for n, l, energy, norm in arrays["inputs"]
            ],
            dict(zip(arrays["fitted_names"].tolist(), arrays["fitted"].tolist(), strict=True)),
            arrays.get("fit_values"),
            under_prefix("fit_errors/", arrays),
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


def _of_fit(case: Case, fit: FittedForm, potential: Potential, moved: Container[str]) -> dict[str, Any]:
    """Without an energy the form's constant is open, but the gaps between its levels are not.

    The numbers that are `moved` reach the predictions through the variants.
    """
    fixed = np.array([name in fit.found for name in fit.names])
    if not fit.converged or not all(
        potential.energy is None and _only_shifts(case, fit, name, potential.r[potential.r > 0])
        for name in fit.degenerate
    ):
        return {}
    errors = {source: rows for source, rows in fit.errors.items() if source not in moved}
    return {
        "fit_values": fit.values,
        **prefixed(
            "fit_errors/",
            {name: np.linalg.qr(rows * fixed, mode="r") for name, rows in by_name(errors).items()},
        ),
        "fit_has_constant": not fit.degenerate,
        "fit_rejected": fit.rejected,
    }


def _of_run(run: Run, fit: FittedForm | None, moved: Container[str]) -> dict[str, Any]:
    case, potential, inputs = run.case, run.potential, []
    for source, own, norm in zip(case.sources, potential.each, run.norms, strict=True):
        if source.is_level:
            # Only a model or a solved state is sure to be the level that its `n` names.
            n = source.n if source.has_own_energy else node_count(own, potential.estimator)
            inputs.append((n, source.l, own.energy or 0.0, norm or np.nan))
    fitted = run.fit.found if run.fit else {}
    return {
        "inputs": np.reshape(inputs, (-1, 4)),
        "fitted_names": np.array(list(fitted), dtype=str),
        "fitted": [value for value, _ in fitted.values()],
        **(_of_fit(case, fit, potential, moved) if fit else {}),
    }


def _moved_fit(fit: FittedForm | None, move: Move) -> FittedForm | None:
    """Along its own rows of errors, which priors may have changed."""
    if fit is None or not fit.converged:
        return None
    slope, *bend = fit.errors[move[0]]
    values = fit.values + move[1] * slope + sum(bend[:1]) / np.sqrt(2)
    return replace(fit, values=values, errors={})


def draws_file(run: Run, runs: Runs) -> dict[str, Array]:
    moved = run.potential.numbers
    arrays = as_arrays(run.potential) | _of_run(run, run.fit, moved)
    for move, own in runs.items():
        arrays |= prefixed(prefix_of(move), _of_run(own, _moved_fit(run.fit, move), moved)) if own else {}
    return {name: np.asarray(values) for name, values in arrays.items()}
