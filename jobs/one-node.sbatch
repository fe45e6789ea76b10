#!/bin/bash
# A job on one node:   sbatch jobs/one-node.sbatch JOB [hpcopt run options]
#
# Activate hpcopt's environment before sbatch, or set HPCOPT_PYTHON. Options given to sbatch override those below.
# Near the time limit the run saves itself and exits with 75. Submit the same line again to go on.
#
#SBATCH --job-name=hpcopt
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --mem-per-cpu=500M
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --open-mode=append
set -u

export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2} # for MPICH and Intel MPI; Open MPI needs pmix

# SLURM requeues a pre-empted job by itself, and --fresh must not then set its work aside.
arguments=()
for word in "${@:-horn}"; do
    [[ $word == --fresh && ${SLURM_RESTART_COUNT:-0} -gt 0 ]] || arguments+=("$word")
done

srun --kill-on-bad-exit=1 "${HPCOPT_PYTHON:-python}" -m hpcopt run "${arguments[@]}"
