"""Units. A case works in its own energy and length units, and `hbarc` joins the two."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from eqpot.errors import InputError, suggest

ENERGIES = "GeV", "MeV", "keV", "eV", "Ha", "Ry", "cm-1", "K", "kelvin"
LENGTHS = "1/GeV", "fm", "nm", "angstrom", "bohr"
MASSES = *ENERGIES, "amu", "me"

_WITH_UNIT = re.compile(r"(?P<number>.*?[\w.)])\s+(?P<unit>1/GeV|cm-1|[^\W\d]\w*)")
# A unit is a product of powers of these names, as in GeV^2, GeV/fm, MeV fm or 1/fm.
_NAME = "|".join(map(re.escape, sorted((*MASSES, *LENGTHS), key=len, reverse=True)))
_FACTOR = rf"({_NAME})(?!\w)(?:(?:\^|\*\*)([-+]?\d(?:\.\d+)?|\([-+]?\d(?:/[1-9])?\)))?"
UNIT_PATTERN = rf"(?:1/)??{_FACTOR}(?:(?:\s*[*/·]\s*|\s+){_FACTOR}){{0,5}}"
_WITH_KNOWN_UNIT = re.compile(
    rf"(?:(?P<number>.*?[\w.)])\s+|(?P<bare>[-+\d.eE]*\d)(?=\D))(?P<unit>{UNIT_PATTERN})"
)


@cache
def _sizes() -> dict[str, float]:
    """Return energies and masses in GeV, lengths in 1/GeV."""
    from scipy.constants import value

    fermi = 1e3 / value("reduced Planck constant times c in MeV fm")
    hartree = value("Hartree energy in eV") * 1e-9
    electron = value("electron mass energy equivalent in MeV") * 1e-3
    return {
        **{"GeV": 1.0, "MeV": 1e-3, "keV": 1e-6, "eV": 1e-9, "Ha": hartree, "Ry": hartree / 2},
        "cm-1": value("inverse meter-electron volt relationship") * 1e-7,
        **dict.fromkeys(("K", "kelvin"), value("kelvin-electron volt relationship") * 1e-9),
        "amu": value("atomic mass constant energy equivalent in MeV") * 1e-3,
        "me": electron,
        **{"1/GeV": 1.0, "fm": fermi, "nm": 1e6 * fermi, "angstrom": 1e5 * fermi},
        # Derived, so that hbar^2 / (me bohr^2) is 1 Ha to the last digit, and not to CODATA's twelfth.
        "bohr": (electron * hartree) ** -0.5,
    }


def ratio(unit: str, to: str) -> float:
    return 1.0 if unit == to else _sizes()[unit] / _sizes()[to]


def split_unit(text: str) -> tuple[str, str | None]:
    """Split '-4.1777 eV' or '0.9 GeV/fm' into its number, which may be a formula, and its unit."""
    if match := _WITH_KNOWN_UNIT.fullmatch(text.strip()):
        return match["number"] or match["bare"], match["unit"]
    if match := _WITH_UNIT.fullmatch(text.strip()):
        unit = match["unit"]
        hint = suggest(unit, (*MASSES, *LENGTHS))
        if unit[-1].isdigit():
            hint = "Write a power with ^, as in GeV^2."
        raise InputError(f"'{unit}' in '{text}' is not a unit. {hint}")
    return text, None


def factors_of(unit: str) -> list[tuple[str, float]]:
    """Return the names in a unit with their powers, so that GeV/fm gives GeV with 1 and fm with -1."""
    return [
        (name, float(Fraction(power.strip("()") or 1)) * (-1 if divided else 1))
        for divided, name, power in re.findall(rf"(/\s*)?{_FACTOR}", unit)
    ]


def conversion(unit: str, energy: str, length: str) -> float:
    """Return the factor that takes a unit's energies and masses to `energy`, and its lengths to `length`."""
    return math.prod(
        ratio(name, length if name in LENGTHS else energy) ** power for name, power in factors_of(unit)
    )


@dataclass(frozen=True)
class Units:
    energy: str = "GeV"
    length: str = "1/GeV"
    mass: str = "GeV"

    @property
    def hbarc(self) -> float:
        return ratio("GeV", self.energy) * ratio("1/GeV", self.length)
