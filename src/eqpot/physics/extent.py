"""Where a wave function lives, found from the function alone."""

from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.physics.sinc import SincMesh, placement

Walls = tuple[float, float]
NO_WALLS = (0.0, np.inf)
VISIBLE = 1e-3  # of the peak of |u|

_SURVEY = np.geomspace(1e-12, 1e12, 5000)
_SURVEY_MARGIN = 1.02  # two of its steps
# Levels of the probability per log r, as shares of its largest value.
_BULK = 1e-8  # above this lie all the radii at which u can be visible
_FADED = 1e-5  # a normalisable state is below this at the survey's ends
_ABSENT = 1e-20  # below this, u need not have a value

_FIRST_STEP = 0.02  # of the sinc mesh for the norm; enough for a smooth state with a few nodes
_MOST_HALVINGS = 4  # many nodes, a wall or a step need these
_NORM_TOLERANCE = 1e-9
_ROUGH_TOLERANCE = 1e-3  # enough for a mean kinetic energy, which only sets a scale


@dataclass(frozen=True)
class Extent:
    first: float  # |u| is visible from here
    last: float  # to here
    crest: float  # the top of the first visible lobe
    nodes: int  # between visible lobes
    centre: float  # with width: where to put a sinc mesh
    width: float
    step: float  # with which that mesh resolves u^2
    peak: float  # of |u / norm|
    norm: float  # u / norm is normalised, with a positive first lobe

    @property
    def length(self) -> float:
        """The size of the region that holds most of the state."""
        return self.centre * self.width

    def quadrature(self) -> SincMesh:
        """A mesh for rough integrals over the state. Its ends leave out under 1e-5 of a Coulomb term."""
        return SincMesh.spanning(self.centre, self.width, self.step, 1e-5 * self.centre, 30 * self.last)


def survey(walls: Walls) -> Array:
    """Radii that find a state of any size between the walls."""
    inner, outer = walls
    if walls == NO_WALLS:
        return _SURVEY
    # Nothing is learnt by crowding on a wall, where u is 0 and so has few digits.
    x = _SURVEY[(1e-7 * min(inner, outer - inner) < _SURVEY) & (1e6 * (outer - inner) > _SURVEY)]
    return inner + x / (1 + x / (outer - inner))


def defined_everywhere(u: Radial, walls: Walls = NO_WALLS) -> Radial:
    """u, with 0 outside the walls and where it has no value. `measure` checks that the state is not there."""

    def filled(r: Array) -> Array:
        r = np.asarray(r, dtype=float)
        values, inside = np.zeros(r.shape), (r >= walls[0]) & (r <= walls[1])
        if inside.any():
            values[inside] = sample(u, r[inside])
        return np.where(np.isfinite(values), values, 0.0)

    return filled


def measure(u: Radial, walls: Walls = NO_WALLS) -> Extent:
    start, end = _bulk(u, walls)
    u = defined_everywhere(u, walls)
    r = np.geomspace(start, end, 2000)
    values = u(r)
    sizes = np.abs(values)
    peak, top = float(sizes.max()), int(sizes.argmax())
    visible = np.flatnonzero(sizes > VISIBLE * peak)
    first, last = visible[[0, -1]]
    crest = first + np.argmax(np.diff(sizes[first:], append=0) < 0)
    centre, width = placement(r, (values / peak) ** 2 * r)

    def norm_with(step: float) -> float:
        # A state may fall off as slowly as a power of r, at either end.
        mesh = SincMesh.spanning(centre, width, step, start / 1e6, end * 1e4)
        return peak * float(np.linalg.norm(mesh.coefficients(u) / peak))

    steps = _FIRST_STEP / 2.0 ** np.arange(-1, _MOST_HALVINGS + 1)
    norms = [norm_with(steps[0])]
    for step in steps[1:]:
        norms.append(norm_with(step))
        if abs(norms[-1] - norms[-2]) < _NORM_TOLERANCE * norms[-1]:
            break
    norm = norms[-1]
    # If the plain sum over r gives quite another norm, one of the two has missed a spike.
    if _is_pole(u, r, top) or not 0.5 < np.trapezoid((values / norm) ** 2, r) < 2:
        raise InputError(f"The state is not normalisable: u has a pole or a spike near r = {r[top]:.3g}.")
    resolving = steps[1 + np.argmax(np.abs(np.array(norms[1:]) / norm - 1) < _ROUGH_TOLERANCE)]
    return Extent(
        first=float(r[first]),
        last=float(r[last]),
        crest=float(r[crest]),
        nodes=int(np.count_nonzero(np.diff(np.sign(values[visible])))),
        centre=centre,
        width=width,
        step=float(resolving),
        peak=peak / norm,
        norm=float(norm * np.sign(values[first])),
    )


def _bulk(u: Radial, walls: Walls) -> tuple[float, float]:
    """The radii between which the state lies. One that cannot be normalised is refused."""
    r = survey(walls)
    values = sample(u, r)
    finite = np.isfinite(values)
    values = np.where(finite, values, 0.0)
    if not values.any():
        raise InputError(
            "The wave function is zero, or has no real value, at every radius "
            f"from {r[0]:.3g} to {r[-1]:.3g}."
        )
    density = (values / np.abs(values).max()) ** 2 * np.gradient(r).clip(0)
    density /= density.max()
    _check_normalisable(r, density, finite)
    start, end = r[density > _BULK][[0, -1]]
    return max(start / _SURVEY_MARGIN, r[0]), min(end * _SURVEY_MARGIN, r[-1])


def _is_pole(u: Radial, r: Array, top: int) -> bool:
    """Whether |u| keeps growing as its largest value, at r[top], is looked at ever more closely."""
    heights = []
    for _ in range(4):
        r = np.linspace(r[max(top - 1, 0)], r[min(top + 1, len(r) - 1)], 22)
        sizes = np.abs(u(r))
        top = int(sizes.argmax())
        heights.append(sizes[top])
    return bool(heights[-1] > 2 * heights[0])


def _check_normalisable(r: Array, density: Array, finite: Array) -> None:
    """`density` is the probability in each step of r, at most 1. It must fade before the values end."""
    first, last = np.flatnonzero(finite)[[0, -1]]
    if density[first] > _FADED and first == 0:
        raise InputError(
            "The state does not vanish at r = 0 but diverges there, and may not be normalisable. "
            "Is it R = u/r, or is a power of r missing?"
        )
    # From one step to the next, a constant u already gains 1 %.
    overflows = density[last] > _FADED and density[last] > 1.02 * density[last - 1]
    if overflows or density[-50:].max() > _FADED:
        raise InputError(
            "The state is not normalisable: u does not fall off at large r. Check the sign of the exponent."
        )
    borders = np.flatnonzero(finite[:-1] != finite[1:])
    borders = borders[np.maximum(density[borders], density[borders + 1]) > _ABSENT]
    if borders.size:
        raise InputError(
            f"The wave function overflows or has no real value near r = {r[borders[0]]:.3g}. Check "
            "roots and logarithms; if it is only too large, scale it down, as any normalisation will do."
        )
