"""From config.yaml to states, potentials, figures and a report. See docs/architecture.md."""


include: "workflow/rules/common.smk"


report: "workflow/report/workflow.rst"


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


onsuccess:
    console.close(ending.after_success(project, workflow))
    workarounds.cancel_timers()


onerror:
    console.close(ending.after_failure(project, workflow, run_job, log))
