#!/bin/bash
# 64 ranks over several nodes, requeued until the job is finished:   sbatch jobs/requeue.sbatch JOB [hpcopt run options]
#
# Activate hpcopt's environment before sbatch, or set HPCOPT_PYTHON. Options given to sbatch override those below.
# The run folder must be on a file system that all nodes share.
#
#SBATCH --job-name=hpcopt
#SBATCH --nodes=2-8
#SBATCH --ntasks=64
#SBATCH --mem-per-cpu=500M
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2} # for MPICH and Intel MPI; Open MPI needs pmix
restarts=${SLURM_RESTART_COUNT:-0}

# --fresh is for the first start only. After a requeue it would set the job's own work aside.
arguments=()
for word in "${@:-horn}"; do
    [[ $word == --fresh && $restarts -gt 0 ]] || arguments+=("$word")
done

srun --kill-on-bad-exit=1 "${HPCOPT_PYTHON:-python}" -m hpcopt run "${arguments[@]}"
status=$?

# 75: stopped early, with a checkpoint. 138: USR1 came before Python could catch it.
if [[ $status == 75 || $status == 138 ]] && ((restarts < ${HPCOPT_MAX_REQUEUES:-50})); then
    echo "Requeueing job $SLURM_JOB_ID."
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
