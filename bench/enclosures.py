"""`pavior enclose` on the papers' examples, beside the spread of simulated solutions."""

import csv
import itertools
import random
import tomllib
from pathlib import Path

from measure import Pavior, print_table

# The job, the horizon, the columns to report (all if none), and further options.
CASES: list[tuple[str, float, list[str], list[object]]] = [
    ("decay", 4, [], []),
    ("quadratic_decay", 5, [], []),
    ("stiff", 3, [], []),
    ("rotation", 628.3, [], ["--pieces", 1]),
    ("two_branches", 10, ["y"], []),
    ("double_pendulum", 2, [], ["--pieces", 1]),
    ("double_pendulum", 5, [], []),
    ("microalgae", 10, ["S1", "X1", "S2", "X2", "S3", "X3", "N", "C", "h", "PCO2"], []),
    ("friction_1", 10, ["x", "v"], []),
    ("friction_2", 2, ["v"], []),
    ("thermal13_wide", 500, ["x12"], []),
]


def last_row(table: str) -> dict[str, float]:
    return {name: float(cell) for name, cell in list(csv.DictReader(table.splitlines()))[-1].items()}


def samples(job: Path) -> list[dict[str, float]]:
    """Corners, and points inside. Of many ranges, the first three vary freely and the rest together."""
    spec = tomllib.loads(job.read_text())
    sections = [spec.get(name, {}) for name in ("parameters", "constants", "initial")]
    ranges = {name: value for section in sections for name, value in section.items() if isinstance(value, list)}
    free, generator = min(len(ranges), 3), random.Random(1)
    shares: list[tuple[float, ...]] = list(itertools.product((0, 1), repeat=free))
    shares += [tuple(generator.random() for _ in range(free)) for _ in range(40 if free == 1 else 4 * free)]
    return [
        {name: lo + (hi - lo) * share[min(i, free - 1)] for i, (name, (lo, hi)) in enumerate(ranges.items())}
        for share in shares
    ]


def row(pavior: Pavior, job: Path, until: float, columns: list[str], options: list[object]) -> tuple[str, ...]:
    runs = [pavior.run("enclose", job, "--until", until, *options) for _ in range(pavior.repeats)]
    bounds, label = last_row(runs[0].output), f"`{job.stem}`, t = {until}" + (", one piece" if options else "")
    if bounds["t"] != until:
        return label, "breaks down", "", ""
    points = [[f"--at={name}={value:.12g}" for name, value in point.items()] for point in samples(job)]
    ends = [last_row(pavior.run("simulate", job, *at, "--until", until, "--every", until).output) for at in points]
    widths, ratios = [], []
    for name in columns or [name[:-3] for name in bounds if name.endswith("_lo")]:
        lo, hi = min(end[name] for end in ends), max(end[name] for end in ends)
        slack = 1e-6 * max(-lo, hi) + 1e-8  # simulations carry no proof
        if not bounds[f"{name}_lo"] - slack <= lo <= hi <= bounds[f"{name}_hi"] + slack:
            raise RuntimeError(f"{label}: a simulation of {name} is outside the bounds")
        widths.append(bounds[f"{name}_hi"] - bounds[f"{name}_lo"])
        ratios += [widths[-1] / (hi - lo)] if hi - lo > slack else []
    return label, f"{max(widths):.3g}", f"{max(ratios):.6g}" if ratios else "", f"{min(r.wall for r in runs):.2f} s"


def report(pavior: Pavior, folder: Path) -> None:
    rows = (row(pavior, folder / f"{case[0]}.toml", *case[1:]) for case in CASES)
    print_table(("job", "largest width", "largest width over simulated spread", "time"), rows)
