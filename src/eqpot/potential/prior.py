"""The potentials that a table may choose from.

V is a Gaussian process, held as its values at Chebyshev nodes, plus terms in 1/r, log r and r. A kind fixes
how V starts at 0 (flat, as log r or as 1/r, or with a core) and on what length it varies. Kinds and sizes
count by their marginal likelihood. The process is never smaller than the kinetic energy, so noisy data cannot
come out as a Cornell curve with a Cornell curve's narrow band. Any kind may also have one edge at an unknown
radius: a step, a Fermi function or a kink.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import block_diag
from scipy.special import expit

from eqpot.arrays import Array
from eqpot.inversion.tables.data import Sketch
from eqpot.uncertainty.model_average import Posterior, Prior

_NODES = 64
COULOMB, LOGARITHM, LINEAR = range(3)  # the first parameters; the process's values follow, and then the edges

# Lengths are in units of the range that has signal, x = r / range, and energies in kinetic energies.
_REACH = 2.0  # V levels off here, where the data no longer feel it
_HIGHEST_WALL = 1e4  # high enough to hold any trial state, and low enough to cost the spectrum no digits
_SHELL = 0.3  # a state that starts past this share of its range is a shell
_FOOT, _STEEP = 0.03, 4.0  # of the peak; and how many powers of r faster than r^(l+1) a flank rises from it
_WALLS = (20.0, 0.4), (10.0, 0.9)  # heights at the foot, and decay lengths in flanks: as of r^-12, and softer
_LEVELLING = 0.1  # a wall levels off at ten times that height, where the state has gone
_LENGTHS = 0.08, 0.14, 0.25, 0.45  # of the process: from the shortest that its nodes resolve
_CORE_REACHES, _CORE_STRENGTHS = (0.015, 0.03, 0.06, 0.12), (15, 100)
_FINEST_SCALE = 0.02  # of a process in log r
_SMALL_FEATURE = 0.03  # its variance, over that of the curve that it sits on
# Prior weights. Coulomb's is the commonest start. An exotic kind must earn its place by the evidence, or its
# wide or narrow band would leak into every result.
_USUAL, _COMMONEST, _WITH_CORE, _EXOTIC = 1.0, 2.0, 0.05, 0.01
# Each edge's width over its radius, which is 0 for a step; and the spacing in log r of the radii tried.
_EDGE_SPACINGS = {0.0: 0.02, 0.05: 0.07, 0.1: 0.14, 0.2: 0.28}
_EDGE_RANGE, _EDGE_HEIGHT, _EDGE_ODDS = (0.03, 0.9), 4.0, 0.02  # the odds are those of each width
_KINK_SPACING = 0.03  # in log r
_STEP_BLUR = 0.04  # in log r: a mesh cannot tell a step from an edge of this width
_SHARE_OF_STEP = 0.4  # of its height, by which V may be off within that blur
# A sharp edge may lie 1 % from the nearest radius that was tried. The smooth part makes up for that, by this
# share of the edge's height and over this range of log r.
_SHARE_NEARBY, _SPREAD = 0.015, 0.3


@cache
def _cardinal() -> Array:
    """From values at the nodes to a Chebyshev series."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(_NODES), _NODES - 1))


@cache
def _edges() -> tuple[Array, Array, Array]:
    """The position, the width and the prior odds of each edge. The steps come first, and the kinks last.

    A kink has no width.
    """
    rows = []
    for width, spacing in *_EDGE_SPACINGS.items(), (np.nan, _KINK_SPACING):
        places = np.exp(np.arange(np.log(_EDGE_RANGE[0]), np.log(_EDGE_RANGE[1]), spacing))
        rows += [(place, width * place, _EDGE_ODDS / len(places)) for place in places]
    places, widths, odds = np.transpose(rows)
    return places, widths, odds


def rises_steeply(ratio_of_r: float, ratio_of_u: float, l: int) -> bool:
    """Whether only a wall of V can make u rise so fast."""
    return bool(np.log(ratio_of_u) > (l + 1 + _STEEP) * np.log(ratio_of_r))


