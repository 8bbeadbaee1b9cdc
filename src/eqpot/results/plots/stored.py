"""A case as its result files hold it, in the variables of a plot's axes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eqpot import layout
from eqpot.arrays import Array
from eqpot.results.files import Columns
from eqpot.results.folder import CaseFolder
from eqpot.results.plots.lettering import Quantity, unit_text
from eqpot.results.summary import NaturalScales


@dataclass(frozen=True)
class PlottedCase(CaseFolder):
    dimensionless: bool = False

    @property
    def _scales(self) -> NaturalScales | None:
        return self.summary.natural_scales if self.dimensionless else None

    def read(self, file: str) -> Columns:
        columns = super().read(file)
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
    def mesh_radii(self) -> Array:
        """Those of a fixed mesh that have a value, which a plot keeps in view: the last are its worst."""
        return self.table["r"][np.isfinite(self.table["V"]) & self.on_mesh]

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
