#!/usr/bin/env bash
# A whole scaling study, into the current folder. Under SLURM: sbatch study.sh SOURCE BUILD
# Elsewhere: study.sh SOURCE BUILD, with RANKS, GRID and WEAK_GRID as wanted.
#SBATCH --job-name=krymor-scaling
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=32
#SBATCH --exclusive
#SBATCH --time=01:00:00
set -euo pipefail
# sbatch runs a copy of this file, so its own place is no guide.
here=${1:?give the source folder}/examples/scaling
build=${2:?give the build folder, made with -DKRYMOR_BUILD_EXAMPLES=ON}

launcher=${LAUNCHER:-mpirun -n}
[[ -z ${SLURM_JOB_ID:-} ]] || launcher=${LAUNCHER:-srun --cpu-bind=cores -n}
cores=${SLURM_NTASKS:-$(lscpu --parse=core,socket | grep -v '^#' | sort -u | wc -l)}
ranks=${RANKS:-$(for ((count = 1; count <= cores; count *= 2)); do echo $count; done)}

$launcher "$cores" "$build/examples/machine" >machine.json </dev/null
sweep() {
  # shellcheck disable=SC2086
  python3 "$here/sweep.py" "$1" "$build/krymor" --launcher "$launcher {ranks}" --ranks $ranks \
    --grid "$2" --repeats "${REPEATS:-3}" -o "$1.csv"
}
sweep strong "${GRID:-100}"
sweep weak "${WEAK_GRID:-70}"
python3 "$here/predict.py" strong.csv machine.json | tee prediction.txt
python3 "$here/plot.py" strong.csv weak.csv -o scaling.png
