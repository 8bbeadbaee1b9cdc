"""The prior for V in a forward fit: a Gaussian process, plus terms in 1/r, log r and r, and perhaps one edge.

Lengths are measured by x, which runs from 0 to 1 over the range in which the data have signal. Energies are
in units of the state's kinetic energy.

The prior is a mixture, which `model_average` weighs by the evidence. Each of its kernels fixes how V starts
at 0 (flat, as log r, as 1/r, or with a core) and the length on which V varies. Its prior standard
deviation is at least the kinetic energy, so noisy data get a wide band even where a Cornell curve fits them.
The sparse terms are edges at many radii: steps, Fermi functions and kinks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import block_diag
from scipy.special import expit

from eqpot.arrays import Array
from eqpot.uncertainty.model_average import Posterior, Prior

_NODES = 64  # Chebyshev nodes, at which the process is held
# The first three parameters. The process's values at the nodes follow, and then the heights of the edges.
# For a state that keeps far from r = 0, the first two are walls or are absent: see `_inner_terms`.
COULOMB, LOGARITHM, LINEAR = range(3)

_REACH = 2.0  # the x at which V levels off, where the data no longer feel it
_HIGHEST_WALL = 1e4  # high enough to hold any trial state, and low enough to cost the spectrum no digits
# Two exponential walls for a state with a steep inner flank, one like r^-12 and one softer. Each has its
# height at the flank's foot, and its decay length over the flank's width.
_WALLS = (20.0, 0.4), (10.0, 0.9)
_LEVELLING = 0.1  # a wall levels off at ten times that height, where the state has gone

_LENGTHS = 0.08, 0.14, 0.25, 0.45  # correlation lengths, from the shortest that the nodes resolve
_CORE_REACHES, _CORE_STRENGTHS = (0.015, 0.03, 0.06, 0.12), (15, 100)  # of a core, as between nucleons
_FINEST_SCALE = 0.02  # the x inside which a process in log r has no further structure
_SMALL_FEATURE = 0.03  # the variance of a narrow bump, over that of the smooth curve that it sits on
# The kernels' prior odds. A Coulomb term is the commonest start. An exotic kernel must earn its place by the
# evidence, or its wide or narrow band would leak into every result.
_USUAL, _COMMONEST, _WITH_CORE, _EXOTIC = 1.0, 2.0, 0.05, 0.01

# For each width of an edge over its radius, where 0 is a step: the spacing in log r of the radii that are
# tried.
_EDGE_SPACINGS = {0.0: 0.02, 0.05: 0.07, 0.1: 0.14, 0.2: 0.28}
_KINK_SPACING = 0.03
_EDGE_RANGE = 0.03, 0.9  # in x
_EDGE_HEIGHT = 4.0  # the standard deviation of an edge's height
_EDGE_ODDS = 0.02  # of an edge of one width at any radius, against none
_STEP_BLUR = 0.04  # in log r; a mesh cannot tell a step from an edge of this width
_SHARE_OF_STEP = 0.4  # of a step's height, by which V may be off within that blur
# A sharp edge may lie 1 % from the nearest radius that was tried. The smooth part of V then makes up for
# that, and so errs by this share of the edge's height, over this range of log r.
_SHARE_NEARBY, _SPREAD = 0.015, 0.3


@cache
def _values_to_series() -> Array:
    """Return the matrix that turns values at the nodes into Chebyshev coefficients."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(_NODES), _NODES - 1))


@cache
def _edges() -> tuple[Array, Array, Array]:
    """Return each edge's position, width and prior odds. Steps have the width 0, and kinks have NaN."""
    rows = []
    for width, spacing in *_EDGE_SPACINGS.items(), (np.nan, _KINK_SPACING):
        places = np.exp(np.arange(np.log(_EDGE_RANGE[0]), np.log(_EDGE_RANGE[1]), spacing))
        rows += [(place, width * place, _EDGE_ODDS / len(places)) for place in places]
    places, widths, odds = np.transpose(rows)
    return places, widths, odds


