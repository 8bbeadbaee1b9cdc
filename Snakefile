"""From config.yaml to states, potentials, figures and a report. See docs/architecture.md."""

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"


report: "workflow/report/workflow.rst"


envvars:
    "EQPOT_RUN",  # set by common.smk: it tells a job on another host which run it belongs to


include: "workflow/rules/cases.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/targets.smk"


rule all:
    """The report, and all that it shows."""
    localrule: True
    input:
        report=rules.html_report.output,
        cases=rules.cases.input,
        figures=rules.figures.input,


onstart:
    run_job.record.own_locks(run_job.snakemake.lock_files())


onsuccess:
    logger.info(ending.after_success(run_job), extra=console.CLOSING)


onerror:
    logger.error(ending.after_failure(run_job, log), extra=console.CLOSING)
