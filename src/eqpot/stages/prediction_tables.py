"""The tables that predictions are written as."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.predictions.prediction import Name, Prediction, Predictions, Request
from eqpot.predictions.recovered import InputLevel
from eqpot.results.dimensions import element_unit
from eqpot.results.files import Columns
from eqpot.uncertainty.numbers import Variants, number_modes
from eqpot.uncertainty.trust import ASYMPTOTIC
from eqpot.uncertainty.uncertain import Uncertain

_WAVE_ROWS = 400  # evenly spaced in sqrt(r), so that they suit a small level beside a large one
_WAVE_REACH = 8.0  # rms radii of the largest level; even a halo has faded to under a per cent there


def assumption(prediction: Prediction, request: Request, inverted: Sequence[InputLevel]) -> str:
    """Say what a prediction assumes of V past the radii that the states determine.

    The energy and the radius of an inverted level lie within them, and so assume nothing.
    """
    name = prediction.name
    if name.quantity in ("energy", "rms_radius") and (name.n, name.l) in [level[:2] for level in inverted]:
        return ""
    if request.tail is not None:
        return "stated tail"
    return "V dies out" if prediction.kind in ASYMPTOTIC else "smooth continuation"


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


def _wave(found: Predictions, name: Name, r: Array) -> Uncertain:
    """Return the u that a prediction carries, or NaN if there is no such prediction."""
    wave = found[name].wave if name in found else None
    return wave(r) if wave else Uncertain(np.full(len(r), np.nan))


def waves_table(found: Predictions, variants: Variants[Predictions]) -> Columns:
    """Return r, and u with its error for each trusted state, under names such as u_n0_l1 and u_l1_at0.3."""
    states = {
        f"u_l{one.element.ket.l}_at{name.at:.12g}" if one.element else f"u_n{name.n}_l{name.l}": name
        for name, one in found.items()
        if one.wave and one.trusted
    }
    sizes = [found[name._replace(quantity="rms_radius", at=None)].value for name in states.values()]
    r = _WAVE_REACH * max(sizes) * np.linspace(0, 1, _WAVE_ROWS + 1)[1:] ** 2 if states else np.empty(0)
    columns = {"r": r}
    for label, name in states.items():
        u = _wave(found, name, r)
        moved = {move: variant and _wave(variant, name, r).mean for move, variant in variants.items()}
        u = u.with_modes(number_modes(u.mean, moved, np.asarray, u.error, u.mean**2))
        columns |= {label: u.mean, f"{label}_err": u.error}
    return columns


def described_elements(written: Mapping[str, Any], request: Request) -> dict[str, Any]:
    """Return what predictions.csv has no column for: each matrix element's ket, operator and unit."""
    described = {}
    for name, _, ket, _ in request.matrix_elements:
        unit = element_unit(written, name, scatters=ket.n is None)
        described[name] = {
            "ket": {"n": ket.n, "l": ket.l},
            "operator": written["predict"]["matrix_elements"][name].get("operator", 1),
            "unit": unit and {base: float(power) for base, power in unit.powers},
        }
    return described
