import re
from pathlib import Path

from eqpot.pipeline.start import RECORDS, start

project, launcher = start(workflow, config, home=Path(workflow.snakefile).parents[2])

from eqpot import layout, paper
from eqpot.pipeline import ending, inputs, released, workarounds
from eqpot.pipeline.console import Console
from eqpot.pipeline.runner import Runner

run_job = Runner(project, launcher)
keys = inputs.Keys(workflow)
if workflow.modifier.is_main_snakefile():
    console = Console(workflow, [RECORDS, project.places.results, project.places.figures])

cases, figures, sweeps = project.config.cases, project.config.figures, project.config.sweeps
plain_cases = [name for name in cases if project.config.origin(name) == name]  # no sweep's points
RESULTS = str(project.named.results)
FIGURES = str(project.named.figures)
CASE = f"{RESULTS}/cases/{{case}}"
LOGS = f"{RESULTS}/logs"
AIRY = "results/airy/n{n}_digits{digits}.json"  # all configs share these
AIRY_KEYS = Path(workflow.modifier.modify_path("results/.keys/airy"))


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    case=one_of(cases),
    figure=one_of(figures),
    sweep=one_of(sweeps),
    n=r"\d+",
    digits=r"\d+",


def key(job, settings=lambda wildcards: {}, data=lambda wildcards: []):
    """The file that holds a job's settings, and changes when they, its data or its code do."""

    def key_file(wildcards):
        path = project.places.results / ".keys" / f"{'/'.join([job, *wildcards])}.json"
        return keys.input(path, job, settings(wildcards), data(wildcards))

    return key_file


def case_key(job):
    """The job does not see these keys of its case, or their content, so editing them does not rerun it."""

    def settings(wildcards):
        return inputs.case_settings(cases[wildcards.case], job)

    def data(wildcards):
        return [path for path in project.reads(wildcards.case) if not project.maker(path)]

    return key(job, settings, data)


def airy_key(wildcards):
    settings = {"n": int(wildcards.n), "digits": int(wildcards.digits)}
    return keys.input(AIRY_KEYS / "n{n}_digits{digits}.json".format(**settings), "airy", settings)


def case_plot_settings(wildcards):
    return {"files": project.files(wildcards.case)}


def figure_settings(wildcards):
    return {name: value for name, value in figures[wildcards.figure].plain().items() if name != "caption"}


def sweep_settings(wildcards):
    sweep = sweeps[wildcards.sweep]
    return {"points": sweep.points, "parameters": sweep.parameters, "predict": "predict" in sweep.written}


def report_settings(wildcards):
    return {
        "config": project.places.config.name,
        "paper": project.config.paper,
        "cases": {name: case.written for name, case in cases.items()},
        "figures": {name: figure.plain() for name, figure in figures.items()},
        "figure_folder": str(project.places.figures),
        "sweeps": {name: sweep.points for name, sweep in sweeps.items()},
    }


def data_files(wildcards):
    return inputs.data_files(project, wildcards.case)


def airy_tables(wildcards):
    return [AIRY.format(n=n, digits=digits) for n, digits in cases[wildcards.case].airy_tables]


def of_cases(file, names):
    """This file of each of these cases that makes it."""
    return [f"{RESULTS}/cases/{name}/{file}" for name in names if file in project.files(name)]


def potential_beside(wildcards):
    return of_cases(layout.POTENTIAL, [Path(wildcards.file).parent.name])


def if_the_case_has(file):
    return lambda wildcards: of_cases(file, [wildcards.case])


def of_figure(file, kind=None):
    def files(wildcards):
        figure = figures[wildcards.figure]
        return of_cases(file, figure.cases) if kind in (None, figure.kind) else []

    return files


def of_sweep(file):
    return lambda wildcards: of_cases(file, sweeps[wildcards.sweep].points)


def tables_of(names):
    files = layout.WAVEFUNCTION, *layout.OF_EVERY_POTENTIAL, layout.SCAN, layout.PREDICTIONS
    return [path for file in files for path in of_cases(file, names)]


def pictures(pattern, names):
    return expand(f"{FIGURES}/{pattern}.{{suffix}}", name=names, suffix=layout.PICTURES)


def target_name(name):
    while name == "all" or workflow.is_rule(workflow.modifier.modify_rulename(name)):
        name = f"only_{name}"
    return name


def results_named(name):
    """A case, a sweep and a figure are each a target under their own name."""
    files = pictures("{name}", [name]) if name in figures else []
    if name in sweeps:
        return [*files, f"{RESULTS}/sweeps/{name}.csv", *pictures("sweeps/{name}", [name])]
    if name in cases:
        return [*files, *tables_of([name]), *pictures("cases/{name}", [name])]
    return files


def inversions_under(released_name):
    """The targets of a released rule name. -R with that name forces them."""

    def tables(wildcards):
        names = [name for name, case in cases.items() if released.released_name(case) == released_name]
        if released_name in workflow.dag_settings.forcerun:
            workflow.dag.forcefiles.update(of_cases(layout.POTENTIAL, names))
        return of_cases(layout.POTENTIAL, names)

    return tables
