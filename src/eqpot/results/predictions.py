"""predictions.csv, read back for the plots and the report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from eqpot import layout
from eqpot.results.files import read_rows
from eqpot.results.summary import CaseUnits
from eqpot.results.units import Unit
from eqpot.uncertainty.trust import RESONANT

_LETTERS = "SPDFGHIK"
_LABELS = {
    "energy": "$E$",
    "rms_radius": "rms radius",
    "R0_squared": "$|R(0)|^2$",
    "anc": "ANC",
    "anc_as_given": "ANC, normalised as given",
    "phase_shift": "phase shift",
    "scattering_length": "scattering length",
    "effective_range": "effective range",
    "resonance_energy": "$E$",
    "resonance_width": r"$\Gamma$",
}


def wave_name(l: int) -> str:
    return _LETTERS[l] if l < len(_LETTERS) else f"(l = {l})"


class StoredEstimate(NamedTuple):
    value: float | None
    error: float | None
    trusted: bool


class StoredElement(NamedTuple):
    """What predictions.json says of a matrix element."""

    ket_n: int | None
    ket_l: int
    operator: float | str
    unit: Unit | None  # None if the operator does not settle it


def state_name(n: int | None, l: int) -> str:
    return f"{wave_name(l)} wave" if n is None else f"{n + 1}{wave_name(l)}"


class StoredPrediction(NamedTuple):
    quantity: str
    n: int | None  # None for scattering
    l: int
    at: float | None
    recovered: StoredEstimate
    fitted: StoredEstimate | None  # by the fitted form, if there is one
    reference: float | None
    assumes: str  # of V past the radii that the states fix
    budget: Mapping[str, float]  # of the recovered value
    element: StoredElement | None = None

    @property
    def subject(self) -> str:
        if self.element:
            return f"{state_name(self.n, self.l)} and {state_name(self.element.ket_n, self.element.ket_l)}"
        if self.quantity in RESONANT:
            return f"{wave_name(self.l)}-wave resonance, n = {self.n}"
        return state_name(self.n, self.l)

    @property
    def least_error(self) -> float | None:
        return min(
            (each.error for each in (self.recovered, self.fitted) if each and each.error), default=None
        )

    @property
    def label(self) -> str:
        """Text, with LaTeX between $ signs."""
        if self.quantity == "R0_squared" and self.l:
            return f"$|R/r^{{{self.l}}}|^2$ at 0" if self.l > 1 else "$|R/r|^2$ at 0"
        return _LABELS.get(self.quantity, self.quantity)

    def unit(self, units: CaseUnits) -> Unit:
        if self.element:
            return self.element.unit or Unit()
        if self.quantity in ("energy", *RESONANT):
            return Unit.of(units, energy=1)
        if self.quantity == "phase_shift":
            return Unit.named("deg")
        lengths = {
            "rms_radius": 1,
            "R0_squared": -2 * self.l - 3,
            "anc": -1 / 2,
            "anc_as_given": -1 / 2,
            "scattering_length": 2 * self.l + 1,
            "effective_range": 1 - 2 * self.l,
        }
        return Unit.of(units, length=lengths[self.quantity])


def _number(cell: str) -> float | None:
    return float(cell) if cell else None


def _estimate(row: Mapping[str, str], prefix: str) -> StoredEstimate:
    value, error, trusted = (row[prefix + column] for column in StoredEstimate._fields)
    return StoredEstimate(_number(value), _number(error), trusted == "True")


def _name(row: Mapping[str, str]) -> tuple[str, ...]:
    return row["quantity"], row["n"], row["l"], row["at"]


def _element(entry: Mapping[str, Any]) -> StoredElement:
    unit = None if entry["unit"] is None else Unit.product(*entry["unit"].items())
    return StoredElement(entry["ket"]["n"], entry["ket"]["l"], entry["operator"], unit)


def read_predictions(folder: Path, elements: Mapping[str, Any]) -> list[StoredPrediction]:
    """Read a case's predictions. `elements` is the entry `matrix_elements` of predictions.json."""
    budgets: dict[tuple[str, ...], dict[str, float]] = {}
    for row in read_rows(path) if (path := folder / layout.PREDICTION_BUDGET).exists() else ():
        budgets.setdefault(_name(row), {})[row["source"]] = float(row["error"] or 0)
    return [
        StoredPrediction(
            quantity=row["quantity"],
            n=int(row["n"]) if row["n"] else None,
            l=int(row["l"]),
            at=_number(row["at"]),
            recovered=_estimate(row, ""),
            fitted=_estimate(row, "fit_") if "fit_value" in row else None,
            reference=_number(row["reference"]),
            assumes=row.get("assumes", ""),
            budget=budgets.get(_name(row), {}),
            element=_element(elements[row["quantity"]]) if row["quantity"] in elements else None,
        )
        for row in read_rows(folder / layout.PREDICTIONS)
    ]
