"""What a model provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

from eqpot.errors import InputError
from eqpot.formulas.arithmetic import DOUBLE, Arithmetic
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """One state of a solvable system, in natural units. A subclass's fields are its parameters.

    Formulas call functions through `xp`, so that they also run in mpmath.
    """

    n: int = 0  # nodes
    l: int = 0
    xp: Arithmetic = DOUBLE

    @classmethod
    def parameter_names(cls) -> list[str]:
        return [field.name for field in fields(cls)[len(fields(Model)) :]]

    def __post_init__(self) -> None:
        for name in self.parameter_names():
            if not getattr(self, name) > 0:
                raise InputError(f"Must be positive, but is {getattr(self, name)}.", "parameters", name)

    @abstractmethod
    def kinematics(self) -> Kinematics: ...

    @abstractmethod
    def energy(self) -> float: ...

    @abstractmethod
    def u(self, r: Any) -> Any:
        """r R(r), in any normalisation."""

    @abstractmethod
    def potential(self, r: Any) -> Any:
        """The exact local, or equivalent local, potential."""

    @abstractmethod
    def last_radius(self) -> float:
        """h x_N by the paper's rule."""

    def hamiltonian(self, l: int) -> Hamiltonian:
        """The interaction itself, which may be nonlocal, in the partial wave l."""
        return Hamiltonian(self.kinematics(), self.potential, None, l)

    def paper_mesh(self, points: int) -> LaguerreMesh:
        return LaguerreMesh.reaching(points, self.last_radius())

    def natural_scales(self) -> "Scales | None":
        """The length and energy that make the model dimensionless, if it has them."""
        return None


@dataclass(frozen=True)
class Scales:
    length: float
    energy: float
    length_label: str  # mathtext for r / length
    energy_label: str  # and for V / energy
