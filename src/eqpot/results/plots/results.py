"""A case's result files, in the variables of a plot's axes."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.results.files import Columns, read_json, read_numbers
from eqpot.results.plots.style import unit_text


@dataclass(frozen=True)
class Results:
    name: str
    folder: Path
    dimensionless: bool = False

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_json(self.folder / layout.SUMMARY)

    def _scale(self, key: str) -> float:
        return self.summary["natural_scales"][key] if self.dimensionless else 1.0

    def read(self, file: str) -> Columns:
        columns = read_numbers(self.folder / file)
        for name, values in columns.items():
            if name in ("r", "h") or name.startswith("V"):
                columns[name] = values / self._scale("energy" if name.startswith("V") else "length")
        return columns

    @cached_property
    def table(self) -> Columns:
        return self.read(layout.POTENTIAL)

    @cached_property
    def curves(self) -> Columns:
        return self.read(layout.CURVES)

    @property
    def on_mesh(self) -> bool:
        return self.summary["points"] is not None

    @property
    def h(self) -> float:
        return self.summary["scale"] / self._scale("length")

    def length_label(self, symbol: str = "r") -> str:
        if self.dimensionless:
            return self.summary["natural_scales"]["length_label"].replace("r$", f"{symbol}$")
        return f"${symbol}$ ({unit_text(self.summary['units']['length'])})"

    @property
    def energy_label(self) -> str:
        if self.dimensionless:
            return self.summary["natural_scales"]["energy_label"].replace("V", self._quantity_in_brackets, 1)
        return f"${self.summary['quantity']}$ ({unit_text(self.summary['units']['energy'])})"

    @property
    def _quantity_in_brackets(self) -> str:
        return "V" if self.summary["quantity"] == "V" else "(V - E)"

    @property
    def mesh_label(self) -> str:
        unit = "" if self.dimensionless else f" {unit_text(self.summary['units']['length'])}"
        h = self.length_label("h") if self.dimensionless else "$h$"
        return f"$N$ = {self.summary['points']}, {h} = {self.h:#.3g}{unit}"
