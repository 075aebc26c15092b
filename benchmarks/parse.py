"""Times krymor's Matrix Market reader beside SciPy's mmread, on the same number of cores.

Usage: python benchmarks/parse.py build/krymor [--cores 1 2] [--repeats 5]
Needs SciPy 1.12 or later, whose reader is fast_matrix_market, and threadpoolctl.
"""

import argparse
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy
import scipy.io
import scipy.sparse
import threadpoolctl


def write_model(folder: Path, entries: int) -> None:
    """A has ten entries a column in random rows, each with all its digits."""
    n = entries // 10
    rng = np.random.default_rng(0)
    places = (rng.integers(0, n, entries), np.repeat(np.arange(n), 10))
    matrix = scipy.sparse.coo_array((rng.standard_normal(entries), places), (n, n))
    scipy.io.mmwrite(folder / "A.mtx", matrix, symmetry="general")
    scipy.io.mmwrite(folder / "B.mtx", scipy.sparse.coo_array(([1.0], ([0], [0])), (n, 1)))


def time_krymor(program: Path, folder: Path, ranks: int) -> tuple[float, float]:
    """Seconds to parse, and to have a distributed system, on the slowest rank."""
    command = ["mpirun", "-n", str(ranks), str(program), "convert", str(folder), "-log_view"]
    with tempfile.TemporaryDirectory() as scratch:
        command += ["-o", f"{scratch}/model.petsc"]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds = dict(re.findall(r"^Krymor(Parse|Read) +\S+ +\S+ +(\S+)", log, re.MULTILINE))
    return float(seconds["Parse"]), float(seconds["Read"])


def time_scipy(folder: Path, threads: int) -> tuple[float, float]:
    """Seconds to parse, and to have compressed rows."""
    with threadpoolctl.threadpool_limits(threads):
        start = time.perf_counter()
        matrix = scipy.io.mmread(folder / "A.mtx")
        parsed = time.perf_counter()
        matrix.tocsr()
        return parsed - start, time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    print(f"Seconds, medians of {arguments.repeats}; SciPy {scipy.__version__}\n")
    print("| Entries | Cores | krymor: parse | whole `read` | `mmread` | with `tocsr` |")
    print("|---|---|---|---|---|---|")
    for entries in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_model(folder, entries)
            for cores in arguments.cores:
                runs = [
                    time_krymor(arguments.program, folder, cores) + time_scipy(folder, cores)
                    for _ in range(arguments.repeats)
                ]
                cells = " | ".join(f"{seconds:.3f}" for seconds in np.median(runs, axis=0))
                print(f"| {entries:,} | {cores} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
