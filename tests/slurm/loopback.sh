#!/usr/bin/env bash
# Runs a command, by default the proof, beside a real Slurm of one node. Needs root, and Debian's slurm-wlm and munge.
#
# Slurm lives in namespaces of its own. It has only loopback, the host sees none of its mounts, and when the command
# ends, however it ends, the kernel stops every process that was started here.
set -euo pipefail
PATH=$PATH:/usr/sbin

if [ $$ != 1 ] || [ "${1-}" != --inside ]; then
    for program in unshare ip munged slurmctld slurmd sbatch; do
        command -v $program > /dev/null || { echo "Error: $program is missing. Install slurm-wlm, munge and iproute2." >&2; exit 1; }
    done
    [ "$(id -u)" = 0 ] || { echo "Error: Only root can make the namespaces, and run slurmd." >&2; exit 1; }
    [ $# != 0 ] || set -- python "$(dirname "$0")/prove.py"
    exec unshare --net --mount --uts --ipc --pid --mount-proc --kill-child bash "$0" --inside "$@"
fi
shift
trap 'exit 130' INT TERM  # a namespace's first process ignores the signals that it does not trap

hostname node
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, getaddrinfo thinks that there is no IPv4
mount -t tmpfs -o mode=755 tmpfs /run
mkdir -p /run/munge /run/slurm/{etc,state,spool}
echo "127.0.0.1 localhost node" > /run/slurm/hosts
mount --bind /run/slurm/hosts /etc/hosts
mount --bind /run/slurm/etc /etc/slurm  # not SLURM_CONF, which Snakemake's plugin drops
unset "${!SLURM_@}" "${!SBATCH_@}"

cat > /etc/slurm/slurm.conf << END
ClusterName=loopback
SlurmctldHost=node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/spool
SlurmctldLogFile=/run/slurm/slurmctld.log
SlurmdLogFile=/run/slurm/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
# There is no accounting database, so squeue must remember the finished jobs.
MinJobAge=86400
NodeName=node NodeAddr=127.0.0.1 CPUs=$(getconf _NPROCESSORS_ONLN) RealMemory=$(awk '/MemTotal/ {print int($2 / 1100)}' /proc/meminfo)
PartitionName=main Nodes=node Default=YES
END

(umask 077 && head -c 128 /dev/urandom > /run/munge/key)
munged --key-file /run/munge/key --log-file /run/munge/log --pid-file /run/munge/pid --seed-file /run/munge/seed
slurmctld
slurmd
for _ in $(seq 60); do
    if [ "$(sinfo --noheader --format %T)" = idle ]; then
        "$@"
        exit
    fi
    sleep 0.5
done
echo "Error: Slurm did not start." >&2
tail /run/slurm/*.log >&2
exit 1
