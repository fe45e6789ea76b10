#!/bin/bash
# One run a seed, as a job array:   sbatch --array=1-10 jobs/seeds.sbatch JOB [hpcopt run options]
#
# Activate hpcopt's environment before sbatch, or set HPCOPT_PYTHON. Options given to sbatch override those below.
# Seed N goes to runs/<job name>-seeds/N, or to $HPCOPT_OUT/N. Submit the same line again to finish any that stopped.
#
#SBATCH --job-name=hpcopt-seeds
#SBATCH --array=1-10
#SBATCH --nodes=1
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=500M
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --open-mode=append
set -u

export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2} # for MPICH and Intel MPI; Open MPI needs pmix
seed=$SLURM_ARRAY_TASK_ID
folder=${HPCOPT_OUT:-runs/$(basename "${1:-horn}" .toml)-seeds}/$seed

# SLURM requeues a pre-empted job by itself, and --fresh must not then set its work aside.
arguments=()
for word in "${@:-horn}"; do
    [[ $word == --fresh && ${SLURM_RESTART_COUNT:-0} -gt 0 ]] || arguments+=("$word")
done

srun --kill-on-bad-exit=1 "${HPCOPT_PYTHON:-python}" -m hpcopt run "${arguments[@]}" --seed "$seed" --out "$folder"