def _steep_flank(sketch: Sketch) -> tuple[float, float] | None:
    """The radii from a state's foot to half its peak, if it rises steeply there."""
    r = np.linspace(sketch.first, sketch.last, 1000)
    size = np.abs(sketch.state.u(r))
    foot, half = (int(np.argmax(size > share * size.max())) for share in (_FOOT, 0.5))
    is_steep = rises_steeply(r[half] / r[foot], size[half] / size[foot], sketch.state.l)
    return (float(r[foot]), float(r[half])) if is_steep and size[foot] < size[half] / 2 else None


@dataclass(frozen=True)
class Family:
    """V(r) = features(r) @ parameters + fixed(r) + a constant."""

    start: float  # 0, unless the state keeps far from it
    end: float
    unit: float
    flank: tuple[float, float] | None = None  # where the states rise out of a steep wall, as in a molecule
    first: float = 0.0  # the least radius at which the data fix a state
    has_edges: bool = False
    shortest: bool = False  # only the kinds that smooth least: they leave V more noise, and less bias

    @classmethod
    def for_states(cls, sketches: Sequence[Sketch], inner_wall: float, unit: float) -> "Family":
        """Lengths are measured against a shell's own width, with a margin on its inner side."""
        last, flanks = max(sketch.last for sketch in sketches), [_steep_flank(sketch) for sketch in sketches]
        if inner_wall:
            return cls(inner_wall, last, unit)
        flank = min(filter(None, flanks)) if all(flanks) else None
        first = flank[0] if flank else min(sketch.state.extent.first for sketch in sketches)
        start = first - _SHELL * (last - first) if first > _SHELL * last else 0.0
        return cls(start, last, unit, flank, min(sketch.first for sketch in sketches))

    @property
    def prior(self) -> Prior:
        return Prior(_kinds(self.shortest), self._edge_odds)

    @property
    def _edge_odds(self) -> Array:
        return _edges()[2] if self.has_edges else np.empty(0)

    def _position(self, r: Array) -> Array:
        return np.maximum(r - self.start, 0) / (self.end - self.start)

    def features(self, r: Array, cells: Array | None = None) -> Array:
        """On a mesh, each radius stands for a cell of the given length."""
        x = self._position(r)
        levelled = x / (1 + (x / _REACH) ** 6) ** (1 / 6)  # the lesser of x and _REACH, but smooth
        # The series is in sqrt(x), which crowds the nodes near 0, where V varies fastest.
        process = chebyshev.chebvander(2 * np.sqrt(levelled / _REACH) - 1, _NODES - 1) @ _cardinal()
        return self.unit * np.column_stack(
            [*self._inner_terms(r), 5 * levelled, process, self._edge_terms(r, cells)]
        )

    def _edge_terms(self, r: Array, cells: Array | None) -> Array:
        """A cell gets the share of a step that lies in it, so that the mesh follows the step's radius."""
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

    def _of_edges(self, values: Array) -> Array:
        """The last of these values, one for each edge: 0 unless it is a step or a kink."""
        count = len(self._edge_odds)
        return values[len(values) - count :] * ~(_edges()[1][:count] > 0)

    def sharp_edge(self, posterior: Posterior) -> float | None:
        """The radius of a step or a kink, if there is more likely one than not."""
        shares = self._of_edges(posterior.sparse_probabilities)
        return (
            self.start + (self.end - self.start) * _edges()[0][shares.argmax()]
            if shares.sum() > 0.5
            else None
        )

    def error_at_edges(self, r: Array, parameters: Array) -> Array:
        """Of V, from a step's shape within the blur, and from the spacing of the radii that were tried."""
        heights = _EDGE_HEIGHT * self.unit * self._of_edges(parameters)
        places, widths = (own[: len(heights)] for own in _edges()[:2])
        distances = np.log(np.maximum(self._position(r), 1e-300)[:, None] / places)
        close, near = (np.exp(-np.minimum((distances / own) ** 2 / 2, 50)) for own in (_STEP_BLUR, _SPREAD))
        return np.hypot(_SHARE_OF_STEP * close @ (heights * (widths == 0)), _SHARE_NEARBY * near @ heights)

    def smoothing(self, detail: float) -> Array:
        """The matrix that leaves the parameters only this share of their Chebyshev series."""
        dropped = np.linalg.inv(_cardinal()) * (np.arange(_NODES) >= detail * _NODES) @ _cardinal()
        return block_diag(np.eye(LINEAR + 1), np.eye(_NODES) - dropped, np.eye(len(self._edge_odds)))

    def _inner_terms(self, r: Array) -> list[Array]:
        """1/r and log r. States with a steep flank have two walls in their place."""
        x = self._position(r)
        if self.flank:
            past = (r - self.flank[0]) / (self.flank[1] - self.flank[0])
            return [height / (np.exp(np.minimum(past / width, 50)) + _LEVELLING) for height, width in _WALLS]
        # By the virial theorem, these factors are about what each term needs to bind the state by itself.
        return [0 * x, 0 * x] if self.start else [0.3 / x, 2 * np.log(x / (1 + x))]

    def fixed(self, r: Array) -> Array:
        """A wall well outside the table, which keeps a trial state from leaking away."""
        return self._wall(np.maximum(self._position(r) - _REACH, 0), r)

    def _wall(self, depth: Array, r: Array) -> Array:
        """With a second one that keeps the state from leaking through a steep flank."""
        if self.flank:
            depth = depth + 2 * np.maximum((self.first - r) / (self.flank[1] - self.flank[0]) - 0.5, 0)
        return self.unit * np.minimum(depth**4, _HIGHEST_WALL)