@dataclass(frozen=True)
class PotentialBasis:
    """The functions in which V is expanded: V(r) = features(r) @ parameters + fixed(r) + a constant."""

    start: float  # where x = 0: the origin, unless the state keeps far from it
    end: float  # where x = 1: the last radius with signal
    unit: float  # of energy: about the mean kinetic energy
    flank: tuple[float, float] | None = None  # the radii over which the states rise out of a steep wall
    first: float = 0.0  # the least radius at which the data show the state
    has_edges: bool = False
    shortest: bool = False  # only the kernels that smooth least, which leave more noise and less bias

    @property
    def prior(self) -> Prior:
        return Prior(_kernels(self.shortest), self._edge_odds)

    @property
    def _edge_odds(self) -> Array:
        return _edges()[2] if self.has_edges else np.empty(0)

    def _position(self, r: Array) -> Array:
        """Return x."""
        return np.maximum(r - self.start, 0) / (self.end - self.start)

    def features(self, r: Array, cells: Array | None = None) -> Array:
        """Return the basis functions at r, one a column.

        On a mesh, `cells` are the lengths that the points stand for.
        """
        x = self._position(r)
        levelled = x / (1 + (x / _REACH) ** 6) ** (1 / 6)  # the lesser of x and _REACH, but smooth
        # The series is in sqrt(x), which crowds the nodes near 0, where V varies fastest.
        process = chebyshev.chebvander(2 * np.sqrt(levelled / _REACH) - 1, _NODES - 1) @ _values_to_series()
        # A linear potential needs a slope of about 5 to bind the state by itself.
        return self.unit * np.column_stack(
            [*self._inner_terms(r), 5 * levelled, process, self._edge_terms(r, cells)]
        )

    def _edge_terms(self, r: Array, cells: Array | None) -> Array:
        """Return the edges.

        A cell gets the share of a step that lies in it, so that a mesh follows the step's radius.
        """
        if not self.has_edges:
            return np.empty((len(r), 0))
        x, (places, widths, _) = self._position(r)[:, None], _edges()
        steps, soft, kinks = places[widths == 0], places[widths > 0], places[np.isnan(widths)]
        across = _STEP_BLUR * steps if cells is None else cells[:, None] / (self.end - self.start)
        inside = (
            np.clip((steps - x) / across + 0.5, 0, 1),
            expit((soft - x) / widths[widths > 0]),
            np.maximum(1 - x / kinks, 0),
        )
        return _EDGE_HEIGHT * np.hstack(inside)

    def _of_sharp_edges(self, values: Array) -> Array:
        """Return one entry of `values` for each edge, with 0 for Fermi functions. A kink's width is NaN."""
        count = len(self._edge_odds)
        return values[len(values) - count :] * ~(_edges()[1][:count] > 0)

    def only_sharp_edges(self, parameters: Array) -> Array:
        """Return the parameters with all but the heights of steps and kinks set to 0."""
        heights = self._of_sharp_edges(parameters)
        return np.pad(heights, (len(parameters) - len(heights), 0))

    def sharp_edge(self, posterior: Posterior) -> float | None:
        """Return the radius of a step or a kink, if the posterior more likely has one than not."""
        shares = self._of_sharp_edges(posterior.sparse_probabilities)
        return (
            self.start + (self.end - self.start) * _edges()[0][shares.argmax()]
            if shares.sum() > 0.5
            else None
        )

    def error_at_edges(self, r: Array, parameters: Array) -> Array:
        """Return the error of V from a step's unresolved shape, and from the spacing of the radii tried."""
        heights = _EDGE_HEIGHT * self.unit * np.abs(self._of_sharp_edges(parameters))
        places, widths = (each[: len(heights)] for each in _edges()[:2])
        distances = np.log(np.maximum(self._position(r), 1e-300)[:, None] / places)
        close, near = (np.exp(-np.minimum((distances / each) ** 2 / 2, 50)) for each in (_STEP_BLUR, _SPREAD))
        return np.hypot(_SHARE_OF_STEP * close @ (heights * (widths == 0)), _SHARE_NEARBY * near @ heights)

    def _inner_terms(self, r: Array) -> list[Array]:
        """Return the terms 1/r and log r. A state with a steep flank has two walls in their place."""
        x = self._position(r)
        if self.flank:
            past = (r - self.flank[0]) / (self.flank[1] - self.flank[0])
            return [height / (np.exp(np.minimum(past / width, 50)) + _LEVELLING) for height, width in _WALLS]
        # By the virial theorem, these factors are about what each term needs to bind the state by itself.
        return [0 * x, 0 * x] if self.start else [0.3 / x, 2 * np.log(x / (1 + x))]

    def fixed(self, r: Array) -> Array:
        """Return the part of V that is not fitted: a far wall, which keeps every trial state bound."""
        return self._wall(np.maximum(self._position(r) - _REACH, 0), r)

    def _wall(self, depth: Array, r: Array) -> Array:
        """Return a quartic wall at this depth, and another that stops any leak through a steep flank."""
        if self.flank:
            depth = depth + 2 * np.maximum((self.first - r) / (self.flank[1] - self.flank[0]) - 0.5, 0)
        return self.unit * np.minimum(depth**4, _HIGHEST_WALL)


