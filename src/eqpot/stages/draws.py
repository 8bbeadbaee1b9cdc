"""potential_draws.npz: the whole inversion, and all else that predictions need, whatever they ask for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqpot.arrays import Array, prefixed, under_prefix
from eqpot.fitting.form import FittedForm
from eqpot.inversion.invert import node_count
from eqpot.potential.curve import Curve
from eqpot.potential.potential import Normalisation, Potential
from eqpot.potential.storage import as_arrays, prefix_of
from eqpot.predictions.recovered import InputLevel
from eqpot.stages.variants import Run, Runs
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import Errors, by_name, from_labelled, labelled


@dataclass(frozen=True, eq=False)
class Stored:
    curve: Curve | None  # None if too little of V is trusted
    inputs: list[InputLevel]
    normalisations: dict[tuple[int, int], Normalisation]  # of the inverted levels, as they were given
    fitted: dict[str, float]  # the masses that only the fit gives, as V was found with them
    warnings: list[Caution]  # those on V
    fit_values: Array | None  # None without a fit, or if it fixes no form
    fit_numbers: tuple[ErrorSource, ...]  # those whose steps follow the values
    fit_errors: Errors
    fit_rejected: bool
    fit_has_constant: bool  # False if the data leave that of the form open

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Stored":
        return cls(
            Curve.from_arrays(arrays) if "V" in arrays else None,
            [InputLevel(int(n), int(l), float(energy)) for n, l, energy, *_ in arrays["inputs"]],
            {
                (int(n), int(l)): Normalisation(own[0], own[1], error, np.nan)
                for k, (n, l, _, error) in reversed(list(enumerate(arrays["inputs"])))
                if (own := arrays.get(f"normalisation/{k}")) is not None
            },
            dict(zip(arrays["fitted_names"].tolist(), arrays["fitted"].tolist(), strict=True)),
            [Caution(*warning) for warning in arrays["warnings"].tolist()],
            arrays.get("fit_values"),
            tuple(map(ErrorSource.from_label, arrays.get("fit_numbers", np.empty(0)).tolist())),
            from_labelled(under_prefix("fit_errors/", arrays)),
            bool(arrays.get("fit_rejected", False)),
            bool(arrays.get("fit_has_constant", True)),
        )


def _only_shifts(fit: FittedForm, name: str, l: int, r: Array) -> bool:
    """Whether a parameter is the form's constant term."""
    step = np.eye(len(fit.values))[fit.names.index(name)]
    (kinematics, form), (others, moved) = (fit.form.at(x, l) for x in (fit.values, fit.values + step))
    change = np.broadcast_to(moved(r) - form(r), r.shape)
    return kinematics == others and bool(np.ptp(change) < 1e-9 * np.abs(change).max())


def _of_fit(fit: FittedForm, potential: Potential) -> dict[str, Any]:
    """Without an energy the form's constant is open, but the gaps between its levels are not."""
    state = potential.states[0]
    r = np.linspace(state.extent.first, state.extent.last, 50)
    if not fit.converged or not all(
        potential.energy is None and _only_shifts(fit, name, state.l, r) for name in fit.degenerate
    ):
        return {}
    fixed = [name in fit.found for name in fit.names] + [True] * len(fit.form.numbers)
    errors = {source: np.linalg.qr(rows * fixed).R for source, rows in by_name(fit.errors).items()}
    return {
        "fit_values": fit.values,
        "fit_numbers": np.array([source.label for source in fit.form.numbers], dtype=str),
        **prefixed("fit_errors/", labelled(errors)),
        "fit_has_constant": not fit.degenerate,
        "fit_rejected": fit.rejected,
    }


def _of_run(run: Run) -> dict[str, Any]:
    case, potential = run.case, run.potential
    inputs: list[tuple[int, int, float, float]] = []
    sizes: dict[str, Array] = {}
    for source, own, given in zip(case.sources, potential.each, run.normalisations, strict=True):
        if source.is_level:
            # Only a model or a solved state is sure to be the level that its `n` names.
            n = source.n if source.has_own_energy else node_count(own, potential.estimator)
            sizes |= {f"normalisation/{len(inputs)}": np.array(given[:2])} if given else {}
            inputs.append((n, source.l, own.energy or 0.0, given.error if given else np.nan))
    return sizes | {
        "warnings": np.array([(warning.kind, str(warning)) for warning in potential.warnings], dtype=str),
        "inputs": np.reshape(inputs, (-1, 4)),
        "fitted_names": np.array(list(run.fitted_masses), dtype=str),
        "fitted": list(run.fitted_masses.values()),
    }


def draws_file(run: Run, runs: Runs, fit: FittedForm | None) -> dict[str, Array]:
    arrays = as_arrays(run.potential) | _of_run(run) | (_of_fit(fit, run.potential) if fit else {})
    for move, own in runs.items():
        arrays |= prefixed(prefix_of(move), _of_run(own)) if own else {}
    return {name: np.asarray(values) for name, values in arrays.items()}
