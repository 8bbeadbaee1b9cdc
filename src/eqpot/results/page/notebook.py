"""A result as a notebook shows it: a few lines and a picture."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure

from eqpot.potential.potential import Potential
from eqpot.results import wording
from eqpot.results.folder import CaseFolder
from eqpot.results.plots.bare import draw_potential
from eqpot.results.plots.case import draw_on_figure
from eqpot.results.plots.style import house_style

_MOST_LEVELS = 8


def _html(lines: Iterable[str], figure: Figure) -> str:
    figure.savefig(picture := BytesIO(), format="png", dpi=100)
    # Jupyter would read the text between two dollar signs as mathematics.
    text = "<br>".join(map(escape, lines)).replace("$", "<span>$</span>")
    source = f"data:image/png;base64,{b64encode(picture.getvalue()).decode()}"
    return f'<div><p>{text}</p><img src="{source}" alt="The potential" style="max-width: 100%"></div>'


def potential_html(potential: Potential) -> str:
    lines = [
        f"{'V - E' if potential.energy is None else 'V'}, by {potential.method}. "
        f"{potential.trusted.sum()} of {len(potential.r)} radii are trusted.",
        f"Its errors are from: {', '.join(potential.budget)}.",
        *(f"Warning: {warning}" for warning in potential.warnings),
    ]
    with house_style():
        figure = Figure(figsize=(4.8, 3.4), layout="constrained")
        draw_potential(figure.add_subplot(), potential)
        return _html(lines, figure)


def case_html(folder: Path) -> str:
    case = CaseFolder("", folder)
    lines = [wording.result_line(case.summary), *wording.fit_lines(case.summary)]
    levels = [each for each in case.predictions if each.quantity == "energy" and each.recovered.trusted]
    for level in levels[:_MOST_LEVELS]:
        energy = wording.plus_minus(level.recovered.value or 0.0, level.recovered.error)
        lines.append(f"Predicted E({level.subject}) = {energy} {case.summary.units.energy}")
    lines += [*case.notes, *(f"Warning: {warning}" for warning in case.warnings)]
    with house_style():
        return _html(lines, draw_on_figure(Figure(), folder))
