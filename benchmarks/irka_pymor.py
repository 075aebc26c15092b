"""The H2 error of `irka` on iss at order 20, against the best of several runs of pyMOR's IRKA.

pip install pymor && python benchmarks/irka_pymor.py build/krymor ../shared/data
"""

import sys
from pathlib import Path

import numpy as np
import oracle
import scipy.linalg
from pymor.core.logger import set_log_levels
from pymor.models.iosys import LTIModel
from pymor.reductors.h2 import IRKAReductor

ORDER = 20


def h2_norm(A: oracle.Array, B: oracle.Array, C: oracle.Array) -> float:
    if np.linalg.eigvals(A).real.max() >= 0:
        return np.inf
    return float(np.sqrt(np.trace(C @ scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T) @ C.T)))


def h2_error(full: oracle.Model, A: oracle.Array, B: oracle.Array, C: oracle.Array) -> float:
    both = scipy.linalg.block_diag(full.A.toarray(), A)
    difference = h2_norm(both, np.vstack([full.B, B]), np.hstack([full.C, -C]))
    return difference / h2_norm(full.A.toarray(), full.B, full.C)


def main(program: str, data: str) -> None:
    set_log_levels({"pymor": "ERROR"})
    path = Path(data, "slicot/iss.mat")
    full = oracle.load(path)
    rom, summary = oracle.reduce([program], path, "--method", "irka", "--order", ORDER)
    ours = h2_error(full, rom.A.toarray(), rom.B, rom.C)
    print(f"krymor: {ours:.4e}, converged: {summary['converged']}")

    model = LTIModel.from_matrices(full.A, full.B, full.C)
    starts: dict[str, object] = {"default": ORDER}
    for low, high in [(0.5, 60), (0.1, 10)]:
        shifts = (0.05 + 1j) * np.geomspace(low, high, ORDER // 2)
        starts[f"{low}i to {high}i"] = np.concatenate([shifts, shifts.conj()])
    truncated, _ = oracle.reduce([program], path, "--method", "bt", "--order", ORDER)
    starts["balanced"] = LTIModel.from_matrices(truncated.A.toarray(), truncated.B, truncated.C)
    theirs = []
    for name, start in starts.items():
        A, B, C, _, E = IRKAReductor(model).reduce(start).to_matrices()
        if E is not None:
            A, B = np.linalg.solve(E, A), np.linalg.solve(E, B)
        theirs.append(h2_error(full, A, B, C))
        print(f"pyMOR from {name}: {theirs[-1]:.4e}", flush=True)
    print(f"krymor / best of pyMOR: {ours / min(theirs):.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
