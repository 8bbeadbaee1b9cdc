# Snakemake reads this by itself, so that it needs no flags.
cores: all
logger: eqpot
keep-going: true
rerun-incomplete: true
# The jobs are small and alike; the default scheduler's solver would take longer than they do.
scheduler: greedy
# Each `run:` block starts a process for its job, and needs no second Snakemake around it.
force-use-threads: true
# Local jobs need no limit on their rate, whose timers would delay the exit by a second.
max-jobs-per-timespan: 1000/0s
