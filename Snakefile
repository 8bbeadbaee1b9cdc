"""From config.yaml to states, potentials, figures and a report. See docs/architecture.md."""


include: "workflow/rules/common.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    localrule: True
    input:
        f"{RESULTS}/report.html",


include: "workflow/rules/states.smk"
include: "workflow/rules/potentials.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/reports.smk"


onstart:
    events.on_start(plan)


onsuccess:
    events.on_success(plan)


onerror:
    events.on_error(plan)
