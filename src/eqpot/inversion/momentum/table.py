"""A table of phi(k), the integral of r u(r) j_l(k r). It is fitted forward, as a noisy table in r is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.inversion.momentum.transform import gauss_panels
from eqpot.inversion.tables.data import Data, Outline
from eqpot.inversion.tables.forward_fit.inversion import rises_steeply
from eqpot.inversion.tables.radial import adaptive_spline, outline_of, spline_points
from eqpot.inversion.tables.reading import Meaning, Printed, Remarks, measured
from eqpot.inversion.tables.state import TabulatedState
from eqpot.limits import MAX_MOMENTUM_OVER_MEDIAN
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.mesh import Mesh
from eqpot.physics.state import State
from eqpot.potential.potential import Potential

_PHASE_PER_PANEL = 18.0  # radians that a panel of the quadrature integrates to round-off
_REACH = 3.0  # of the integrals, in ranges with signal: the wall of a trial potential starts at 2
_OUTLINED = 0.03  # of its peak: a plain transform of the table holds u down to this
_RINGING = 0.15  # and to this for a shell, as in a molecule, whose phi goes on far past any table
_MIN_SIGNIFICANCE = 5.0  # errors by which a value, or a change of the values, must stand out from the noise
_FARTHEST = 40.0  # in units of 1 / (the median k): far past any state's outline


def _bessel(l: int, k: Array, r: Array) -> Array:
    from scipy.special import spherical_jn

    return spherical_jn(l, np.outer(k, r)) if l else np.sinc(np.outer(k, r / np.pi))


def median_momentum(k: Array, phi: Array, sigma: Array | float) -> float:
    """Return the k that halves the probability. The k must ascend.

    Rows within their noise are left out, as k^2 would blow that up, and no single row can set the scale.
    """
    padded = np.pad(np.abs(phi), 1, mode="reflect")
    size = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)
    clear = np.where(size > 3 * sigma, size, 0.0)
    total = np.cumsum((k * (clear if clear[1:].any() else size) / size.max()) ** 2 * np.gradient(k))
    return float(k[np.searchsorted(total, total[-1] / 2)])


@dataclass(frozen=True, eq=False, kw_only=True)
class MomentumData(Data):
    axis, wave = "p", "phi"

    spell: Callable[..., str]  # wave numbers, as the file gives them

    @property
    def power(self) -> int:
        return self.l

    @cached_property
    def median_k(self) -> float:
        return median_momentum(self.x, self.values, self.sigma)

    def _rule(self, end: float) -> tuple[Array, Array]:
        """Return quadrature radii and weights that resolve the state, each j_l(k r), and a cusp at 0."""
        longest = min(_PHASE_PER_PANEL / self.x[-1], end / 20)
        return gauss_panels(
            np.r_[0, longest / 4.0 ** np.arange(4, 0, -1), np.arange(longest, end, longest), end]
        )

    def _plain_transform(self) -> tuple[Array, Array, float]:
        """Return r, u and u's noise, by transforming the table as it is.

        Its end is faded out, or it would ring.
        """
        sigma = np.hypot(self.sigma, self.smooth_noise)
        spline = adaptive_spline(
            spline_points(self.x, self.values, np.hypot(sigma, 1e-5)), degree=3, pieces=4
        )
        # Rows that are dk apart say nothing past r = pi / dk.
        end = min(_FARTHEST / self.median_k, np.pi / np.interp(self.median_k, self.x, np.gradient(self.x)))
        last = min(self.x[-1], _FARTHEST * self.median_k)

        def weight(k: Array) -> Array:
            return 2 / np.pi * k * np.exp(-4 * (k / last) ** 6)

        k, widths = gauss_panels(np.linspace(0, last, 4 + int(last * end / _PHASE_PER_PANEL)))
        phi = spline(np.maximum(k, self.x[0])) * np.minimum(k / (self.x[0] or k[0]), 1) ** self.l
        r = np.linspace(0, end, 401)[1:]
        u = r * (_bessel(self.l, r, k) @ (widths * k * weight(k) * phi))
        return r, u, float(np.linalg.norm(sigma * weight(self.x) * np.gradient(self.x)) / np.sqrt(2))

    @cached_property
    def outline(self) -> Outline:
        """The outline of the plain transform, with the range of r that the table is sensitive to."""
        r, u, noise = self._plain_transform()
        peak = np.abs(u).max()
        least = np.clip(_MIN_SIGNIFICANCE * noise / peak, _OUTLINED, 0.3)
        foot, half = (r[np.argmax(np.abs(u) > share * peak)] for share in (_RINGING, 0.5))
        is_shell = rises_steeply(half / foot, 0.5 / _RINGING, self.l)
        clear = np.abs(u) > (max(least, _RINGING) if is_shell else least) * peak
        begin = int(clear.argmax()) if is_shell else 0
        shown = slice(begin, max(np.flatnonzero(clear)[-1] + 1, begin + 12))
        rough = outline_of(r[shown], u[shown] / peak, np.full(len(r), 0.01)[shown], self.energy, self.l)

        # The data fix the state as far as they would change if it ended there.
        radii, weights = self._rule(4 * rough.last)
        some = slice(None, None, 1 + len(self.x) // 200)
        terms = _bessel(self.l, self.x[some], radii) * (radii * weights * peak * rough.state.function(radii))
        pulls = np.cumsum(terms[:, ::-1], axis=1)[:, ::-1] / self.fitted_noise.errors[some, None]
        felt = np.sum(pulls**2, axis=0) * some.step > _MIN_SIGNIFICANCE**2
        # A table that is cut off says little within half its shortest wavelength. One that has faded into
        # its noise leaves less unsaid.
        faded = (np.abs(self.values) < _MIN_SIGNIFICANCE * self.fitted_noise.errors)[-3:].all()
        first = (1.0 if faded else np.pi) / self.x[-1]
        first = max(first, r[begin] + first / 2) if is_shell else first  # a shell's edge is blurred as much
        return replace(rough, first=first, last=float(radii[felt].max(initial=rough.last / 2)))

    @cached_property
    def _transform(self) -> tuple[Array, Array]:
        """Radii, and the matrix that takes u there to phi."""
        r, weights = self._rule(_REACH * self.outline.last)
        return r, _bessel(self.l, self.x, r) * (r * weights)

    def predicted(self, u: Radial) -> Array:
        r, matrix = self._transform
        return matrix @ u(r)

    def design(self, mesh: Mesh, rows: slice) -> Array:
        r, matrix = self._transform
        return matrix[rows] @ mesh.basis(r)

    def place(self, *ends: float) -> str:
        return self.spell(*ends)


def momentum_data(table: Printed, wave_number: float, unit: str, **state: Any) -> MomentumData:
    """Read a printed table.

    `wave_number` is the k of one `unit` of its p, and `state` has the other fields of Data.
    """
    p, remarks = table.x, Remarks()

    def place(*ends: float) -> str:
        return f"p = {' to '.join(f'{end:.5g}' for end in ends)} in {unit}"

    places, first = np.unique(p, return_index=True)
    sigma = 0.0 if (errors := table.stated_errors) is None else errors[first]
    near = p <= MAX_MOMENTUM_OVER_MEDIAN * median_momentum(places, table.values[first], sigma)
    if not near.all():
        remarks.notes.append(f"Rows past {MAX_MOMENTUM_OVER_MEDIAN} times the median p are not used.")
    usable = near & ((p > 0) | (state["l"] == 0))
    meaning = Meaning("phi", wave_number, np.ones(len(p)), usable, place, state["l"], may_level_off=False)
    kind = partial(MomentumData, spell=lambda *ends: place(*(end / wave_number for end in ends)))
    return measured(kind, table, meaning, remarks, **state)


class MomentumTable(TabulatedState):
    """A state that is a table in momentum space.

    It is fitted at once, as only the fit says where it lives in r.
    """

    def __init__(self, table: MomentumData, kinematics: Kinematics) -> None:
        super().__init__(table)
        self.median_k, self.may_be_truncated = table.median_k, False
        self._kinematics, self._potential = (
            kinematics,
            super().invert(kinematics, np.array([table.outline.last])),
        )
        self.state: State = self._potential.states[0]

    @property
    def radii(self) -> None:
        return None

    @property
    def extent(self) -> Extent:
        return self.state.extent

    def u(self, r: Array) -> Array:
        return self.state.u(r)

    def smooth(self, kinematics: Kinematics) -> State:
        return self.state

    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        return (
            self._potential.evaluated_at(radii)
            if kinematics is self._kinematics
            else super().invert(kinematics, radii)
        )
