"""Digests of eqpot's own code. They are among a job's `params`, as Snakemake does not watch imports."""

from collections.abc import Iterable
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# No table of a case depends on these, so editing them repeats no inversion.
DRAWING_ONLY = "results/plots/", "results/page/", "results/templates/", "results/report.py"
UNUSED_BY_JOBS = "api/", "cli/"


def _digest(files: Iterable[str], libraries: Iterable[str]) -> str:
    """The libraries count too, as their versions change a result's last digits."""
    contents = [(_PACKAGE / file).read_bytes() for file in sorted(files)]
    return sha256(b"".join([*contents, " ".join(map(version, libraries)).encode()])).hexdigest()[:16]


def code_digests() -> tuple[str, str]:
    """Of the code that computes, and of the code that draws."""
    paths = [*_PACKAGE.rglob("*.py"), *_PACKAGE.glob("results/templates/**/[!.]*")]
    files = {path.relative_to(_PACKAGE).as_posix() for path in paths if path.is_file()}
    files = {file for file in files if not file.startswith(UNUSED_BY_JOBS)}
    numerical = ["numpy", "scipy", "mpmath", "python-flint"]
    computing = _digest([f for f in files if not f.startswith(DRAWING_ONLY)], numerical)
    drawing = _digest([f for f in files if f.startswith(DRAWING_ONLY)], ["matplotlib"])
    return computing, f"{computing} {drawing}"
