"""CAPD in a plain SIVIA loop: the validated integrator that pavior is measured against. Needs `uj-capdpy`."""

import csv
import itertools
import math
import re
import time
import tomllib
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import capdpy

Box = tuple[tuple[float, float], ...]
Setting = tuple[int, float]  # order and tolerance

SETTINGS = [(3, 1e-3), (4, 1e-3), (4, 1e-5), (6, 1e-3), (6, 1e-5), (6, 1e-8), (10, 1e-5), (10, 1e-8), (16, 1e-8)]
MOST_STEPS = 400


@dataclass
class PeerResult:
    gap: float
    seconds: float
    integrations: int
    share_in_capd: float
    setting: Setting


class Classifier:
    """Integrates a box as a doubleton set with the parameters as states, and stops at the first broken measurement.
    It reads jobs with explicit equations, no definitions or constants, and numbers as initial values."""

    def __init__(self, path: Path) -> None:
        job = tomllib.loads(path.read_text())
        rates = dict(re.findall(r"(\w+)' *= *(.+)", job["equations"]))
        # CAPD's parser looks for names inside other names, so each gets one of equal length.
        short = {name: f"v{i:02}" for i, name in enumerate([*rates, *job["parameters"]])}
        field = [re.sub(r"[A-Za-z_]\w*", lambda m: short[m[0]], rate).replace(" ", "") for rate in rates.values()]
        field += ["0"] * len(job["parameters"])
        self.field = capdpy.IMap(f"var:{','.join(short.values())};fun:{','.join(field)};")
        self.prior: Box = tuple((float(lo), float(hi)) for lo, hi in job["parameters"].values())
        self.initial = [capdpy.Interval(job["initial"][name]) for name in rates]
        self.rows = []
        for row in csv.DictReader((path.parent / job["data"]["file"]).read_text().splitlines()):
            bounds = [(list(rates).index(name), float(row[name]), e["abs"]) for name, e in job["errors"].items()]
            self.rows.append((float(row["t"]), bounds))
        self.hopeless = 100 * max(abs(value) for _, bounds in self.rows for _, value, _ in bounds)
        self.seconds_in_capd = 0.0
        self.use(SETTINGS[0])

    def use(self, setting: Setting) -> None:
        self.setting = setting
        self.solver = capdpy.IOdeSolver(self.field, setting[0])
        self.solver.setAbsoluteTolerance(setting[1])
        self.solver.setRelativeTolerance(setting[1])
        self.flow = capdpy.ITimeMap(self.solver)
        self.flow.stopAfterStep(True)

    def advance(self, state: Any, until: float) -> Any:
        for _ in range(MOST_STEPS):
            start = time.process_time()
            try:
                box = self.flow(capdpy.Interval(until), state)
            finally:
                self.seconds_in_capd += time.process_time() - start
            if self.flow.completed():
                return box
            if capdpy.maxDiam(box).rightBound() > self.hopeless:
                break
        raise RuntimeError("the enclosure broke down")

    def classify(self, box: Box) -> str:
        start = capdpy.IVector(self.initial + [capdpy.Interval(*side) for side in box])
        state, verdict = capdpy.C0Rect2Set(start), "inner"
        try:
            for t, bounds in self.rows:
                now = self.advance(state, t) if t > 0 else start
                for i, value, bound in bounds:
                    lo, hi = now[i].leftBound(), now[i].rightBound()
                    if lo > value + bound or hi < value - bound:
                        return "outside"
                    if not value - bound <= lo <= hi <= value + bound:
                        verdict = "boundary"
        except (RuntimeError, ValueError, capdpy.IntervalError):
            self.use(self.setting)
            return "boundary"
        return verdict

    def tune(self, sample: list[Box]) -> None:
        """Picks the setting with the least time, counting four more integrations for each box left undecided."""
        spent, costs = self.seconds_in_capd, {}
        for setting in SETTINGS:
            self.use(setting)
            start = time.process_time()
            undecided = sum(self.classify(box) == "boundary" for box in sample)
            costs[setting] = (time.process_time() - start, undecided / len(sample))
        careful = sorted(seconds for seconds, _ in costs.values())[len(costs) // 2]
        self.use(min(costs, key=lambda setting: costs[setting][0] + 4 * careful * costs[setting][1]))
        self.seconds_in_capd = spent


def halves(box: Box, axis: int) -> list[Box]:
    lo, hi = box[axis]
    return [(*box[:axis], side, *box[axis + 1 :]) for side in ((lo, (lo + hi) / 2), ((lo + hi) / 2, hi))]


def sivia(path: Path, budget: float, goal: float) -> PeerResult:
    """Breadth first, until the gap is `goal` or `budget` seconds of CPU time are spent. Tuning is not charged."""
    classifier = Classifier(path)
    queue = deque([(0, classifier.prior)])
    inner, boundary, seconds, integrations, tuned_at = 0.0, 1.0, 0.0, 0, 3
    while queue and seconds < budget and boundary > goal * (inner + boundary):
        if queue[0][0] >= tuned_at + 3:
            tuned_at = queue[0][0]
            classifier.tune([box for _, box in itertools.islice(queue, 0, None, len(queue) // 24 + 1)])
        start = time.process_time()
        depth, box = queue.popleft()
        verdict, volume = classifier.classify(box), math.ldexp(1, -depth)
        if verdict == "boundary":
            queue.extend((depth + 1, half) for half in halves(box, depth % len(box)))
        else:
            boundary -= volume
            inner += volume if verdict == "inner" else 0
        integrations += 1
        seconds += time.process_time() - start
    share = classifier.seconds_in_capd / seconds
    return PeerResult(boundary / (inner + boundary), seconds, integrations, share, classifier.setting)
