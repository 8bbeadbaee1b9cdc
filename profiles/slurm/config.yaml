# snakemake --workflow-profile slurm
# The rules declare their memory and time, and group each case's jobs into one submission.
executor: slurm
jobs: 100
cores: 2
logger: eqpot
keep-going: true
rerun-incomplete: true
force-use-threads: true
scheduler: greedy
latency-wait: 60
# Most clusters also want these. They can be given on the command line too.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
