"""The work of the rules that draw. Each function has the name of its rule."""

from eqpot.config.figure import Figure
from eqpot.pipeline.processes import Job
from eqpot.results.gathered import write_gathered
from eqpot.results.plots.case import plot_case
from eqpot.results.plots.evidence import plot_evidence
from eqpot.results.plots.figure import plot_figure
from eqpot.results.plots.sweep import plot_sweep
from eqpot.results.report import write_report


def case_plot(job: Job) -> None:
    """Plot one case."""
    folder = job.input.table.parent
    plot_case(folder.name, folder, job.output.png)


def figure(job: Job) -> None:
    """Draw one of the config's figures."""
    plot_figure(Figure.read(job.params.figure), job.input.tables[0].parents[1], job.output.png)


def sweep_plot(job: Job) -> None:
    """Plot one sweep."""
    table, cases = job.input.table, job.input.potentials[0].parents[1]
    plot_sweep(table.stem, table, cases, job.output.png, job.params.sweep["parameters"], job.params.cases)


def evidence(job: Job) -> None:
    """Plot the evidence for the verdicts."""
    plot_evidence(job.input.evidence[0].parents[1], job.output.png[0].parents[1])


def html_report(job: Job) -> None:
    """Gather the cases into one table, and write report.html."""
    shown = job.params.report
    finished = {name: case for name, case in shown["cases"].items() if f"cases/{name}" not in job.failures}
    write_gathered(job.output.page.parent, finished)
    figures = {name: Figure.read(figure) for name, figure in shown["figures"].items()}
    write_report(job.output.page, **shown | {"figures": figures}, failures=job.failures)
