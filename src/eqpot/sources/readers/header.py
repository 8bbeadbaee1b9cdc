"""Find a table's columns from their numbers or from the names above them."""

import re
from collections.abc import Mapping, Sequence

from eqpot.errors import InputError, suggest
from eqpot.sources.readers.cells import to_number
from eqpot.spelling import setting

_BRACKETED = re.compile(r"\s*[\[(].*[\])]$")
_WITH_ITS_ERROR = re.compile(r"\s*(±|\+/?-).*")  # one name for both, as in "u ± du"
_DENSITY_NAMES = "density", "rho", "\N{GREEK SMALL LETTER RHO}"
_ERROR_NAMES = "error", "err", "errors", "sigma"
# Asks for the columns of a table in momentum space by their own names, as None does for a table in r.
P_AND_PHI: Mapping[str, str] = {"r": "p", "u": "phi"}


def header_names(cells: Sequence[str], width: int) -> list[str] | None:
    """Return the cells as names for `width` columns, if they can be. A unit may follow a name: r (fm)."""
    names: list[str] = []
    for cell in cells:
        if names and cell.startswith(("(", "[")) and len(cells) > width:
            names[-1] += " " + cell
        else:
            names.append(cell)
    is_text = any(to_number(name) is None and re.search(r"\w", name) for name in names)
    return names if len(names) == width and is_text else None


def _bare(name: str) -> str:
    return _BRACKETED.sub("", _WITH_ITS_ERROR.sub("", name)).strip()


def unit_of(name: str) -> str:
    return name.removeprefix(_bare(name)).strip(" []()")


def _matches(name: str, names: list[str]) -> list[int]:
    exact = [k for k, other in enumerate(names) if other == name]
    return exact or [k for k, other in enumerate(names) if _bare(other) == name]


def _in_any_case(name: str, names: list[str]) -> list[int]:
    """Find a name, or failing that the same name in another case, as r and R are different columns."""
    return _matches(name, names) or _matches(name.lower(), [other.lower() for other in names])


def _error_columns(names: list[str]) -> list[int]:
    return [k for k, name in enumerate(names) if _bare(name).lower() in _ERROR_NAMES]


def _by_own_names(names: list[str]) -> dict[str, int] | None:
    found = {role: _matches(role, names) for role in ("r", "u", "R")}
    if not found["r"]:  # a header in capitals, in which R is the radius, and only R(R) a wave
        waves = [k for k, name in enumerate(names) if name in ("R(R)", "R(r)")]
        found |= {"r": [k for k in found["R"] if k not in waves], "R": waves}
    if not found["u"] and not found["R"]:
        found["u"] = _matches("U", names)
    if not found["u"] and not found["R"]:
        found["density"] = [k for name in _DENSITY_NAMES for k in _in_any_case(name, names)]
    waves = found["u"] + found["R"] + found.get("density", [])
    found["error"] = _error_columns(names)
    if len(found["r"]) != 1 or len(waves) != 1 or len(found["error"]) > 1:
        return None
    return {role: columns[0] for role, columns in found.items() if columns}


def _by_p_and_phi(names: list[str]) -> dict[str, int] | None:
    found = {role: _in_any_case(name, names) for role, name in P_AND_PHI.items()}
    if errors := _error_columns(names):
        found["error"] = errors
    if any(len(columns) != 1 for columns in found.values()):
        return None
    return {role: columns[0] for role, columns in found.items()}


def _unnamed(headers: Sequence[list[str]], width: int, in_momentum_space: bool) -> InputError:
    """Return the advice for columns that were not given, and that no header names."""
    seen = f"Its header reads: {', '.join(headers[0])}. " if headers else ""
    which = f"{seen}Say which of its {width} columns they are, as in"
    momentum_columns = setting("columns", {"p": 1, "phi": 2})
    if in_momentum_space:
        return InputError(f"no header names one column p and one column phi. {which} {momentum_columns}.")
    for names in headers:
        if found := _by_p_and_phi(names):
            numbers = {P_AND_PHI.get(role, role): column + 1 for role, column in found.items()}
            return InputError(
                f"its header names p and phi, so it is in momentum space. Give the unit of p, as in "
                f"{setting('p_unit', '1/fm')}; or, if it is the energy unit, {setting('columns', numbers)}."
            )
    advice = f"{which} {setting('columns', {'r': 1, 'u': 2})}; write R in place of u for R = u/r."
    if headers and _bare(headers[0][0]) in ("p", "k", "q"):
        advice = f"{which} {momentum_columns} if {_bare(headers[0][0])} is a momentum; r and u are for radii."
    return InputError(f"no header names one column r and one column u or R. {advice}")


def find_columns(
    wanted: Mapping[str, int | str] | None, headers: Sequence[list[str]], width: int
) -> tuple[dict[str, int], list[str] | None]:
    """Return each role's column, from 0, and the header that names them.

    `headers` are candidates, nearest first.
    """
    if wanted is None or wanted is P_AND_PHI:
        by_names = _by_own_names if wanted is None else _by_p_and_phi
        for names in headers:
            if columns := by_names(names):
                return columns, names
        raise _unnamed(headers, width, in_momentum_space=wanted is P_AND_PHI)
    named = [name for name in wanted.values() if isinstance(name, str)]
    header = next((names for names in headers if all(_in_any_case(name, names) for name in named)), None)
    columns = {}
    for role, which in wanted.items():
        if isinstance(which, int):
            if which > width:
                raise InputError(
                    f"there is no column {which}: rows have {width}. Correct {setting('columns')}."
                )
            columns[role] = which - 1
        elif not headers:
            raise InputError(
                f"no header has one name for each of its {width} columns. "
                f"Give {setting('columns')} by number."
            )
        elif len(matches := _in_any_case(which, header or headers[0])) == 1:
            columns[role] = matches[0]
        elif matches:
            raise InputError(
                f"several columns are named '{which}'. Give it by number in {setting('columns')}."
            )
        else:
            raise InputError(
                f"{setting('columns')} names '{which}', which is not in the header. "
                f"{suggest(which, headers[0])}"
            )
    if len(set(columns.values())) < len(columns):
        raise InputError(f"{setting('columns')} gives one column two meanings.")
    return columns, header
