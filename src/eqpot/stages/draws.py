"""potential_draws.npz: the whole potential, and what predictions need beside it, whatever they ask for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eqpot.arrays import Array, prefixed, under_prefix
from eqpot.fitting.form import FittedForm, Form
from eqpot.inversion.invert import node_count
from eqpot.potential.potential import Normalisation, Potential
from eqpot.potential.storage import as_arrays, prefix_of
from eqpot.predictions.recovered import InputLevel
from eqpot.stages.runs import Run, Runs
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.numbers import Move
from eqpot.uncertainty.uncertain import Uncertain, by_name, from_labelled, labelled


class InvertedLevels(NamedTuple):
    """What predictions need to know of one run's states."""

    levels: list[InputLevel]
    normalisations: dict[tuple[int, int], Normalisation]  # by n and l, for the sizes that they were given in
    fitted_masses: dict[str, float]  # those that only the fit gives, as V was found with them


def _level_arrays(run: Run) -> dict[str, Any]:
    inputs: list[tuple[int, int, float, float]] = []
    arrays: dict[str, Any] = {}
    for source, alone, given in zip(run.case.sources, run.potential.each, run.normalisations, strict=True):
        if source.is_level:
            # Only a model or a solved state is sure to be the level that its `n` names.
            n = source.n if source.has_own_energy else node_count(alone)
            if given:
                arrays[f"normalisation/{len(inputs)}"] = np.array([given.r, given.weights])
            inputs.append((n, source.l, alone.energy or 0.0, given.error if given else np.nan))
    return arrays | {
        "inputs": np.reshape(inputs, (-1, 4)),
        "fitted_names": np.array(list(run.fitted_masses), dtype=str),
        "fitted": list(run.fitted_masses.values()),
    }


def stored_levels(arrays: Mapping[str, Array], move: Move | None = None) -> InvertedLevels | None:
    """Read the levels of the central run or of one variant. None if that variant has no result."""
    if "inputs" not in (group := under_prefix(prefix_of(move), arrays)):
        return None
    normalisations: dict[tuple[int, int], Normalisation] = {}
    for k, (n, l, _, error) in enumerate(group["inputs"]):
        if (rows := group.get(f"normalisation/{k}")) is not None:
            normalisations.setdefault((int(n), int(l)), Normalisation(rows[0], rows[1], error, np.nan))
    return InvertedLevels(
        [InputLevel(int(n), int(l), float(energy)) for n, l, energy, _ in group["inputs"]],
        normalisations,
        dict(zip(group["fitted_names"].tolist(), group["fitted"].tolist(), strict=True)),
    )


def _only_shifts(fit: FittedForm, name: str, l: int, r: Array) -> bool:
    """Whether a parameter is the form's constant term."""
    step = np.eye(len(fit.values))[fit.names.index(name)]
    (kinematics, form), (others, moved) = (fit.form.at(x, l) for x in (fit.values, fit.values + step))
    change = np.broadcast_to(moved(r) - form(r), r.shape)
    return kinematics == others and bool(np.ptp(change) < 1e-9 * np.abs(change).max())


def _fit_arrays(fit: FittedForm, potential: Potential) -> dict[str, Any]:
    """Return nothing unless the fit fixes the form. Without an energy, its constant may stay free."""
    state = potential.states[0]
    r = np.linspace(state.extent.first, state.extent.last, 50)
    if not fit.converged or not all(
        potential.energy is None and _only_shifts(fit, name, state.l, r) for name in fit.degenerate
    ):
        return {}
    fixed = [name in fit.found for name in fit.names] + [True] * len(fit.form.numbers)
    modes = {source: np.linalg.qr(rows * fixed).R for source, rows in by_name(fit.estimate.modes).items()}
    return {
        "fit_values": fit.values,
        "fit_numbers": np.array([source.label for source in fit.form.numbers], dtype=str),
        **prefixed("fit_errors/", labelled(modes)),
        "fit_degenerate": np.array(fit.degenerate, dtype=str),
        "fit_test": [fit.chi2, fit.dof],
    }


def stored_fit(arrays: Mapping[str, Array], form: Form) -> FittedForm | None:
    """Read the fit of a case's form back. None if it fixed no form."""
    if "fit_values" not in arrays:
        return None
    return FittedForm(
        replace(form, numbers=tuple(map(ErrorSource.from_label, arrays["fit_numbers"].tolist()))),
        Uncertain(arrays["fit_values"], from_labelled(under_prefix("fit_errors/", arrays))),
        degenerate=arrays["fit_degenerate"].tolist(),
        chi2=float(arrays["fit_test"][0]),
        dof=int(arrays["fit_test"][1]),
    )


def draws_file(run: Run, runs: Runs, fit: FittedForm | None) -> dict[str, Array]:
    """Return the content of potential_draws.npz."""
    arrays = as_arrays(run.potential) | _level_arrays(run) | (_fit_arrays(fit, run.potential) if fit else {})
    for move, variant in runs.items():
        arrays |= prefixed(prefix_of(move), _level_arrays(variant)) if variant else {}
    return {name: np.asarray(values) for name, values in arrays.items()}
