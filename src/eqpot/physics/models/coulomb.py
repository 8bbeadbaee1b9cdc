"""The nonrelativistic Coulomb problem, Sec. IV B."""

from dataclasses import dataclass
from typing import Any

from eqpot.physics.kinetic import Nonrelativistic
from eqpot.physics.models.base import Model


@dataclass(frozen=True, kw_only=True)
class Coulomb(Model):
    mu: float
    kappa: float

    @property
    def principal(self) -> int:
        return self.n + self.l + 1

    def kinematics(self) -> Nonrelativistic:
        return Nonrelativistic(self.mu)

    def energy(self) -> float:
        """Eq. (19)."""
        return -self.mu * self.kappa**2 / (2 * self.principal**2)

    def u(self, r: Any) -> Any:
        """Eq. (19)."""
        z = 2 * self.mu * self.kappa / self.principal * r
        power = (z / (self.l + 1)) ** (self.l + 1)  # scaled, as z^101 overflows inside the state
        return power * self.xp.exp(-z / 2) * self.xp.laguerre(self.n, 2 * self.l + 1, z)

    def potential(self, r: Any) -> Any:
        """Eq. (18)."""
        return -self.kappa / r

    def mean_square_radius(self) -> float:
        """Eq. (20)."""
        bracket = 5 * self.principal**2 + 1 - 3 * self.l * (self.l + 1)
        return self.principal**2 / (2 * self.mu**2 * self.kappa**2) * bracket

    def last_radius(self) -> float:
        """Eq. (21)."""
        return 15 * self.mean_square_radius() ** 0.5
