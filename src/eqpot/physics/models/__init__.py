"""The exactly solvable systems. To add one, write its file and give it a line here."""

from eqpot.physics.models.base import Model
from eqpot.physics.models.coulomb import Coulomb
from eqpot.physics.models.oscillator import Oscillator
from eqpot.physics.models.salpeter_airy import SalpeterAiry
from eqpot.physics.models.yamaguchi import Yamaguchi

MODELS: dict[str, type[Model]] = {
    "oscillator": Oscillator,
    "coulomb": Coulomb,
    "yamaguchi": Yamaguchi,
    "salpeter_airy": SalpeterAiry,
}
