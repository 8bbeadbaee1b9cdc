"""A bound state known as a function of r."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.physics.extent import NO_WALLS, Extent, Walls, defined_everywhere, measure, survey
from eqpot.physics.hamiltonian import Level, Solution


@dataclass(frozen=True, eq=False)
class State:
    """All that an inversion may see. It holds no potential."""

    function: Radial  # u = r R, in any normalisation
    energy: float | None
    l: int = 0
    energy_error: float = 0.0
    # Rougher versions of a state that is itself approximate. Their spread measures its error.
    alternates: tuple["State", ...] = ()
    walls: Walls = NO_WALLS  # u is 0 at these radii and outside them
    breaks: tuple[float, ...] = ()  # where V is known to have a step or a kink

    @cached_property
    def extent(self) -> Extent:
        return measure(self.function, self.walls)

    def u(self, r: Array) -> Array:
        """The normalised wave function."""
        return defined_everywhere(self.function, self.walls)(r) / self.extent.norm

    def without_energy(self) -> "State":
        return replace(self, energy=None, alternates=tuple(a.without_energy() for a in self.alternates))


def from_level(level: Level, l: int) -> State:
    others = level.alternates if isinstance(level, Solution) else ()
    return State(
        level.u,
        level.energy,
        l,
        alternates=tuple(from_level(other, l) for other in others),
        walls=level.walls,
        breaks=level.breaks,
    )


def tabulated_state(r: Array, u: Array, energy: float | None, l: int = 0, walls: Walls = NO_WALLS) -> State:
    """Through dense rows of u. Past the last it dies away within a tenth of their range."""
    from scipy.interpolate import PchipInterpolator

    with np.errstate(all="ignore"):  # its slopes may underflow
        inside = PchipInterpolator(r, u)

    def function(x: Array) -> Array:
        x = np.asarray(x, dtype=float)
        fading = np.minimum(x / r[0], 1) if r[0] else 1.0
        return inside(np.clip(x, r[0], r[-1])) * fading * np.exp(-100 * np.maximum(x / r[-1] - 1, 0))

    return State(function, energy, l, walls=walls)


def in_range(u: Radial, walls: Walls = NO_WALLS) -> tuple[Radial, float]:
    """u, evaluated in extended precision and divided by its peak; and that peak, which may be infinite.

    An unnormalised molecular state can pass 1e308. Where the platform has no extended precision this
    changes nothing, and `measure` reports the overflow.
    """
    with np.errstate(all="ignore"):
        sizes = np.atleast_1d(np.abs(u(survey(walls).astype(np.longdouble))))
    peak = sizes[np.isfinite(sizes)].max(initial=0) or 1
    with np.errstate(over="ignore"):
        return lambda r: u(np.asarray(r, dtype=np.longdouble)) / peak, float(np.float64(peak))
