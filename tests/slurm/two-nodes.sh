#!/usr/bin/env bash
# Run the workflow through profiles/slurm on a throwaway Slurm of two nodes, and kill one job on the way.
# It fails unless the workflow ends well, both nodes finish jobs, and the killed job is run again.
#
#   apt-get install slurmctld slurmd slurm-client munge iproute2
#   tests/slurm/two-nodes.sh [snakemake arguments]        # as root, with snakemake on PATH
#
# The daemons live in network, mount and process namespaces of their own, so they touch no other Slurm and
# end with this script. No download works in there: set OFFKILTER_DATA_MIRROR, or fetch the data first.
set -euo pipefail
cd "$(dirname "$0")/../.."

if [ -z "${IN_NAMESPACE:-}" ]; then
    exec env IN_NAMESPACE=1 unshare --net --pid --fork --mount-proc --kill-child bash tests/slurm/two-nodes.sh "$@"
fi

# Slurm resolves no address while lo is the only interface.
address=127.1.0.1
ip link set lo up
ip link add slurm0 type veth peer name slurm1
ip address add "$address/32" dev slurm0
ip link set slurm0 up
ip link set slurm1 up

state=$(mktemp -d)
trap 'status=$?; [ "$status" = 0 ] || tail -n 5 "$state"/*.log; rm -rf "$state"' EXIT
chmod 755 "$state"
mungekey --create --keyfile "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" --pid-file "$state/munge.pid" \
    --seed-file "$state/munge.seed" --log-file "$state/munge.log"

host=$(hostname -s)
# The executor clears SLURM_CONF, so the file must be in its usual place; only this script sees the mount.
mount -t tmpfs none /etc/slurm
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=twonodes
SlurmctldHost=$host($address)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state
SlurmdSpoolDir=$state/%n
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/%n.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=86400
NodeName=node[1-2] NodeHostname=$host NodeAddr=$address Port=[17001-17002] CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
mkdir "$state"/node{1,2}
slurmctld
slurmd -N node1
slurmd -N node2
timeout 60 bash -c 'until [ "$(sinfo --noheader --format %t)" = idle ]; do sleep 1; done'

# The first job that has run for ten seconds loses its processes, as to the kernel when memory runs out.
kill_one_job() {
    local job
    until job=$(squeue --noheader --states running --format "%i %M" | grep -m 1 -E ' 0:[1-5].$'); do sleep 1; done
    scancel --full --signal KILL "${job% *}"
    squeue --noheader --states all --jobs "${job% *}" --format %k >"$state/killed"
}
kill_one_job &

snakemake "$@" --profile profiles/slurm --slurm-no-account \
    --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 5

squeue --states all --sort i --Format "JobID:6,State:11,NodeList:9,NumCPUs:6,MinMemory:11,StartTime:21,EndTime:21,Comment:70"
finished() { squeue --noheader --states completed "$@"; }
[ "$(finished --format %N | sort -u | paste -s -d ,)" = node1,node2 ]
squeue --noheader --states failed,cancelled --format %k | grep -F -x -f "$state/killed"
finished --format %k | grep -F -x -f "$state/killed" >/dev/null
echo "Both nodes finished jobs, and the killed job was run again."
