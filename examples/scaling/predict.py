"""A prediction of Lanczos on more ranks than were measured, from a cost model fitted to a sweep.

    predict.py strong.csv machine.json --unknowns 1e9 --ranks 4096

With r rows a rank and k steps, a run takes

    sweeps      8 r k (k + 7) / (memory bandwidth of a rank)
    products    r k × (seconds a row), which includes the first touch of V and W
    the rest    r k × (seconds a row)
    halos       2 k × (messages × latency + 8 × ghosts / link bandwidth)
    reductions  k × (reductions a step) × log₂(ranks) × (seconds a level)
"""

import argparse
import csv
import json
import math
from dataclasses import dataclass
from pathlib import Path

Run = dict[str, dict[str, str]]


def ghosts(n: float, ranks: int) -> tuple[float, int]:
    """The entries that a rank fetches for a product, and from how many ranks.

    Consecutive rows of the cube are a slab; one thinner than a plane needs both its neighbours in
    z for every row, and a line on each side in y.
    """
    rows, line = n / ranks, n ** (1 / 3)
    if rows >= line**2:
        neighbours = min(ranks - 1, 2)
        return neighbours * line**2, neighbours
    return 2 * rows + 2 * line, 6


@dataclass
class CostModel:
    bandwidth: float
    product: float
    rest: float
    reductions: float
    latency: float
    link: float
    level: float

    def seconds(self, n: float, ranks: int, k: int) -> dict[str, float]:
        rows = n / ranks
        fetched, messages = ghosts(n, ranks)
        return {
            "sweeps": 8 * rows * k * (k + 7) / self.bandwidth,
            "products": rows * k * self.product,
            "the rest": rows * k * self.rest,
            "halos": 2 * k * (messages * self.latency + 8 * fetched / self.link),
            "reductions": k * self.reductions * math.log2(ranks) * self.level,
        }


def size_of(run: Run) -> tuple[float, int, int]:
    total = run["total"]
    return float(total["n"]), int(total["ranks"]), int(total["steps"])


def fit(run: Run, machine: dict[str, float]) -> CostModel:
    """To the run on most ranks, in which they share the memory bus as on a full node."""
    n, ranks, k = size_of(run)
    level = machine["reduction"] / math.log2(machine["ranks"])
    reductions = int(run["total"]["reductions"]) / k
    model = CostModel(1, 1, 1, reductions, machine["latency"], machine["link"], level)
    unit = model.seconds(n, ranks, k)
    total, sweeps, products = (float(run[p]["seconds"]) for p in ("total", "sweeps", "products"))
    model.bandwidth = unit["sweeps"] / sweeps
    model.product = max(products - unit["halos"], 0) / unit["products"]
    model.rest = max(total - sweeps - products - unit["reductions"], 0) / unit["the rest"]
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sweep", type=Path, help="of the workload lanczos")
    parser.add_argument("machine", type=Path, help="what the program machine printed")
    parser.add_argument("--unknowns", type=float, default=1e9)
    parser.add_argument("--ranks", type=int, default=4096)
    parser.add_argument("--latency", type=float, help="seconds, in place of the measured")
    parser.add_argument("--link", type=float, help="bytes a second for one rank, likewise")
    arguments = parser.parse_args()
    machine = json.loads(arguments.machine.read_text())
    runs: dict[int, Run] = {}
    for row in csv.DictReader(arguments.sweep.read_text().splitlines()):
        if row["workload"] != "lanczos":
            parser.error("the cost model is for the workload lanczos")
        if int(row["ranks"]) <= machine["ranks"]:  # more would have shared cores
            runs.setdefault(int(row["ranks"]), {})[row["phase"]] = row
    if not runs:
        parser.error("the sweep has no run on as few ranks as the machine was measured with")

    model = fit(runs[max(runs)], machine)
    print(
        f"Fitted on {max(runs)} ranks: {model.bandwidth / 1e9:.1f} GB/s a rank, "
        f"{model.reductions:.1f} reductions a step"
    )
    for run in runs.values():
        n, ranks, k = size_of(run)
        total, measured = sum(model.seconds(n, ranks, k).values()), float(run["total"]["seconds"])
        print(f"  {ranks} ranks: {total:.2f} s by the model, {measured:.2f} s measured")

    if arguments.latency:
        model.latency, model.level = arguments.latency, max(model.level, arguments.latency)
    model.link = arguments.link or model.link
    parts = model.seconds(arguments.unknowns, arguments.ranks, k)
    total = sum(parts.values())
    print(
        f"PREDICTION for {k} steps, {arguments.unknowns:.0e} unknowns, {arguments.ranks} ranks, "
        f"latency {model.latency * 1e6:.1f} µs, link {model.link / 1e9:.2f} GB/s: {total:.2f} s"
    )
    for name, seconds in parts.items():
        print(f"  {name:<11}{seconds:8.3f} s {seconds / total:5.0%}")
    print("The largest part:", max(parts, key=lambda name: parts[name]))
    print("The first bottleneck to scaling:", max(("halos", "reductions"), key=lambda n: parts[n]))


if __name__ == "__main__":
    main()
