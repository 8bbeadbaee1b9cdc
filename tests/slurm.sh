#!/bin/bash
# Runs the workflow on a private one-node Slurm, and checks that its tables equal those of a local run.
# It needs root on Linux, with Debian's slurm-wlm, munge and iproute2, and is not among the default tests:
#   sudo tests/slurm.sh
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)

if [ "${1:-}" != --inside ]; then
    "$root/run" uv sync --project "$root" --frozen --inexact --extra slurm
    # The daemons get a network with loopback alone, their own /etc/slurm, and end with this script.
    exec unshare --net --mount --pid --fork --kill-child --mount-proc "$0" --inside
fi

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # without a second address, Slurm resolves no name at all
work=$(mktemp -d)
trap 'status=$?; [ $status -eq 0 ] && rm -rf "$work" || echo "Logs are in $work" >&2' EXIT
chmod 755 "$work"
mkdir -p "$work"/{etc,state,spool,munge,local,cluster}
host=$(hostname -s)
cat > "$work/etc/slurm.conf" <<EOF
ClusterName=eqpot
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge/socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
MpiDefault=none
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
EOF
echo CgroupPlugin=cgroup/v1 > "$work/etc/cgroup.conf"
mount --bind "$work/etc" /etc/slurm  # job steps lose SLURM_CONF

mungekey --keyfile "$work/munge/key"
munged --force --key-file "$work/munge/key" --socket "$work/munge/socket" --pid-file "$work/munge/pid" \
    --log-file "$work/munge/log" --seed-file "$work/munge/seed"
slurmctld
slurmd
timeout 60 bash -c 'until sinfo --noheader --format %T | grep -q idle; do sleep 1; done'

export PATH="$root/.venv/bin:$PATH"
(cd "$work/local" && eqpot run --quiet all)
# With no accounting daemon, only squeue knows a job's state.
(cd "$work/cluster" && eqpot run --workflow-profile slurm \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 3)

cd "$work"
diff --recursive local/results/cases cluster/results/cases
cmp local/results/claims.csv cluster/results/claims.csv
cases=$(find local/results/cases -mindepth 1 -maxdepth 1 | wc -l)
submissions=$(wc -l < jobs.txt)
echo "The tables are equal. $cases cases and their Airy table took $submissions submissions."
[ "$submissions" -eq $((cases + 1)) ]