def matern(a: Array, b: Array, length: float) -> Array:
    """Return Matern's covariance of order 7/2, whose functions are three times differentiable.

    The usual length scale, which goes with a factor of sqrt(7), is 1.6 times this `length`.
    """
    d = 1.65 * np.abs(np.subtract.outer(a, b)) / length
    return (1 + d + 2 * d**2 / 5 + d**3 / 15) * np.exp(-d)


def _covariances(shortest: bool) -> Iterator[tuple[float, list[int], Array]]:
    """Yield each kernel's prior odds, its terms beside the process, and its covariance at the nodes."""
    x = _REACH * ((chebyshev.chebpts1(_NODES) + 1) / 2) ** 2
    # A coordinate like log x, which is 0 at x = 0 and 1 at x = 1.
    stretched = np.log1p(x / _FINEST_SCALE) / np.log1p(1 / _FINEST_SCALE)
    for length in _LENGTHS:
        plain = matern(x, x, length)
        yield _USUAL, [], plain + matern(x, -x, length)  # even in x, and so flat at 0
        yield _USUAL, [LOGARITHM, LINEAR], plain
        yield _COMMONEST, [COULOMB, LINEAR], plain
        # Only precise data can single out these two: structure on many scales, and an analytic V.
        yield _EXOTIC, [COULOMB, LOGARITHM, LINEAR], matern(stretched, stretched, length)
        if shortest:  # only these four kernels, at the shortest length
            return
        yield _EXOTIC, [COULOMB, LINEAR], np.exp(-0.5 * (np.subtract.outer(x, x) / length) ** 2)
    smooth = matern(x, x, _LENGTHS[-1])
    yield _USUAL, [COULOMB, LINEAR], smooth + _SMALL_FEATURE * matern(x, x, _LENGTHS[0])
    # A short-ranged core, far stronger than the rest, as between nucleons.
    for reach, strength in product(_CORE_REACHES, _CORE_STRENGTHS):
        envelope = strength / np.cosh(x / reach)
        yield _WITH_CORE, [], smooth + np.outer(envelope, envelope) * matern(x, x, reach)


def root_of(terms: list[int], kernel: Array, least: float) -> Array:
    """Return L, where L L^T is the covariance of these terms and of a process with this kernel.

    Directions with under `least` of the largest variance are left out.
    """
    values, vectors = np.linalg.eigh(kernel)
    kept = values > least * values[-1]
    return block_diag(np.eye(LINEAR + 1)[:, terms], vectors[:, kept] * np.sqrt(values[kept]))


@cache
def _kernels(shortest: bool) -> list[tuple[float, Array]]:
    return [(odds, root_of(terms, kernel, 1e-15)) for odds, terms, kernel in _covariances(shortest)]
