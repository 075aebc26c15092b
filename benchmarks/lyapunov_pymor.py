"""krymor against pyMOR's low-rank ADI on a Lyapunov equation, at equal residual.

    python benchmarks/lyapunov_pymor.py build/krymor rail_79841.mat --tol 1e-10

Needs pyMOR from PyPI. Both run on one thread, and reading and writing files is not timed. The
residuals are computed here, in the Frobenius norm, from the factors that each returns.
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray
from pymor.core.logger import set_log_levels
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.solvers.matrix_equations.adi import ADILyapunovSolver
from pymor.solvers.matrix_equations.equations import LyapunovEquation

Array = NDArray[np.float64]

# The first is pyMOR's default; the second is for symmetric models.
SHIFTS = ["projection", "wachspress"]


class Problem:
    """A X Eᵀ + E X Aᵀ + B Bᵀ = 0, from a MAT file."""

    def __init__(self, path: Path) -> None:
        model: dict[str, Any] = scipy.io.loadmat(path)
        self.A = scipy.sparse.csc_matrix(model["A"])
        self.E = scipy.sparse.csc_matrix(model.get("E", scipy.sparse.identity(self.A.shape[0])))
        self.B: Array = scipy.sparse.csc_matrix(model["B"]).toarray()

    def report(self, name: str, runs: list[tuple[Array, float]]) -> None:
        Z = runs[0][0]
        R = np.linalg.qr(np.hstack([self.A @ Z, self.E @ Z, self.B]), mode="r")
        a, e, b = np.split(R, [Z.shape[1], 2 * Z.shape[1]], axis=1)
        residual = np.linalg.norm(a @ e.T + e @ a.T + b @ b.T) / np.linalg.norm(b @ b.T)
        seconds = statistics.median(seconds for _, seconds in runs)
        print(
            f"{name:<8} {seconds:7.1f} s (of {len(runs)})   "
            f"residual {residual:.1e}   columns {Z.shape[1]}",
            flush=True,
        )


def run_krymor(program: Path, path: Path, tolerance: float) -> tuple[Array, float]:
    with tempfile.TemporaryDirectory() as folder:
        factor, summary = Path(folder, "Z.mat"), Path(folder, "run.json")
        words = [program, "solve", "lyapunov", path, "--tol", tolerance, "-o", factor]
        subprocess.run([*map(str, words), "--json", summary], check=True, stdout=subprocess.DEVNULL)
        return scipy.io.loadmat(factor)["Z"], json.loads(summary.read_text())["seconds"]["solve"]


def run_pymor(problem: Problem, shifts: str, tolerance: float) -> tuple[Array, float]:
    A, E = NumpyMatrixOperator(problem.A), NumpyMatrixOperator(problem.E)
    solver = ADILyapunovSolver(
        adi_tol=tolerance,
        adi_shifts=f"{shifts}_shifts",
        wachspress_tol=tolerance,
    )
    start = time.perf_counter()
    Z = solver.solve(LyapunovEquation(A, E, A.source.from_numpy(problem.B)))
    return Z.to_numpy(), time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("program", type=Path)
    parser.add_argument("model", type=Path)
    parser.add_argument("--tol", type=float, default=1e-10)
    parser.add_argument("--shifts", choices=SHIFTS, default="wachspress")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peer-repeats", type=int, default=3)
    given = parser.parse_args()
    set_log_levels({"pymor": "WARNING"})
    problem = Problem(given.model)
    ours = [run_krymor(given.program, given.model, given.tol) for _ in range(given.repeats)]
    problem.report("krymor", ours)
    theirs = [run_pymor(problem, given.shifts, given.tol) for _ in range(given.peer_repeats)]
    problem.report("pyMOR", theirs)


if __name__ == "__main__":
    main()