def matern(a: Array, b: Array, length: float) -> Array:
    """Matern's kernel of order 7/2, three times differentiable. With 1.65, it is 0.77 at one length."""
    d = 1.65 * np.abs(np.subtract.outer(a, b)) / length
    return (1 + d + 2 * d**2 / 5 + d**3 / 15) * np.exp(-d)


def _kernels(shortest: bool) -> Iterator[tuple[float, list[int], Array]]:
    """Each kind's prior weight, its terms beside the process, and the process's covariance at the nodes."""
    x = _REACH * ((chebyshev.chebpts1(_NODES) + 1) / 2) ** 2
    stretched = np.log1p(x / _FINEST_SCALE) / np.log1p(1 / _FINEST_SCALE)
    for length in _LENGTHS:
        plain = matern(x, x, length)
        yield _USUAL, [], plain + matern(x, -x, length)  # even in x, and so flat at 0
        yield _USUAL, [LOGARITHM, LINEAR], plain
        yield _COMMONEST, [COULOMB, LINEAR], plain
        # Only precise data can single out these two: structure on many scales, and an analytic V.
        yield _EXOTIC, [COULOMB, LOGARITHM, LINEAR], matern(stretched, stretched, length)
        if shortest:
            return
        yield _EXOTIC, [COULOMB, LINEAR], np.exp(-0.5 * (np.subtract.outer(x, x) / length) ** 2)
    smooth = matern(x, x, _LENGTHS[-1])
    yield _USUAL, [COULOMB, LINEAR], smooth + _SMALL_FEATURE * matern(x, x, _LENGTHS[0])
    # A short-ranged core, far stronger than the rest, as between nucleons.
    for reach, strength in product(_CORE_REACHES, _CORE_STRENGTHS):
        envelope = strength / np.cosh(x / reach)
        yield _WITH_CORE, [], smooth + np.outer(envelope, envelope) * matern(x, x, reach)


def root_of(terms: list[int], kernel: Array, least: float) -> Array:
    """L with L L^T the covariance of a kind.

    Modes with under `least` of the largest variance are left out.
    """
    values, vectors = np.linalg.eigh(kernel)
    kept = values > least * values[-1]
    return block_diag(np.eye(LINEAR + 1)[:, terms], vectors[:, kept] * np.sqrt(values[kept]))


@cache
def _kinds(shortest: bool) -> list[tuple[float, Array]]:
    return [(odds, root_of(terms, kernel, 1e-15)) for odds, terms, kernel in _kernels(shortest)]
