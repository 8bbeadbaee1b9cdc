"""The exactly solvable systems. To add one, write its file and give it a line here."""

from eqpot.states.models.base import Model
from eqpot.states.models.coulomb import Coulomb
from eqpot.states.models.oscillator import Oscillator
from eqpot.states.models.salpeter_airy import SalpeterAiry
from eqpot.states.models.yamaguchi import Yamaguchi

MODELS: dict[str, type[Model]] = {
    "oscillator": Oscillator,
    "coulomb": Coulomb,
    "yamaguchi": Yamaguchi,
    "salpeter_airy": SalpeterAiry,
}
