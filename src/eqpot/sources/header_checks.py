"""What the header of any table says against the way that the table was read."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from eqpot.sources.readers.table_file import Table
from eqpot.spelling import setting
from eqpot.uncertainty.trust import EVERYWHERE, Finding
from eqpot.units import ENERGIES, LENGTHS, Units, ratio

_SAME_UNIT = 1e-3  # relative: a unit may be typed as a rounded number, as in 0.5292 angstrom
_OTHER_NAMES = {"Å": "angstrom", "Angstrom": "angstrom", "Bohr": "bohr", "GeV^-1": "1/GeV", "hartree": "Ha"}
# A length or its inverse in a title: fm, 1/fm, /fm, fm^-1 or fm**(-1), but not fm^-1/2 or MeV/fm.
_LENGTH_IN_TITLE = re.compile(
    r"(?<![^\W\d])(?<![/*])(?:1?/)?(?:fm|nm|angstrom|bohr)(?:(?:\^|\*\*)?[({]?-1[)}]?)?(?![\w^*]|-\d|[./]\d)"
)


def length_named(name: str, units: Units) -> float | None:
    """Return a named length in the case's unit, or None if the name is no length's."""
    return ratio(name, units.length) if name in LENGTHS else None


def energy_named(name: str, units: Units) -> float | None:
    return ratio(name, units.energy) if name in ENERGIES else None


def wave_number_named(name: str, units: Units) -> float | None:
    """Return the wave number that an energy unit (GeV, GeV/c) or an inverse length (1/fm, fm^-1) names."""
    name = name.replace(" ", "")
    if energy := energy_named(name.removesuffix("/c"), units):
        return energy / units.hbarc
    inverse = re.fullmatch(r"1?/(\w+)|([a-z]+)(?:\^|\*\*)?[({]?-1[)}]?", name)
    length = length_named(inverse[1] or inverse[2], units) if inverse else None
    return length and 1 / length


class ColumnUnit(NamedTuple):
    """The unit in which a column was read."""

    column: str
    size_named: Callable[[str, Units], float | None]  # of the units that such a column may have
    size: float
    stated: str | None  # as the user gave it, if so
    default: str
    mend: Callable[[str], str]  # the advice for reading it in another unit


def unit_of_r(size: float, stated: object, units: Units) -> ColumnUnit:
    def mend(unit: str) -> str:
        return f"Set {'' if stated else setting('units') + ', or '}{setting('r_unit', f'1 {unit}')}."

    return ColumnUnit("r", length_named, size, str(stated) if stated else None, units.length, mend)


def unit_in_header(read: ColumnUnit, in_header: str, title: str, units: Units) -> list[Finding]:
    """Warn if a column's header names another unit, or if the title does where nothing else names one."""
    in_header, read_in = _OTHER_NAMES.get(in_header, in_header), read.stated or read.default
    if read.size_named(in_header, units) or read.stated:
        named, finding = [in_header], "The header gives {column} in {unit}, but it"
    else:
        named, finding = _LENGTH_IN_TITLE.findall(title), "The file speaks of {unit}, but {column}"
    sizes = {name: size for name in named if (size := read.size_named(name, units))}
    if not sizes or any(math.isclose(size, read.size, rel_tol=_SAME_UNIT) for size in sizes.values()):
        return []
    unit = next(iter(sizes))
    text = f"{finding.format(column=read.column, unit=unit)} was read in {read_in}. {read.mend(unit)}"
    return [
        Finding("unit_in_header", f"{text} If {read_in} is right, say so in the column's header.", EVERYWHERE)
    ]


def header_warnings(table: Table, read: ColumnUnit, units: Units, columns_given: bool) -> list[Finding]:
    """Check the header of a state's table, whose first column was read in the unit `read`."""
    warnings = unit_in_header(read, table.units.get("r", ""), table.title, units)
    if not columns_given and any(re.match(r"w\b", name) for name in table.header or ()):
        wave = "u" if read.column == "r" else "phi"
        both = setting("columns", {name: name for name in (read.column, wave, "w")})
        text = (
            f"The file has a column w, which was not read, so V is the local equivalent of {wave} alone. "
            f"If w is its partner with l + 2, give {both}; if not, name the other columns there."
        )
        warnings.append(Finding("unread_wave", text, EVERYWHERE))
    return warnings
