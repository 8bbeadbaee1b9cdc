"""Two massless particles in a harmonic potential, Sec. V."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from eqpot.errors import InputError
from eqpot.physics.kinetic import Salpeter
from eqpot.physics.models.airy_table import DEFAULT_DIGITS, AiryTable, airy_table
from eqpot.physics.models.base import Model, Scales


@dataclass(frozen=True, kw_only=True)
class SalpeterAiry(Model):
    Omega: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.l:
            raise InputError(
                "The Airy solution exists for l = 0 only. For another l, drop the model and give "
                "kinematics: {kind: salpeter, m1: 0, m2: 0} with potential: Omega*r^2.",
                "state",
            )

    @property
    def table_key(self) -> tuple[int, int]:
        """The n and digits of its Airy table."""
        return self.n, max(self.xp.digits or 0, DEFAULT_DIGITS)

    @cached_property
    def _table(self) -> AiryTable:
        return airy_table(*self.table_key)

    @property
    def _length(self) -> float:
        return self.xp.cbrt(2 / self.Omega)

    @property
    def _zero(self) -> float:
        return type(self.xp.number(0))(self._table.zero)

    def kinematics(self) -> Salpeter:
        return Salpeter(0, 0)

    def energy(self) -> float:
        """Eq. (31)."""
        return -self.xp.cbrt(4 * self.Omega) * self._zero

    def u(self, r: Any) -> Any:
        """Eq. (31)."""
        return (self._table.precise if self.xp.precise else self._table)(r / self._length)

    def potential(self, r: Any) -> Any:
        """Eq. (34)."""
        return self.Omega * r**2

    def mean_square_radius(self) -> float:
        """Eq. (32)."""
        return -(self._length**2) * self._zero / 3

    def last_radius(self) -> float:
        """Eq. (33)."""
        return 4 * self.mean_square_radius() ** 0.5

    def natural_scales(self) -> Scales:
        return Scales(self._length, 2 / self._length, r"$(\Omega/2)^{1/3}\,r$", r"$V\,/\,(4\Omega)^{1/3}$")
