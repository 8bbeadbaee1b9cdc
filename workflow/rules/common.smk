import re
import time
from pathlib import Path

from eqpot.pipeline.start import start

run_job = start(workflow, config, home=Path(workflow.snakefile).parents[2])

from eqpot import layout, paper
from eqpot.pipeline import console, ending
from eqpot.pipeline.checksums import code_digests, data_checksum

project = run_job.project
cases, figures, sweeps = project.config.cases, project.config.figures, project.config.sweeps
plain_cases = [name for name in cases if project.config.origin(name) == name]  # no sweep's points
RESULTS = str(project.named.results)
FIGURES = str(project.named.figures)
CASE = f"{RESULTS}/cases/{{case}}"
LOGS = f"{RESULTS}/logs"
AIRY = "results/airy/n{n}_digits{digits}.json"  # all configs share these
COMPUTING_CODE, DRAWING_CODE = code_digests()
MOST_DATA_INPUTS = 1000  # Snakemake reads each input again for each output. `params` cover any others.

logger.info(
    f"The config is {project.places.config}.",
    extra=console.introduction(
        targets=[*plain_cases, *sweeps, *figures, "all", "cases", "figures", "claims"],
        folders=[project.places.results, project.places.figures],
    ),
)


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    case=one_of(cases),
    figure=one_of(figures),
    sweep=one_of(sweeps),
    n=r"\d+",
    digits=r"\d+",


# What a job depends on, beside its input files.


def settings_for(stage):
    return lambda wildcards: cases[wildcards.case].settings(stage)


def data_folder(wildcards):
    case = cases[wildcards.case]
    return str(case.system.folder) if case.inputs else "."


def data_checksums(wildcards):
    """Another case's result has none here: it is an ordinary input, and may not be made yet."""
    return {str(path): None if project.maker(path) else data_checksum(path) for path in project.reads[wildcards.case]}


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


# Input files.


def check_outputs(rule):
    """No further input: the job may replace no user's file, and reruns if a result is not as it left it."""

    def check(wildcards):
        own = getattr(rules, rule)
        results, logs = ([str(file).format(**wildcards) for file in files] for files in (own.output, own.log))
        for warning in run_job.protect(results, logs):
            logger.warning(warning)
        run_job.rerun_if_altered(results)
        return []

    return check


def can_be_an_input(path):
    """Snakemake stops at a file that is missing, is dated in the future, or has {x} or <x> in its name."""
    return path.is_file() and not re.search("[{<]", str(path)) and path.stat().st_mtime <= time.time()


def data_files(wildcards):
    files = []
    for path in project.reads[wildcards.case]:
        if maker := project.maker(path):
            files.append(f"{RESULTS}/cases/{maker}/{path.name}")
        elif len(files) < MOST_DATA_INPUTS and can_be_an_input(path):
            files.append(local(ancient(str(path))))  # its checksum counts, and not its date
    return files


def airy_tables(wildcards):
    return [AIRY.format(n=n, digits=digits) for n, digits in cases[wildcards.case].airy_tables]


def of_cases(file, names):
    """This file of each of these cases that makes it."""
    return [f"{RESULTS}/cases/{name}/{file}" for name in names if file in project.files(name)]


def if_the_case_has(*files):
    return lambda wildcards: [path for file in files for path in of_cases(file, [wildcards.case])]


def of_figure(file, kind=None):
    def files(wildcards):
        figure = figures[wildcards.figure]
        return of_cases(file, figure.cases) if kind in (None, figure.kind) else []

    return files


def of_sweep(file):
    return lambda wildcards: of_cases(file, sweeps[wildcards.sweep].points)


# Targets.


def tables_of(names):
    return [f"{RESULTS}/cases/{name}/{file}" for name in names for file in project.files(name)]


def pictures(pattern, names):
    return expand(f"{FIGURES}/{pattern}.{{suffix}}", name=names, suffix=layout.PICTURES)


def target_name(name):
    while name == "all" or run_job.snakemake.has_rule(name):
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
