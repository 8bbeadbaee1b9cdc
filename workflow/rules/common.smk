import re
import time
from pathlib import Path

from eqpot import layout
from eqpot.pipeline import airy_files, events, workarounds

plan = events.plan_or_exit(workflow)
# Snakemake's own reading of the file is unused, and would be copied into every job.
config.clear()

RESULTS = str(plan.places.results)
FIGURES = str(plan.places.figures)
CASE = f"{RESULTS}/cases/{{case}}"
LOGS = f"{RESULTS}/logs"
ENVIRONMENT = str(Path(str(workflow.basedir), "environment.yml"))

# Newer than every output. A job whose receipt is out of date depends on it, and so reruns even in a
# copied folder, where Snakemake has no record of its own.
CHANGED = Path(".snakemake/settings-or-code-changed")
if workflow.is_main_process:
    CHANGED.parent.mkdir(exist_ok=True)
    CHANGED.write_text(str(time.time()))
    workarounds.clear_locks_of_killed_runs(CHANGED.parent)
workarounds.allow_spaces_in_python_path()


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    case=one_of(plan.config.cases),
    figure=one_of(plan.config.figures),
    n=r"\d+",
    digits=r"\d+",


def task(stage):
    return lambda wildcards: plan.jobs[stage, *wildcards].task


def upstream(stage):
    return lambda wildcards: plan.jobs[stage, *wildcards].inputs


def changed(stage):
    def marker(wildcards):
        fresh = plan.jobs[stage, *wildcards].up_to_date
        return ancient(str(CHANGED)) if fresh else str(CHANGED)

    return marker
