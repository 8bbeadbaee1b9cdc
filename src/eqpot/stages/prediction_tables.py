"""The tables that predictions are written as."""

from collections.abc import Mapping, Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.predictions.prediction import Name, Prediction, Predictions, Request
from eqpot.predictions.recovered import InputLevel
from eqpot.results.files import Columns
from eqpot.uncertainty.numbers import Variants, number_modes
from eqpot.uncertainty.trust import ASYMPTOTIC
from eqpot.uncertainty.uncertain import Uncertain

_WAVE_ROWS = 400  # evenly spaced in sqrt(r), so that they suit a small level beside a large one
_WAVE_REACH = 8.0  # rms radii of the largest level; even a halo has faded to under a per cent there


def assumption(name: Name, request: Request, inverted: Sequence[InputLevel]) -> str:
    """Say what a prediction assumes of V past the radii that the states determine.

    An inverted level lies within them.
    """
    if name.quantity in ("energy", "rms_radius") and any(
        (level.n, level.l) == (name.n, name.l) for level in inverted
    ):
        return ""
    if request.tail is not None:
        return "stated tail"
    return "V dies out" if name.quantity in ASYMPTOTIC else "smooth continuation"


def predictions_table(found: Predictions, references: Mapping[Name, float]) -> Columns:
    return {
        **{key: [getattr(name, key) for name in found] for key in Name._fields},
        **{key: [getattr(one, key) for one in found.values()] for key in ("value", "error", "trusted")},
        "reference": [references.get(name, np.nan) for name in found],
    }


def form_columns(found: Predictions, of_form: Predictions) -> Columns:
    """Return the fitted form's predictions, as further columns of the same rows."""
    beside = [of_form.get(name, Prediction(name)) for name in found]
    return {f"fit_{key}": [getattr(one, key) for one in beside] for key in ("value", "error", "trusted")}


def budget_table(found: Predictions, of_form: Predictions) -> Columns:
    """Return a row for each source of each prediction's error."""
    rows = []
    for name, prediction in found.items():
        ours, theirs = prediction.budget, of_form.get(name, Prediction(name)).budget
        rows += [
            (*name, source, ours.get(source, np.nan), theirs.get(source, np.nan)) for source in ours | theirs
        ]
    columns = *Name._fields, "source", "error", "fit_error"
    return {column: [row[k] for row in rows] for k, column in enumerate(columns)}


def _signed_wave(found: Predictions, name: Name, r: Array) -> Uncertain:
    """Return a level's u with a positive first lobe, or NaN if there is no such level."""
    if name not in found or (wave := found[name].wave) is None:
        return Uncertain(np.full(len(r), np.nan))
    u = wave(r)
    return u * np.sign(u.mean[np.argmax(np.abs(u.mean) > 0.05 * np.abs(u.mean).max())])


def waves_table(found: Predictions, variants: Variants[Predictions]) -> Columns:
    """Return r, and then u_n0_l1 and u_n0_l1_err, and so on, for each trusted level."""
    levels = [name for name, one in found.items() if one.wave and one.trusted]
    sizes = [found[name._replace(quantity="rms_radius")].value for name in levels]
    r = _WAVE_REACH * max(sizes) * np.linspace(0, 1, _WAVE_ROWS + 1)[1:] ** 2 if levels else np.empty(0)
    columns = {"r": r}
    for name in levels:
        u, label = _signed_wave(found, name, r), f"u_n{name.n}_l{name.l}"
        moved = {move: variant and _signed_wave(variant, name, r).mean for move, variant in variants.items()}
        u = u.with_modes(number_modes(u.mean, moved, np.asarray, u.error, u.mean**2))
        columns |= {label: u.mean, f"{label}_err": u.error}
    return columns
