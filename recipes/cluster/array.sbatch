#!/bin/bash
# One gridetp command as a Slurm job array, with no scheduler and no open port. Give it the command's arguments:
#
#   sbatch array.sbatch etp climate/*.nc -m fao56 --period month -o et0.zarr
#   sbatch --array=1-100 array.sbatch run study.toml -o results
#
# Each task does its share of the chunks, and the last to finish completes the output. If some tasks fail or
# run out of time, submit the same line again: finished parts are kept.

#SBATCH --job-name=gridetp
#SBATCH --array=1-8
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --output=gridetp-%A-%a.log

set -euo pipefail

count=${SLURM_ARRAY_TASK_COUNT:?Submit this script with sbatch, as a job array.}
if (( SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1 != count )); then
    echo "Give --array one unbroken range, such as 1-8." >&2
    exit 2
fi
shard=$(( SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1 ))

# With exec, the SIGTERM that Slurm sends at the wall time goes straight to gridetp.
exec gridetp "$@" --shard "$shard/$count" --resume --summary "gridetp-$SLURM_ARRAY_JOB_ID-$shard.json"
