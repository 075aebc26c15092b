"""Plots the time of each phase, the memory and the messages of sweeps against the ranks.

plot.py strong.csv weak.csv -o scaling.png
"""

import argparse
import csv
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter


def draw(panels: Any, rows: list[dict[str, str]]) -> None:
    def series(phase: str, column: str) -> tuple[list[int], list[float]]:
        chosen = [row for row in rows if row["phase"] == phase and float(row[column]) > 0]
        return [int(row["ranks"]) for row in chosen], [float(row[column]) for row in chosen]

    def ideal(panel: Any, column: str) -> None:
        ranks, values = series("total", column)
        power = 1 if rows[0]["kind"] == "strong" else 0
        wanted = [values[0] * (ranks[0] / count) ** power for count in ranks]
        panel.plot(ranks, wanted, "k--", linewidth=1, label="ideal")

    times, memory, counts = panels
    for phase in dict.fromkeys(row["phase"] for row in rows):
        times.plot(*series(phase, "seconds"), "o-", label=phase)
    ideal(times, "seconds")
    memory.plot(*series("total", "bytes_per_rank"), "o-", label="peak, less an idle run's")
    ideal(memory, "bytes_per_rank")
    for column in ("messages", "reductions"):
        counts.plot(*series("total", column), "o-", label=column)

    ranks, _ = series("total", "seconds")
    for panel, unit in zip(panels, ["seconds", "bytes a rank", "count"], strict=True):
        panel.set(xscale="log", yscale="log", xlabel="ranks", ylabel=unit)
        panel.set_xticks(ranks, map(str, ranks))
        panel.xaxis.set_minor_formatter(NullFormatter())
        panel.legend(fontsize="small")
    times.set_title(f"{rows[0]['kind']} scaling of {rows[0]['workload']}", loc="left")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sweeps", type=Path, nargs="+")
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    figure = Figure(figsize=(12, 3.6 * len(arguments.sweeps)), layout="constrained")
    grid = figure.subplots(len(arguments.sweeps), 3, squeeze=False)
    for panels, path in zip(grid, arguments.sweeps, strict=True):
        draw(panels, list(csv.DictReader(path.read_text().splitlines())))
    figure.savefig(arguments.output)


if __name__ == "__main__":
    main()
