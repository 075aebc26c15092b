"""Prints the table of errors in docs/methods.md, and fails if a model is unstable.

python3 benchmarks/method_table.py build/krymor ../shared/data [METHOD]...
"""

import sys
from pathlib import Path

import oracle

METHODS = ["lanczos", "arnoldi", "dual-arnoldi", "rational", "irka", "modal", "auto"]
ORDERS = [10, 20, 30, 40, 60]
MODELS = {
    "slicot/CDplayer": (1e-1, 1e6),
    "slicot/iss": (1e-2, 1e3),
    "oberwolfach/rail_20209": (1e-7, 1e3),
}


def main(program: str, data: str, *only: str) -> None:
    print("| Model | Method | " + " | ".join(map(str, ORDERS)) + " |")
    print("|---|---|" + "---|" * len(ORDERS))
    for name, (low, high) in MODELS.items():
        path = Path(data, name + ".mat")
        full = oracle.load(path)
        small = full.A.shape[0] < 1000
        frequencies = oracle.grid(low, high, 400, full) if small else oracle.grid(low, high, 41)
        response = full.response(frequencies)
        for method in only or METHODS:
            cells = []
            for order in ORDERS:
                options = ["--method", method, "--order", order, "--error-samples", 0]
                rom, summary = oracle.reduce([program], path, *options)
                if not rom.is_stable():
                    sys.exit(f"{name}, {method}, {order}: unstable")
                states = "" if summary["order"] == order else f" ({summary['order']})"
                cells.append(f"{oracle.error(response, rom, frequencies):.1e}{states}")
            label = path.stem if method == METHODS[0] else ""
            print(f"| {label} | `{method}` | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
