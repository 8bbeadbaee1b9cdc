"""results/report.html: one page that needs no other file, no network and no script."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from eqpot import layout
from eqpot.config.figure import Figure
from eqpot.notation.uncertain import uncertain
from eqpot.results import wording
from eqpot.results.files import read_rows, write_files
from eqpot.results.page import attachments, typeset
from eqpot.results.page.case import ShownCase
from eqpot.results.page.sweep import ShownSweep

_PACKAGES = "eqpot", "numpy", "scipy", "mpmath", "python-flint", "matplotlib", "pandas", "snakemake"
_TEMPLATES = Path(__file__).parent / "templates"


@dataclass(frozen=True)
class ShownFigure:
    name: str
    figure: Figure
    system: str | None  # the paper's system that all its cases belong to
    failure: str | None  # why it was not drawn


def _is_plain_number(value: Any) -> bool:
    """Whether a value is a number with no unit, though perhaps with an error."""
    return not isinstance(value, str) or bool((number := uncertain(value)) and not number.unit)


def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        extensions=[typeset.DollarMath],
        autoescape=True,
        optimized=False,  # folding constants takes longer than it saves on one page
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (
        *(typeset.mathml, typeset.number, typeset.numerals, typeset.prose, typeset.unit),
        *(typeset.message, typeset.warning, typeset.symbol, typeset.formula, typeset.users_text),
        *(wording.in_print, wording.to_match, wording.fit_verdict, wording.as_yaml),
        *(attachments.attached, attachments.panels),
    )
    environment.filters |= {function.__name__: function for function in filters}
    environment.tests["plain_number"] = _is_plain_number
    return environment


def _shown_figure(
    name: str, figure: Figure, cases: Mapping[str, ShownCase], failures: Mapping[str, str]
) -> ShownFigure:
    systems = {cases[case].system for case in figure.cases}
    failed = [case for case in figure.cases if f"cases/{case}" in failures]
    failure = f"It needs {', '.join(failed)}, which failed." if failed else failures.get(f"figures/{name}")
    return ShownFigure(name, figure, systems.pop() if len(systems) == 1 else None, failure)


def _of_the_paper(results: Path, pictures: Path) -> dict[str, Any]:
    shifts = next(
        row for row in read_rows(results / "paper/phase_shifts.csv") if float(row["energy_MeV"]) == 100
    )
    return {
        "claims": read_rows(results / layout.CLAIMS),
        "mesh_errors": list(attachments.panels(pictures / "paper/mesh_errors.png")),
        "shifts": {name: float(value) for name, value in shifts.items()},
    }


def write_report(
    page: Path,
    config: str,
    paper: bool,
    cases: Mapping[str, Mapping[str, Any]],
    figures: Mapping[str, Figure],
    figure_folder: str,
    sweeps: Mapping[str, Mapping[str, Mapping[str, float]]] | None = None,
    failures: Mapping[str, str] | None = None,
) -> None:
    """Write the page. `cases` has each case as its config has it, and `sweeps` their points' values.

    `failures` has a message for each "cases/NAME", "figures/NAME", "sweeps/NAME" or "paper" that failed.
    """
    results, sweeps, failures = page.parent, sweeps or {}, failures or {}
    paper = paper and "paper" not in failures
    points = {point for sweep in sweeps.values() for point in sweep}
    among = max(1, len(cases) - len(points))
    shown = {
        name: ShownCase(name, results / "cases" / name, written, paper, name in points, among)
        for name, written in cases.items()
    }
    finished = {name: case for name, case in shown.items() if f"cases/{name}" not in failures}
    # Streamed, so that only one case's pictures and tables are in memory at a time.
    stream = (
        _environment()
        .get_template("report.html")
        .stream(
            config=config,
            **(_of_the_paper(results, Path(figure_folder)) if paper else {"claims": []}),
            cases=[case for name, case in finished.items() if name not in points],
            failed=[case for name, case in shown.items() if name not in finished],
            failures=failures,
            figures=[_shown_figure(name, figure, shown, failures) for name, figure in figures.items()],
            sweeps=[ShownSweep(name, values, shown, finished) for name, values in sweeps.items()],
            results=results,
            math_font=_TEMPLATES / "font/latinmodern-math.woff2",
            gathered=[results / file for file in layout.GATHERED if (results / file).exists()],
            pictures=Path(figure_folder),
            picture_link="../" * len(results.parts) + Path(figure_folder).as_posix(),
            versions={"Python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        )
    )
    write_files(results, {page.name: map(str.encode, stream)})
