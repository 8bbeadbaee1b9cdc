"""The keys of a state that is given as a table, and which of them go together."""

from eqpot.errors import InputError, under
from eqpot.notation.keys import Column, Keys, Lines, Number, Text
from eqpot.sources.correlations import NoiseKeys
from eqpot.sources.grid import Grid
from eqpot.sources.source import StateKeys
from eqpot.spelling import setting


class TableColumns(Keys):
    r: Column | None = None
    p: Column | None = None
    u: Column | None = None
    R: Column | None = None
    density: Column | None = None
    phi: Column | None = None
    w: Column | None = None
    error: Column | None = None
    w_error: Column | None = None

    def check(self, in_momentum_space: bool) -> None:
        """Refuse columns that describe no state."""
        axis, waves = (
            ("p", ["phi"]) if in_momentum_space else ("r", ["u"] if self.w else ["u", "R", "density"])
        )
        allowed = [axis, *waves, "error", "w", *(["w_error"] if self.w else [])]
        for key in self.plain():
            if key not in allowed:
                raise InputError(f"This does not go with the other keys. Use {', '.join(allowed)}.", key)
        self.one_of(axis, required=True)
        self.one_of(*waves, required=True)


class TableKeys(NoiseKeys, StateKeys):
    file: Text
    columns: TableColumns | None = None
    lines: Lines | None = None
    grid: Grid | None = None
    r_unit: Number | None = None
    p_unit: Number | None = None
    times: Number | None = None
    accuracy: Number = 0.0

    @property
    def in_momentum_space(self) -> bool:
        return self.p_unit is not None or bool(self.columns and (self.columns.p or self.columns.phi))

    @property
    def has_two_channels(self) -> bool:
        return bool(self.columns and self.columns.w)

    def _refuse(self, keys: tuple[str, ...], table: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"A table {table} takes no `{key}`. Remove it.", key)

    def check(self) -> None:
        """Refuse keys that do not go together."""
        self.one_of("columns", "grid")
        if self.in_momentum_space:
            self._refuse(("r_unit", "grid", "times"), "in momentum space")
        if self.has_two_channels:
            self._refuse(("times", "ensemble"), "of two channels")
        if self.columns:
            with under("columns"):
                self.columns.check(self.in_momentum_space)
        if self.grid and (radii := self.grid.lines):
            is_apart = self.lines and (self.lines[1] < radii[0] or radii[1] < self.lines[0])
            if not is_apart:
                reason = f"Give the values' own {setting('lines')} too, apart from these."
                raise InputError(reason, "grid", "lines")
