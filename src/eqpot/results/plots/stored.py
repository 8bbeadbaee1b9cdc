"""A case as its result files hold it, in the variables of a plot's axes."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from eqpot import layout
from eqpot.arrays import Array
from eqpot.results.files import Columns, read_json, read_numbers
from eqpot.results.plots.lettering import Quantity, unit_text
from eqpot.results.summary import NaturalScales, Summary


@dataclass(frozen=True)
class StoredCase:
    name: str
    folder: Path
    dimensionless: bool = False

    @cached_property
    def summary(self) -> Summary:
        return Summary.from_json(read_json(self.folder / layout.SUMMARY))

    @property
    def _scales(self) -> NaturalScales | None:
        return self.summary.natural_scales if self.dimensionless else None

    def read(self, file: str) -> Columns:
        columns = read_numbers(self.folder / file)
        if scales := self._scales:
            for name in columns:
                if name in ("r", "h"):
                    columns[name] = columns[name] / scales.length
                elif name.startswith("V"):
                    columns[name] = columns[name] / scales.energy
        return columns

    @cached_property
    def table(self) -> Columns:
        return self.read(layout.POTENTIAL)

    @cached_property
    def curves(self) -> Columns:
        return self.read(layout.CURVES)

    @property
    def on_mesh(self) -> bool:
        return self.summary.points is not None

    @property
    def mesh_radii(self) -> Array:
        """Those of a fixed mesh that have a value, which a plot keeps in view: the last are its worst."""
        return self.table["r"][np.isfinite(self.table["V"]) & self.on_mesh]

    @property
    def on_lattice(self) -> bool:
        return "x" in self.table

    @property
    def has_tensor(self) -> bool:
        return "V_T" in self.table

    @property
    def h(self) -> float:
        assert self.summary.scale is not None
        return self.summary.scale / self._scales.length if self._scales else self.summary.scale

    def length(self, symbol: str = "r") -> Quantity:
        if scales := self._scales:
            return Quantity.scaled(symbol, scales.length_label.replace("r$", f"{symbol}$"))
        return Quantity.with_unit(symbol, f"${symbol}$", self.summary.units.length)

    @property
    def energy(self) -> Quantity:
        name = self.summary.quantity
        symbol = "$V$" if name == "V" else "$V - E$"
        if scales := self._scales:
            numerator = "V" if name == "V" else "(V - E)"
            return Quantity.scaled(name, scales.energy_label.replace("V", numerator, 1))
        return Quantity.with_unit(name, symbol, self.summary.units.energy)

    @property
    def mesh_label(self) -> str:
        if self.dimensionless:
            return f"$N$ = {self.summary.points}, {self.length('h').label} = {self.h:#.3g}"
        return f"$N$ = {self.summary.points}, $h$ = {self.h:#.3g} {unit_text(self.summary.units.length)}"
