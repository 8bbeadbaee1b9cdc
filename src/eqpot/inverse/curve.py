"""The result of an inversion."""

from dataclasses import dataclass, replace

from eqpot.arrays import Array


@dataclass(frozen=True, eq=False)
class Curve:
    """A potential at the radii r. It is V - E if `energy` is None."""

    r: Array
    u: Array  # normalised
    V: Array
    V_err: Array
    trusted: Array
    energy: float | None
    mean_kinetic: float  # K, without rest masses
    peak: float  # of |u|, at any radius
    warnings: tuple[str, ...] = ()

    def at(self, rows: slice) -> "Curve":
        return replace(
            self, **{name: getattr(self, name)[rows] for name in ("r", "u", "V", "V_err", "trusted")}
        )

    def scale(self, potential: Array | None = None) -> Array:
        """|V - E| + K, the size against which an error is judged."""
        return abs((self.V if potential is None else potential) - (self.energy or 0.0)) + self.mean_kinetic
