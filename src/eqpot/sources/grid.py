"""The radii of a table that has no r column."""

from pathlib import Path
from typing import Literal

import numpy as np

from eqpot.arrays import Array, sample
from eqpot.errors import InputError, under
from eqpot.notation.keys import Keys, Lines, Number
from eqpot.notation.scope import Dimension, Scope
from eqpot.sources.readers.table_file import read_run


class Grid(Keys):
    """Evenly spaced from `start` by `step`; or a formula `r` in i; or a block of `lines` of the same file."""

    holds: Literal["u", "R", "density"]
    start: Number | None = None
    step: Number | None = None
    r: Number | None = None
    lines: Lines | None = None

    def check(self, scope: Scope, dimension: Dimension) -> None:
        if self.model_fields_set - {"holds"} not in ({"start", "step"}, {"r"}, {"lines"}):
            raise InputError("Give `start` and `step`, or a formula `r` in i, or the `lines` that hold r.")
        if self.lines is None:
            self._computed(2, scope, dimension)

    def _computed(self, count: int, scope: Scope, dimension: Dimension) -> tuple[Array, str]:
        index = np.arange(count, dtype=float)
        if self.r is None:
            with under("start"):
                start = scope.positive(self.start or 0.0, dimension, or_zero=True)
            with under("step"):
                step = scope.positive(self.step or 0.0, dimension)
            return start + step * index, f"{start:g} + {step:g} k"
        with under("r"):
            r = np.array(sample(scope.function(self.r, "i", dimension=dimension), index))
            if (faulty := ~(np.isfinite(r) & (r >= 0))).any():
                raise InputError(f"It gives no radius for i = {np.argmax(faulty)}. Note that i starts at 0.")
            if not np.diff(r).all():
                raise InputError("It gives one radius twice. Write it in i, as in 0.002*1.05^i.")
        return r, f"{self.r}, from i = 0"

    def radii(self, path: Path, count: int, scope: Scope, dimension: Dimension) -> tuple[Array, str]:
        """Return the radii of `count` values, and where they came from."""
        if self.lines is None:
            return self._computed(count, scope, dimension)
        with under("lines"):
            r = read_run(path, "r", self.lines).columns["r"]
            if len(r) != count:
                raise InputError(f"They hold {len(r)} radii, but the state's own lines hold {count} values.")
        return r, f"every value on lines {self.lines[0]} to {self.lines[1]}"
