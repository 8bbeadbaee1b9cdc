"""A digest of the code that a job runs, so that editing it reruns that job and no other."""

import re
from functools import cache
from hashlib import file_digest, sha256
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
LIBRARIES = "numpy", "scipy", "mpmath", "matplotlib"


def digest_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


@cache
def _imported(path: Path) -> set[str]:
    """The dotted names that a file imports, also inside functions."""
    names = set()
    for module, members, plain in _IMPORT.findall(path.read_text(encoding="utf-8")):
        names |= {module or plain, *(f"{module}.{member}" for member in re.findall(r"\w+", members))}
    return names


@cache
def _source_of(name: str) -> Path | None:
    top, *parts = name.split(".")
    if top != "eqpot" or not parts:  # eqpot/__init__.py names every module, but loads none
        return None
    stem = _PACKAGE.joinpath(*parts)
    return next((path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), None)


def sources_of(script: Path) -> set[Path]:
    found, waiting = {script}, [script]
    while waiting:
        new = {source for name in _imported(waiting.pop()) if (source := _source_of(name))} - found
        found |= new
        waiting += new
    return found


@cache
def code_digest(script: Path) -> str:
    sources = sources_of(script)
    names = {name.partition(".")[0] for source in sources for name in _imported(source)}
    if "jinja2" in names:
        sources |= set((_PACKAGE / "results" / "templates").iterdir())
    versions = [version(library) for library in LIBRARIES if library in names]
    return sha256(repr((sorted(map(digest_of_file, sources)), versions)).encode()).hexdigest()
