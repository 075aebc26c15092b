"""Reduces the large models to 1e-4 and measures the error with SciPy's sparse LU.

python3 benchmarks/large_models.py ../shared/data mpirun -n 2 build/krymor
"""

import sys
from pathlib import Path

import oracle

TOLERANCE = 1e-4
# The model, the frequencies that SciPy checks, and whether those are also the --band.
CASES = [
    ("oberwolfach/rail_79841.mat", (1e-6, 1e2, 13), False),
    ("builtin:convdiff3d:30", (1e1, 3e3, 4), False),
    ("builtin:chain:100000", (1e-2, 1e1, 30), False),
    ("power/bips98_606.mat", (1e-2, 1e3, 200), True),
    ("slicot/MNA_1.mat", (1e6, 1e12, 400), True),
]


def main(data: str, *command: str) -> None:
    print("| Model | Order | Reported error | SciPy's | Factorisations | Seconds |")
    print("|---|---|---|---|---|---|")
    for name, (low, high, count), is_band in CASES:
        model = name if name.startswith("builtin:") else str(Path(data, name))
        band = ["--band", low, high] if is_band else []
        rom, summary = oracle.reduce(list(command), model, "--tol", TOLERANCE, *band)
        full = oracle.load_any(list(command), model)
        frequencies = oracle.grid(low, high, count, *([rom] if count > 20 else []))
        error = oracle.error(full.response(frequencies), rom, frequencies)
        print(
            f"| `{Path(name).name}` | {summary['order']} | {summary['error']['value']:.1e} "
            f"| {error:.1e} | {summary['factorizations']} | {summary['seconds']['reduce']:.1f} |",
            flush=True,
        )
        print("Hankel values:", *summary["hankel_singular_values"][:4], file=sys.stderr)
        if error > TOLERANCE:
            sys.exit(f"{name}: the tolerance is missed")


if __name__ == "__main__":
    main(*sys.argv[1:])
