"""An entry of the config's `figures`."""

from collections.abc import Sequence
from itertools import cycle, islice
from pathlib import Path

from eqpot.config.figure import Figure
from eqpot.errors import under
from eqpot.results.plots import potential
from eqpot.results.plots.lettering import users_text
from eqpot.results.plots.limits import energy_limits, radial_limits
from eqpot.results.plots.panel import Limits, Panel
from eqpot.results.plots.scan import draw_scans
from eqpot.results.plots.single import single_panel
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import GREEN, MARKERS, RED, colours, darker

_MARKERS_ON_A_CURVE = 40


def _labels(figure: Figure, cases: Sequence[PlottedCase]) -> list[str]:
    """Return the user's labels, or else whatever tells the cases apart."""
    if figure.labels:
        with under("labels"):
            return [users_text(label, figure.math) for label in figure.labels]
    states = [case.summary.states[0] for case in cases]
    if figure.kind == "scan" and len(set(states)) == len(cases):
        return states
    if all(case.on_mesh and potential.same_curve(cases[0].curves, case.curves, "u") for case in cases):
        meshes = [case.mesh_label for case in cases]
        if len(set(meshes)) == len(cases):
            return meshes
    return [users_text(case.name) for case in cases]


def _limits(given: Sequence[float | None], automatic: Limits) -> Limits:
    low, high = (default if limit is None else limit for limit, default in zip(given, automatic, strict=True))
    if low < high:
        return low, high
    span = automatic[1] - automatic[0]
    return (low, low + span) if given[1] is None else (high - span, high)


def _draw_result(panel: Panel, figure: Figure, case: PlottedCase, label: str, marker: str, tint: str) -> None:
    if not (case.on_mesh or case.on_lattice or figure.markers):
        potential.draw_curve(
            panel,
            potential.by_trust(case.table, case.name),
            label,
            tint,
            marker=marker if len(figure.cases) > 1 else None,
        )
        return
    is_curve = not (case.on_mesh or case.on_lattice)
    every = figure.every or (max(1, len(case.table["r"]) // _MARKERS_ON_A_CURVE) if is_curve else 1)
    rows = {name: values[::every] for name, values in case.table.items()}
    parts = potential.by_trust(rows, case.name)
    potential.draw_points(panel, parts, label, marker, tint, bars=not case.on_mesh)
    if every > 1:
        panel.note(f"one point in {every} is marked")


def draw_potentials(
    panel: Panel, figure: Figure, cases: list[PlottedCase], labels: Sequence[str], markers: Sequence[str]
) -> None:
    coupled = [case for case in cases if case.has_tensor]
    palette = colours(len(cases) + len(coupled))
    tints = dict(zip(cases, palette, strict=False))
    names = dict(zip(cases, labels, strict=True))
    plain = min(cases, key=lambda case: len(case.summary.quantity))  # V, if any case has it
    panel.less_energy = {case.name for case in cases if case.summary.quantity != plain.summary.quantity}
    for case, marker in zip(cases, markers, strict=True):
        label = f"{names[case]} ($V - E$)" if case.name in panel.less_energy else names[case]
        _draw_result(panel, figure, case, label, marker, tints[case])
    for case, tint in zip(coupled, palette[len(cases) :], strict=True):
        parts = potential.by_trust(potential.tensor_rows(case.table), case.name, "tensor")
        label = "tensor force" if len(coupled) == 1 else f"tensor force, {names[case]}"
        potential.draw_curve(panel, parts, label, GREEN if len(cases) == 1 else tint, width=1.2)
    references = potential.distinct(cases, "V_exact")
    for case in references:
        if len(references) == 1:
            potential.draw_exact(panel, case)
        else:
            potential.draw_exact(panel, case, f"exact, {names[case]}", darker(tints[case]))
    for case in cases if figure.fit else ():
        if len(cases) == 1:
            potential.draw_fit(panel, case, "fitted form", RED)
        else:
            potential.draw_fit(panel, case, f"fit, {names[case]}", darker(tints[case]))

    tables = [case.table for case in cases]
    tables += [potential.tensor_rows(case.table) for case in coupled]
    xlim = _limits(figure.xlim, radial_limits(tables, [case.mesh_radii for case in cases]))
    panel.axes.set(xlim=xlim, ylim=_limits(figure.ylim, energy_limits(tables, xlim, figure.wavefunction)))
    panel.measures(plain.length(), plain.energy)
    states = potential.distinct(cases, "u") if figure.wavefunction else []
    for case in states:
        potential.draw_wavefunction(
            panel, potential.wavefunction(case), tints[case] if len(states) > 1 else "black"
        )


def plot_figure(figure: Figure, folder: Path, png: Path) -> None:
    """Write a figure as PNG, PDF and CSV. `folder` holds a folder of results for each case."""
    cases = [PlottedCase(name, folder / name, figure.axes == "dimensionless") for name in figure.cases]
    labels, markers = _labels(figure, cases), figure.markers or list(islice(cycle(MARKERS), len(cases)))
    with under("title"):
        title = figure.title and users_text(figure.title, figure.math)
    with single_panel(png, title) as panel:
        if figure.kind == "scan":
            draw_scans(panel, cases, labels, markers, figure.every)
            panel.axes.set_xlim(*figure.xlim)
            panel.logarithmic(figure.ylim)
        else:
            draw_potentials(panel, figure, cases, labels, markers)
