#!/usr/bin/env bash
# one_node_slurm.sh STATE COMMAND...: runs COMMAND beside a private one-node Slurm.
# Start it in new network, mount and PID namespaces, so that nothing outlives it.
set -euo pipefail
state=$1
shift
mkdir -p "$state"/{etc,state,spool}
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # localhost resolves only with an address besides 127.0.0.1

echo CgroupPlugin=cgroup/v1 > "$state/etc/cgroup.conf"
cat > "$state/etc/slurm.conf" <<CONF
ClusterName=local
SlurmctldHost=localhost
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$state/state
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000 State=UNKNOWN
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
# Snakemake's job-step plugin strips SLURM_CONF, so the config must be at the default place.
mount --bind "$state/etc" /etc/slurm

head -c 128 /dev/urandom > "$state/munge.key"
chmod 600 "$state/munge.key"
munged --foreground --force --key-file "$state/munge.key" --socket "$state/munge.sock" \
  --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" 2> "$state/munged.log" &
for _ in $(seq 100); do [ -S "$state/munge.sock" ] && break; sleep 0.1; done
slurmctld -D -c > "$state/slurmctld.log" 2>&1 &
slurmd -D -N localhost > "$state/slurmd.log" 2>&1 &
for _ in $(seq 60); do [ "$(sinfo -h -o %t 2>/dev/null)" = idle ] && break; sleep 0.5; done

"$@"
squeue --noheader --states all --format %T > "$state/jobs"
