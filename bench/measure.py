"""Runs pavior and reads what it reports."""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any


@dataclass
class Run:
    output: str
    wall: float
    peak_mib: float
    cpu: float  # seconds, of the whole command

    @property
    def summary(self) -> Any:
        return json.loads(self.output)

    @property
    def seconds(self) -> float:
        return float(self.summary["seconds"])

    @property
    def boxes(self) -> int:
        return int(self.summary["inner"]["boxes"] + self.summary["boundary"]["boxes"])


@dataclass
class Pavior:
    program: Path
    repeats: int

    def run(self, *arguments: object, quiet: bool = False) -> Run:
        start, errors = time.perf_counter(), subprocess.DEVNULL if quiet else None
        command = [str(self.program), *map(str, arguments)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as process:
            assert process.stdout is not None
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 3):
            raise RuntimeError(f"pavior {' '.join(map(str, arguments))} exited with {process.returncode}")
        return Run(output, time.perf_counter() - start, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)

    def solve_once(self, job: Path, *options: object) -> Run:
        return self.run("solve", job, "--json", *options)

    def compare(self, *cases: Sequence[Any]) -> list[Run]:
        """The best times of each case (a job, then options). They take turns, so that a busy spell hits all alike."""
        rounds = [[self.solve_once(*case) for case in cases] for _ in range(self.repeats)]
        return [
            replace(min(runs, key=lambda run: run.seconds), wall=min(run.wall for run in runs))
            for runs in zip(*rounds, strict=True)
        ]

    def on_one_core(self, *cases: Sequence[Any]) -> list[float]:
        """The mean processor time of each case. They share a core, which the system hands round every few
        milliseconds, and repeat until all have run. So even a short busy spell hits all alike."""
        core, times = min(os.sched_getaffinity(0)), [list[float]() for _ in cases]

        def repeat(case: Sequence[Any], own: list[float]) -> None:
            os.sched_setaffinity(0, {core})  # of this thread, and what it starts
            try:
                while not all(times):
                    own.append(self.solve_once(*case).cpu)
            except Exception:
                own.append(0)  # so that the others end
                raise

        with ThreadPoolExecutor(len(cases)) as pool:
            list(pool.map(repeat, cases, times))
        return [statistics.mean(own) for own in times]

    def solve(self, job: Path, *options: object) -> Run:
        return self.compare((job, *options))[0]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
