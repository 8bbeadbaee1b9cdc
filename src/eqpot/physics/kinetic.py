"""Kinetic operators T(p^2), and their matrices on a mesh.

Masses are energies. `hbarc` turns the mesh's 1/length into an energy, and is 1 in natural units.
Each operator is split into a constant `rest` and the motion T - rest, so that a heavy mass costs no
digits. The formulas use plain operators only, and so take mpmath numbers too.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.physics import graded
from eqpot.physics.mesh import Mesh


def _check_number(name: str, value: Any, hint: str = "") -> None:
    number = np.asarray(value).item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    if isinstance(number, bool) or not isinstance(number, Real):
        raise InputError(f"{name} must be a number, but is a {type(value).__name__}.{hint}")


def _check_hbarc(hbarc: Any) -> None:
    _check_number("hbarc", hbarc)
    if not 0 < hbarc < np.inf:
        raise InputError(f"hbarc must be positive, but is {hbarc}.")


class Kinematics(ABC):
    hbarc: float

    @property
    @abstractmethod
    def rest(self) -> float:
        """The constant part of T, which the energy of a state includes."""

    @abstractmethod
    def motion(self, p2: Any) -> Any:
        """T(p^2) - rest, with p^2 in energy squared. Masses that depend on r count as 0."""

    @property
    def local_factor(self) -> float | None:
        """The c of T - rest = -c (Laplacian), or None if T is not of that form."""
        return None

    def growth(self, length: float) -> float:
        """The power a of T ~ p^a at the momentum that resolves `length`; NaN where T is not positive."""
        with np.errstate(all="ignore"):
            low, high = np.log2(sample(self.motion, (self.hbarc / length) ** 2 * np.array([1.0, 4.0])))
            return float(high - low)

    def is_steep(self, size: float) -> bool:
        """Whether T outgrows p^2. The innermost points of a sinc mesh would then swamp the rest."""
        return not self.growth(1e-13 * size) < 2.001

    @property
    def running_masses(self) -> tuple[Radial, ...]:
        """The masses that depend on r. Each adds sqrt(p^2 + U(r)^2) to T in place of |p|."""
        return ()

    def running_rest(self, r: Array) -> Array:
        """The rest energy at r of the masses that depend on r."""
        return sum((np.abs(sample(mass, r)) for mass in self.running_masses), np.zeros(np.shape(r)))

    def matrix(self, mesh: Mesh, l: int = 0) -> Array:
        """The matrix of T - rest, by diagonalising p^2 (Sec. II, steps 1 to 3)."""
        if self.local_factor is not None:
            return self.local_factor * mesh.p2(l)
        matrix = np.zeros((len(mesh.radii),) * 2)
        running = self.running_masses
        if len(running) < 2:
            values, vectors = mesh.p2_spectrum(l)
            p2 = self.hbarc**2 * values
            matrix += (vectors * (self.checked_motion(p2) - len(running) * np.sqrt(p2))) @ vectors.T
        for mass in dict.fromkeys(running):
            # A mass of 1e50 is a wall already, and the cap keeps products of its square finite.
            squares = np.minimum(np.abs(sample(mass, mesh.radii)), 1e50) ** 2
            if np.isnan(squares).any():
                raise InputError(f"A mass has no value at r = {mesh.radii[np.isnan(squares)][0]:.4g}.")
            matrix += running.count(mass) * graded.square_root(self.hbarc**2 * mesh.p2(l) + np.diag(squares))
        return matrix

    def checked_motion(self, p2: Array) -> Array:
        values = sample(self.motion, p2)
        if not np.isfinite(values).all():
            where = p2[~np.isfinite(values)].min()
            raise InputError(f"T has no finite value at p2 = {where:.4g}. It must be real for every p2 > 0.")
        return values


@dataclass(frozen=True)
class Nonrelativistic(Kinematics):
    """T = p^2 / (2 mu), Eq. (13), plus `rest_energy` if energies include the masses."""

    mu: float
    _: KW_ONLY
    rest_energy: float = 0.0
    hbarc: float = 1.0
    asymmetry: float = field(default=0.0, repr=False)  # (m1 - m2) / (m1 + m2); only a correlator needs it

    def __post_init__(self) -> None:
        hint = " Only a Salpeter mass may depend on r; for a function of p2, use CustomKinetic."
        _check_number("The reduced mass", self.mu, hint if callable(self.mu) else "")
        _check_number("rest_energy", self.rest_energy)
        _check_hbarc(self.hbarc)
        if not abs(self.rest_energy) < np.inf:
            raise InputError(f"rest_energy must be finite, but is {self.rest_energy}.")
        if not 0 < self.mu < np.inf:
            raise InputError(f"The reduced mass must be positive, but is {self.mu}.")

    @property
    def rest(self) -> float:
        return self.rest_energy

    def motion(self, p2: Any) -> Any:
        return p2 / (2 * self.mu)

    @property
    def local_factor(self) -> float:
        return self.hbarc**2 / (2 * self.mu)


@dataclass(frozen=True)
class Salpeter(Kinematics):
    """T = sqrt(p^2 + m1^2) + sqrt(p^2 + m2^2), Eq. (29). A mass may be a function of r."""

    m1: float | Radial
    m2: float | Radial
    _: KW_ONLY
    rest_included: bool = True
    hbarc: float = 1.0

    def __post_init__(self) -> None:
        for mass in self._constant_masses:
            _check_number("A Salpeter mass", mass, " It may also be a function of r.")
        _check_hbarc(self.hbarc)
        if not all(0 <= mass < np.inf for mass in self._constant_masses):
            raise InputError("A Salpeter mass must be zero or positive.")
        if self.running_masses and not self.rest_included:
            raise InputError("A mass that depends on r cannot be left out of the energy: use 'included'.")

    @property
    def _constant_masses(self) -> list[float]:
        return [0.0 if callable(mass) else mass for mass in (self.m1, self.m2)]

    @property
    def running_masses(self) -> tuple[Radial, ...]:
        return tuple(mass for mass in (self.m1, self.m2) if callable(mass))

    @property
    def rest(self) -> float:
        return sum(self._constant_masses) if self.rest_included else 0.0

    def motion(self, p2: Any) -> Any:
        # sqrt(p^2 + m^2) - m, written so that nothing cancels for a heavy m.
        return sum(p2 / ((p2 + m * m) ** 0.5 + m) if m else p2**0.5 for m in self._constant_masses)


@dataclass(frozen=True)
class CustomKinetic(Kinematics):
    """Any function T of p^2. T(0) counts as the rest energy."""

    T: Callable[[Any], Any]
    _: KW_ONLY
    rest_included: bool = True
    hbarc: float = 1.0

    def __post_init__(self) -> None:
        if not callable(self.T):
            raise InputError(f"T must be a function of p2, but is a {type(self.T).__name__}.")
        _check_hbarc(self.hbarc)

    @cached_property
    def _at_rest(self) -> float:
        with np.errstate(all="ignore"):
            value = self.T(np.float64(0.0))
        return value if abs(value) < np.inf else 0.0

    @property
    def rest(self) -> float:
        return self._at_rest if self.rest_included else 0.0

    def motion(self, p2: Any) -> Any:
        return self.T(p2) - self._at_rest

    @cached_property
    def local_factor(self) -> float | None:
        probes = 10.0 ** np.arange(-30, 31, 2)
        with np.errstate(all="ignore"):
            values = [self.motion(p2) for p2 in probes]
            slope = values[-1] / probes[-1]
            linear = 0 < slope < np.inf and all(
                abs(value - slope * p2) <= 1e-14 * (slope * p2 + abs(self._at_rest))
                for value, p2 in zip(values, probes, strict=True)
            )
        return self.hbarc**2 * slope if linear else None
