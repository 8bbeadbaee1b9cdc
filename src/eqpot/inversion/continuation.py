"""A recovered potential as a function of r, and random draws of it that carry its correlated errors.

Between the trusted rows it is a spline, which bridges nodes and breaks at steps. Past them it follows a power
law with an error that widens, or else a stated tail.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array, Radial
from eqpot.cautions import Caution
from eqpot.inversion.ends import PowerLaw, inner_doubt, inner_law, outer_law, outer_miss
from eqpot.inversion.join import Join
from eqpot.inversion.potential import Potential
from eqpot.inversion.rows import Rows
from eqpot.inversion.step_position import placed
from eqpot.inversion.survey import Survey, survey
from eqpot.physics.hamiltonian import Level
from eqpot.spelling import as_radius

_MOST_OUTSIDE = 0.05  # of a trusted level's probability may lie where V is continued, and not known
_WAVES = np.linspace(0.5, 6, 12)  # of a smooth random error, in radians over the state's width in log r
_EXPLAINED = 0.6  # correlated errors with this share of V_err^2 explain it: a sample's variance scatters
_INNER_GROWTH = 4.0  # an extrapolation to 0 errs by a few times its error over the first short step
_OUTER_GROWTH = 100.0  # a law may err far away by this many times its miss over the last rows
_BODY = 0.9  # the rows that hold this share of the state are never replaced by a tail


@dataclass(frozen=True, eq=False)
class Curve:
    """V at any r, with draws. Behind a wall it is infinite."""

    rows: Rows
    walls: tuple[float, float] = (0.0, np.inf)
    floor: float = -np.inf  # the state's energy less the rest masses: far out, V lies above it
    kinetic: float = 0.0  # the state's mean kinetic energy
    body: float = 0.0  # the radius that holds most of the state
    deviations: Array | None = None  # V - mean at the rows, one draw a row
    chances: Array | None = None  # two standard normal numbers a draw, for the inner and the outer end
    join: Join | None = None

    def with_tail(self, tail: Radial, stated: bool = True) -> "Curve":
        if self.walls[1] < np.inf:
            return self
        return replace(self, join=Join.of(self.rows, self.deviations, tail, self.body, stated))

    @property
    def known(self) -> tuple[float, float]:
        """The radii between which V is recovered or stated, and not continued."""
        return float(self.rows.r[0]), np.inf if self.join else float(self.rows.r[-1])

    @property
    def steps(self) -> tuple[float, ...]:
        """Where V or its slope may jump."""
        first, last = self._ends
        rough = [end for end, row in ((first, 0), (last, -1)) if self.rows.V_err[row] >= 1e-4 * self.kinetic]
        return tuple(sorted(float(r) for r in (*self.rows.steps[self.rows.steps < last], *rough)))

    @property
    def _ends(self) -> tuple[float, float]:
        return self.rows.r[0], self.join.radius if self.join else self.rows.r[-1]

    @cached_property
    def _inner(self) -> PowerLaw:
        return inner_law(self.rows)

    @cached_property
    def _outer(self) -> Radial:
        return self.join or outer_law(self.rows, self.floor)

    @cached_property
    def openness(self) -> float:
        """Of V past the rows: from 0, for a tail or a law that the last rows follow exactly, to 1."""
        if self.join:
            return 0.0
        height = max(self.rows.V[-1] - self.floor, self.kinetic / 10)
        return min(1.0, _OUTER_GROWTH * outer_miss(self.rows, outer_law(self.rows, self.floor)) / height)

    def __call__(self, r: ArrayLike) -> Array:
        radii, (first, last) = np.array(r, dtype=float, ndmin=1), self._ends
        values, inner, outer = np.empty(radii.shape), radii < first, radii > last
        for part, law in (inner, self._inner), (~(inner | outer), self.rows), (outer, self._outer):
            if part.any():
                values[part] = law(np.maximum(radii[part], 1e-300))
        values[(radii < self.walls[0]) | (radii > self.walls[1])] = np.inf
        return values.reshape(np.shape(r))

    @cached_property
    def _deviation_spline(self) -> Any:
        from scipy.interpolate import make_interp_spline

        assert self.deviations is not None
        return make_interp_spline(np.log(self.rows.r), self.deviations, k=3, axis=1, check_finite=False)

    def _inner_error(self, r: Array) -> Array:
        """It grows inwards from the doubt at the first row, up to a third of the trend and V - E itself.

        That doubt may also hide a Coulomb term, which matters most to a level's size at the origin.
        """
        law, depth = self._inner, 1 - r / self._inner.radius
        doubt, size = inner_doubt(self.rows), abs(law.value - self.floor) + self.kinetic
        most = np.hypot(law.slope * law.shape(r) / 3, size * depth)
        smooth = np.minimum(_INNER_GROWTH * doubt * np.hypot(law.shape(r), depth), most)
        return np.hypot(smooth, min(doubt, size) * (law.radius / r - 1))

    def shifts(self, r: Array) -> Array:
        """Each draw less the mean, one a row, at a flat array of radii."""
        if self.chances is None:
            return np.zeros((0, len(r)))
        first, last = self._ends
        shifts = self._deviation_spline(np.log(np.clip(r, first, last)))
        inner_chance, outer_chance = self.chances.T[:, :, None]

        shifts[:, r < first] += inner_chance * self._inner_error(np.maximum(r[r < first], 1e-300))

        far = r[r > last]
        if self.join:
            shifts[:, r > last] = self.join.shifts(far, shifts[:, r > last], outer_chance)
        else:
            # If it is wide open, V's height over the state's energy is known within a factor of e^(1/2) half
            # the rows' range further out, and far away within e. As a factor, this leaves the state bound.
            doubt = (far - last) / (far - last + (last - first) / 2)
            height = np.maximum(self._outer(far) - self.floor, self.kinetic / 10)
            factor = np.expm1(outer_chance * doubt * self.openness)
            shifts[:, r > last] = shifts[:, r > last] * (1 - doubt) + height * factor
        return shifts

    def draw(self, index: int) -> "Draw":
        assert self.deviations is not None and self.chances is not None
        one = slice(index, index + 1)
        return Draw(replace(self, deviations=self.deviations[one], chances=self.chances[one]))

    def as_arrays(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in _STORED}
        return own | {name: getattr(self.rows, name) for name in ("r", "V", "V_err", "steps")}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "Curve":
        return cls(
            Rows(*(arrays[name] for name in ("r", "V", "V_err", "steps"))),
            (float(arrays["walls"][0]), float(arrays["walls"][1])),
            floor=float(arrays["floor"]),
            kinetic=float(arrays["kinetic"]),
            body=float(arrays["body"]),
            deviations=arrays["deviations"],
            chances=arrays["chances"],
        )


_STORED = "walls", "floor", "kinetic", "body", "deviations", "chances"


@dataclass(frozen=True, eq=False, repr=False)
class Draw:
    """One of the potentials that the state allows, as a function of r."""

    curve: Curve  # with this draw alone

    @property
    def steps(self) -> tuple[float, ...]:
        return self.curve.steps

    def __call__(self, r: ArrayLike) -> Array:
        return self.curve(r) + self.curve.shifts(np.ravel(r).astype(float)).reshape(np.shape(r))


def share_outside(level: Level, first: float, last: float) -> float:
    """Of a level's probability. Each mesh point's part counts as spread evenly to its neighbours."""
    probability = level.coefficients**2
    below = np.interp([first, last], level.mesh.radii, np.cumsum(probability) - probability / 2, 0.0, 1.0)
    return float(below[0] + 1 - below[1])


def outside_doubt(level: Level, n: int, l: int, known: tuple[float, float]) -> Caution | None:
    """A warning if the level lives where V is only continued."""
    share = share_outside(level, *known)
    if share <= _MOST_OUTSIDE:
        return None
    span = as_radius(*known) if known[1] < np.inf else f"{as_radius(known[0])} and beyond"
    return Caution(
        "level_outside",
        f"The level n = {n}, l = {l} is not trusted: {100 * share:.0f} % of it lies outside {span}, where "
        "V is known. A state that reaches farther, or a `tail`, would fix it.",
    )


def _smooth_noise(r: Array, width: float, count: int, random: np.random.Generator) -> Array:
    """Smooth random functions of unit variance, half of which is an offset common to all radii."""
    phases = np.outer(_WAVES, np.log(r) / width)
    waves = np.vstack([np.cos(phases), np.sin(phases)]) / np.sqrt(len(_WAVES))
    offsets = random.standard_normal((count, 1))
    return (offsets + random.standard_normal((count, len(waves))) @ waves) / np.sqrt(2)


def _deviations(found: Survey, width: float, count: int, random: np.random.Generator) -> Array:
    """The method's own correlated errors, and a smooth part for whatever they leave unexplained."""
    rows = found.rows
    deviations, explained = np.zeros((count, len(rows.r))), np.zeros(len(rows.r))
    if found.deviations:
        # The share explained is judged on many draws, however few are asked for.
        own = np.nan_to_num(found.deviations(max(count, 128), random), posinf=0, neginf=0)
        deviations, explained = own[:count], np.mean(own**2, axis=0)
    variance = rows.V_err**2 + rows.interpolation_error**2
    rest = np.sqrt(np.maximum(variance - explained / _EXPLAINED, 0))
    deviations = deviations + rest * _smooth_noise(rows.r, width, count, random)
    for index, (step, error) in enumerate(zip(rows.steps, found.step_errors, strict=True)):
        # Moving a step adds an area of jump times distance, which is spread so that any mesh can see it.
        jump = rows.piece(index + 1, step) - rows.piece(index, step)
        spread = 0.1 * width * step
        bump = np.exp(-0.5 * ((rows.r - step) / spread) ** 2) / (np.sqrt(2 * np.pi) * spread)
        deviations += jump * error * random.standard_normal((count, 1)) * bump
    return deviations


@dataclass(frozen=True, eq=False)
class Continuation:
    """The mean curve, and the means to draw from it."""

    mean: Curve
    found: Survey
    width: float  # of the state in log r

    def drawn(self, count: int, seed: Any = None) -> Curve:
        random = np.random.default_rng(seed)
        deviations = _deviations(self.found, self.width, count, random)
        return replace(self.mean, deviations=deviations, chances=random.standard_normal((count, 2)))


def continued(potential: Potential) -> Continuation | None:
    """None if too little of V is trusted."""
    found = survey(potential)
    if found is None:
        return None
    rows = found.rows
    weights = found.u**2 * np.gradient(rows.r)
    weights /= weights.sum()
    logs = np.log(rows.r)
    width = 2 * np.sqrt(weights @ (logs - weights @ logs) ** 2)
    mean = Curve(
        rows,
        potential.states[0].walls if potential.states else (0.0, np.inf),
        floor=float(weights @ rows.V + potential.mean_kinetic),  # E = <V> + K
        kinetic=potential.mean_kinetic,
        body=float(np.interp(_BODY, np.cumsum(weights), rows.r)),
    )
    found = placed(found, mean, potential)
    return Continuation(replace(mean, rows=found.rows), found, float(width))
