"""A digest of the code that a job runs, so that editing it reruns that job and no other."""

import re
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from importlib.util import resolve_name
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = "numpy", "scipy", "mpmath", "matplotlib"  # their versions change a result's last digits
# Patterns, as parsing every module would add half a second to each run.
_FROM = re.compile(r"from ([\w.]+) import (\([^)]*\)|(?:.*\\\n)*.*)")
_IMPORT = re.compile(r"import(?: |_module\()(.*)")

_version, _content = cache(version), cache(Path.read_bytes)


def _names_in(source: Path) -> set[str]:
    """The dotted names that a file imports, also inside functions, with the packages above them."""
    text, package = _content(source).decode(), ".".join(source.parent.relative_to(_PACKAGE.parent).parts)
    names = set(re.findall(r"[\w.]+", " ".join(_IMPORT.findall(text))))
    for module, members in _FROM.findall(text):
        with suppress(ImportError):  # no import, but words in a comment
            names |= {f"{resolve_name(module, package)}.{member}" for member in re.findall(r"\w+", members)}
    return {name.rsplit(".", up)[0] for name in names for up in range(name.count(".") + 1)}


@cache
def _source_of(name: str) -> Path | None:
    top, *parts = name.split(".")
    if top != "eqpot":
        return None
    stem = _PACKAGE.joinpath(*parts)
    return next((path for path in (stem / "__init__.py", Path(f"{stem}.py")) if path.is_file()), None)


@cache
def _imported_by(source: Path) -> set[str]:
    # eqpot/__init__.py names the whole library, but loads none of it until a public name is asked for.
    return set() if source == _PACKAGE / "__init__.py" else _names_in(source)


@cache
def code_digest(module: str) -> str:
    """Of this module, all that it imports of eqpot, their templates, and the libraries' versions."""
    names, waiting = {module}, [module]
    while waiting:
        if source := _source_of(waiting.pop()):
            waiting += _imported_by(source) - names
            names |= _imported_by(source)
    files = set(filter(None, map(_source_of, names)))
    if "jinja2" in names:
        files |= {path for path in _PACKAGE.glob("*/templates/**/[!.]*") if path.is_file()}
    versions = [_version(library) for library in _LIBRARIES if library in names]
    return sha256(b"".join([*map(_content, sorted(files)), repr(versions).encode()])).hexdigest()
