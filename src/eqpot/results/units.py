"""The unit of a result, as a product of powers of a case's units."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from eqpot.results.summary import CaseUnits
from eqpot.units import factors_of

_INVERSES = {"1/GeV": "GeV", "cm-1": "cm"}
_LATEX = {"angstrom": r"\mathring{A}", "me": "m_{e}", "%": r"\%"}


@dataclass(frozen=True)
class Unit:
    powers: tuple[tuple[str, Fraction], ...] = ()  # none for a pure number

    @classmethod
    def product(cls, *factors: tuple[str, float | Fraction]) -> "Unit":
        powers: dict[str, Fraction] = defaultdict(Fraction)
        for name, power in factors:
            exact = Fraction(power).limit_denominator(100)
            powers[_INVERSES.get(name, name)] += -exact if name in _INVERSES else exact
        return cls(tuple((name, power) for name, power in powers.items() if power))

    @classmethod
    def named(cls, name: str) -> "Unit":
        return cls.product(*factors_of(name) or [(name, 1)])

    @classmethod
    def of(cls, units: CaseUnits, energy: float = 0, length: float = 0) -> "Unit":
        return cls.product((units.energy, energy), (units.length, length))

    @property
    def plain(self) -> str:
        return " ".join(name if power == 1 else f"{name}^{power}" for name, power in self.powers)

    @property
    def latex(self) -> str:
        names = [_LATEX.get(name, rf"\mathrm{{{name}}}") for name, _ in self.powers]
        powers = ["" if power == 1 else f"^{{{power}}}" for _, power in self.powers]
        return r"\,".join(name + power for name, power in zip(names, powers, strict=True))
