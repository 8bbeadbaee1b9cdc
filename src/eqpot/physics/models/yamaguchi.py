"""The separable nonlocal Yamaguchi potential, Sec. IV C."""

from dataclasses import dataclass
from math import log
from typing import Any

from eqpot.errors import InputError
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.kinetic import Nonrelativistic
from eqpot.physics.models.base import Model

EPSILON = 1e-3  # of Eq. (27)


@dataclass(frozen=True, kw_only=True)
class Yamaguchi(Model):
    mu: float
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n or self.l:
            raise InputError("The Yamaguchi potential has one bound state only: n = 0, l = 0.", "state")
        if self.beta <= self.alpha:
            raise InputError("Must be larger than alpha.", "parameters", "beta")

    def kinematics(self) -> Nonrelativistic:
        return Nonrelativistic(self.mu)

    def energy(self) -> float:
        return -(self.alpha**2) / (2 * self.mu)

    def u(self, r: Any) -> Any:
        """Eq. (24)."""
        return -self.xp.exp(-self.alpha * r) * self.xp.expm1((self.alpha - self.beta) * r)

    def potential(self, r: Any) -> Any:
        """Eq. (26)."""
        return (self.alpha**2 - self.beta**2) / (2 * self.mu * self.xp.expm1((self.beta - self.alpha) * r))

    def kernel(self, r: Any, s: Any) -> Any:
        """W(r, s), which acts on u in the S wave only."""
        return -self.beta * (self.alpha + self.beta) ** 2 / self.mu * self.xp.exp(-self.beta * (r + s))

    def hamiltonian(self, l: int) -> Hamiltonian:
        return Hamiltonian(self.kinematics(), None, self.kernel if l == 0 else None, l)

    def last_radius(self) -> float:
        """Eq. (28), which takes beta - alpha in GeV."""
        return -log(EPSILON * (self.beta - self.alpha)) / self.alpha
