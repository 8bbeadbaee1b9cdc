"""Units. A case works in its own energy and length units, and `hbarc` joins the two."""

import re
from dataclasses import dataclass
from functools import cache

from eqpot.errors import InputError, suggest

ENERGIES = "GeV", "MeV", "keV", "eV", "Ha", "Ry", "cm-1", "K", "kelvin"
LENGTHS = "1/GeV", "fm", "nm", "angstrom", "bohr"
MASSES = *ENERGIES, "amu", "me"

_WITH_UNIT = re.compile(
    r"(?P<number>.*?[\w.)])\s+(?P<unit>1/GeV|cm-1|[^\W\d]\w*)|(?P<bare>[-+\d.eE]*\d)(?P<tight>\D.*)"
)


@cache
def _sizes() -> dict[str, float]:
    """Energies and masses in GeV, lengths in 1/GeV."""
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
    """'-4.1777 eV' as its number, which may be a formula, and its unit."""
    match = _WITH_UNIT.fullmatch(text.strip())
    if match is None or (match["tight"] and match["tight"] not in (*MASSES, *LENGTHS)):
        return text, None
    unit = match["unit"] or match["tight"]
    if unit not in (*MASSES, *LENGTHS):
        raise InputError(f"'{unit}' in '{text}' is not a unit. {suggest(unit, (*MASSES, *LENGTHS))}")
    return match["number"] or match["bare"], unit


@dataclass(frozen=True)
class Units:
    energy: str = "GeV"
    length: str = "1/GeV"
    mass: str = "GeV"

    @property
    def hbarc(self) -> float:
        return ratio("GeV", self.energy) * ratio("1/GeV", self.length)
