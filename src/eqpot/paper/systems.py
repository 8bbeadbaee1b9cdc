"""The paper's four systems, with its parameters, and Eq. (11) applied to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.lagrange_mesh import DELTA_POINTS, delta_percent, on_mesh, scan
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.models.base import Model
from eqpot.physics.models.coulomb import Coulomb
from eqpot.physics.models.oscillator import Oscillator
from eqpot.physics.models.salpeter_airy import SalpeterAiry
from eqpot.physics.models.yamaguchi import Yamaguchi
from eqpot.physics.state import State

PRINTED_DEUTERON_ENERGY = -2.225e-3


@dataclass(frozen=True)
class Replication:
    """A model on the mesh that the paper's rule gives it."""

    model: Model
    points: int = 30
    energy: float | None = None  # in place of the model's own

    @cached_property
    def state(self) -> State:
        return State(self.model.u, self.model.energy() if self.energy is None else self.energy, self.model.l)

    @cached_property
    def mesh(self) -> LaguerreMesh:
        return self.model.paper_mesh(self.points)

    @cached_property
    def exact(self) -> Array:
        return self.model.potential(self.mesh.radii)

    @cached_property
    def errors(self) -> Array:
        return on_mesh(self.state, self.model.kinematics(), self.mesh) - self.exact

    @property
    def percent(self) -> Array:
        return 100 * self.errors / np.abs(self.exact)

    @property
    def delta(self) -> float:
        return float(delta_percent((self.errors / self.exact)[DELTA_POINTS]))

    @property
    def worst_point(self) -> int:
        """The i, from 1, that sets delta."""
        return int(np.arange(1, self.points + 1)[DELTA_POINTS][np.abs(self.percent[DELTA_POINTS]).argmax()])

    @property
    def u_at_worst(self) -> float:
        """|u| at that point, as a share of its largest value on the mesh."""
        u = np.abs(self.state.u(self.mesh.radii))
        return float(u[self.worst_point - 1] / u.max())

    def deltas(self, scales: Array) -> Array:
        return scan(self.state, self.model.kinematics(), self.model.potential, self.points, scales)


class Systems:
    def __init__(self) -> None:
        states = {"1S": (0, 0), "1P": (0, 1), "2S": (1, 0), "1D": (0, 2), "4S": (3, 0)}
        self.oscillator = {
            label: Replication(Oscillator(mu=0.70, Lambda=0.53, n=n, l=l)) for label, (n, l) in states.items()
        }
        self.coulomb = {points: Replication(Coulomb(mu=0.70, kappa=0.27), points) for points in (30, 100)}
        self.deuteron = Yamaguchi(mu=0.468, alpha=0.046, beta=0.274)
        self.yamaguchi = Replication(self.deuteron)
        self.yamaguchi_as_printed = Replication(self.deuteron, energy=PRINTED_DEUTERON_ENERGY)
        self.massless = SalpeterAiry(Omega=0.2)
        self.salpeter = Replication(self.massless)
