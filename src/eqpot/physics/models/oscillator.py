"""The nonrelativistic harmonic oscillator, Sec. IV A."""

from dataclasses import dataclass
from typing import Any

from eqpot.physics.kinetic import Nonrelativistic
from eqpot.physics.models.base import Model


@dataclass(frozen=True, kw_only=True)
class Oscillator(Model):
    mu: float
    Lambda: float

    def kinematics(self) -> Nonrelativistic:
        return Nonrelativistic(self.mu)

    def energy(self) -> float:
        """Eq. (15)."""
        return self.Lambda / self.mu * (2 * self.n + self.l + 1.5)

    def u(self, r: Any) -> Any:
        """Eq. (15)."""
        z = self.Lambda * r**2
        return z ** ((self.l + 1) / 2) * self.xp.exp(-z / 2) * self.xp.laguerre(self.n, self.l + 0.5, z)

    def potential(self, r: Any) -> Any:
        """Eq. (14)."""
        return self.Lambda**2 * r**2 / (2 * self.mu)

    def mean_square_radius(self) -> float:
        return (2 * self.n + self.l + 1.5) / self.Lambda

    def last_radius(self) -> float:
        """Eq. (17)."""
        return 4 * self.mean_square_radius() ** 0.5
