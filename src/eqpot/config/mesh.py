"""A case's fixed `mesh`."""

from dataclasses import dataclass

from eqpot import limits
from eqpot.errors import InputError, under
from eqpot.notation.keys import Keys, Number
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.models.base import Model
from eqpot.sources.source import System


@dataclass(frozen=True)
class MeshRule:
    points: int
    scale: float | None  # h, or None for the model's rule

    def mesh(self, model: Model | None) -> LaguerreMesh:
        """Build the mesh. That waits until it is needed, as a model's rule may read the Airy table."""
        if self.scale is not None:
            return LaguerreMesh(self.points, self.scale)
        assert model
        return model.paper_mesh(self.points)


class MeshKeys(Keys):
    points: Number
    scale: Number | None = None
    scaled_h: Number | None = None

    def evaluate(self, system: System, digits: int | None) -> MeshRule:
        key, scope, model = self.one_of("scale", "scaled_h", required=True) or "", system.scope, system.model
        with under("points"):
            points = scope.whole(self.points, limits.MIN_POINTS, limits.MAX_POINTS)
            local = system.kinematics.local_factor is not None
            most = limits.MAX_PRECISE_POINTS if local else limits.MAX_PRECISE_POINTS_NONLOCAL
            if digits and points > most:
                raise InputError(f"With `digits` and these kinematics the limit is {most} points.")
        with under(key):
            if self.scale == "paper":
                if not model:
                    raise InputError("Only a model has a rule for h. Give a number, or remove `mesh`.")
                return MeshRule(points, None)
            if self.scale is not None:
                scale = scope.positive(self.scale, "length")
            elif model and (scales := model.natural_scales()):
                scale = scope.positive(self.scaled_h or 0.0) * scales.length
            else:
                raise InputError(
                    "Only a model with a natural length, such as salpeter_airy, takes this. Use `scale`."
                )
            return MeshRule(points, LaguerreMesh(points, scale).scale)
