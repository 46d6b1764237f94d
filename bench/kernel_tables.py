"""Tables of the kernels alone: their rates, what each variant of a method buys, and their needs on a GPU."""

import json
import re
import subprocess
from pathlib import Path
from typing import Any

from measure import print_table

HORIZONS = {"decay": 4, "quadratic_decay": 5, "rotation": 62.83, "double_pendulum": 1, "two_branches": 10}


def cases(build: Path, *arguments: object) -> list[Any]:
    command = [build / "bench/pavior_bench", "--benchmark_format=json", "--benchmark_min_time=0.05", *arguments]
    return list(json.loads(subprocess.check_output(list(map(str, command))))["benchmarks"])


def arithmetic(build: Path) -> None:
    runs = cases(build, "--benchmark_filter=arithmetic", "--benchmark_repetitions=9")
    rates: dict[str, float] = {}
    for run in (run for run in runs if run["run_type"] == "iteration"):
        name = run["name"].split("/")[1]
        rates[name] = max(rates.get(name, 0), run["fma"])
    rows = [(name, f"{rate / 1e9:.1f}", f"{rate / rates['peak']:.0%}") for name, rate in rates.items()]
    print_table(("loop", "10^9 multiply-adds a second", "of peak"), rows)


def variants(build: Path, enclosures: Path) -> None:
    jobs = [item for name, until in HORIZONS.items() for item in (enclosures / f"{name}.toml", until)]
    rows: dict[str, list[str]] = {}
    for run in cases(build, "--benchmark_filter=-arithmetic", *jobs):
        result = f"{run['width']:.4g}" if "width" in run else f"ends at {run['reached']:.2g}"
        milliseconds = float(f"{run['cpu_time'] / 1e6:.2g}")
        rows.setdefault(run["name"].split("/")[1], []).append(f"{result}, {milliseconds:g} ms")
    header = ("method", *(f"`{name}`, t = {until}" for name, until in HORIZONS.items()))
    print_table(header, [(name, *cells) for name, cells in rows.items()])


def gpu(build: Path, jobs: dict[str, Path]) -> None:
    rows = []
    for name, job in jobs.items():
        runs = cases(build, "--benchmark_filter=Taylor, ellipsoid|bracket|no pruning", job, 0.001)
        rows.append((f"`{name}`", *(f"{run['bytes'] / 1024:.1f}" for run in runs)))
    print_table(("KiB of work space a box", "polynomial", "bracket", "taylor"), rows)
    for ptx in build.glob("kernels/ptx/*.ptx"):
        if ".target sm_80" not in ptx.read_text():
            continue
        command = ["ptxas", "-v", "-arch=sm_80", "-o", "/dev/null", str(ptx)]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        rows = []
        for part in report.split("Compiling entry function")[1:]:
            name = re.findall(r"MethodE\d+|contract_boxes|gather_models|Select|Init|Empty|$", part.split("\n")[0])[0]
            stack, registers = re.findall(r"(\d+) bytes stack", part)[0], re.findall(r"(\d+) registers", part)[0]
            spills = [sum(map(int, re.findall(rf"(\d+) bytes spill {kind}", part))) for kind in ("stores", "loads")]
            rows.append((name, registers, stack, *map(str, spills)))
        print_table(("kernel", "registers", "stack bytes", "spill stores, bytes", "spill loads, bytes"), rows)
