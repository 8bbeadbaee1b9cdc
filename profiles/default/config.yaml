# Snakemake reads this by itself, so that it needs no flags.
cores: all
rerun-incomplete: true
# The jobs are small and alike; the default scheduler's solver would take longer than they do.
scheduler: greedy
