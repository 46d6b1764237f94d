"""Priors of many decades: pavior's proved ranges beside SciPy's multi-start fit with profiles."""

import importlib.util
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import Pavior, print_table

STARTS = 20
DECADES = 2.5  # of each prior, on either side of a place near the truth


@dataclass
class Model:
    """Its last state is measured. `rates` takes the time, the states and the parameters."""

    equations: str
    rates: Callable[..., Sequence[float]]
    initial: dict[str, float]
    truth: dict[str, float]
    until: float
    bound: float

    def prior(self, name: str) -> tuple[float, float]:
        centre = round(math.log10(self.truth[name]) + 0.7)
        return centre - DECADES, centre + DECADES


MODELS = {
    "chain": Model(
        "A' = -k1*A\nB' = k1*A - (k2 + k3)*B\nC' = k2*B",
        lambda t, x, k1, k2, k3: (-k1 * x[0], k1 * x[0] - (k2 + k3) * x[1], k2 * x[1]),
        {"A": 10, "B": 0, "C": 0},
        {"k1": 0.4, "k2": 1.1, "k3": 0.3},
        12,
        0.1,
    ),
    "saturation": Model(
        "S' = -V*S/(K + S)",
        lambda t, x, v, k: (-v * x[0] / (k + x[0]),),
        {"S": 20},
        {"V": 3, "K": 6},
        16,
        0.2,
    ),
    "outbreak": Model(
        "S' = -b*S*I\nI' = b*S*I - g*I",
        lambda t, x, b, g: (-b * x[0] * x[1], (b * x[0] - g) * x[1]),
        {"S": 5000, "I": 2},
        {"b": 2e-4, "g": 0.3},
        28,
        40,
    ),
    "cooling": Model(
        "T' = k*(room - T) + q*exp(-t/4)",
        lambda t, x, k, room, q: (k * (room - x[0]) + q * math.exp(-t / 4),),
        {"T": 5},
        {"k": 0.8, "room": 20, "q": 30},
        16,
        0.4,
    ),
}


def is_installed() -> bool:
    return importlib.util.find_spec("scipy") is not None


def solution(model: Model, vector: Sequence[float], times: Any) -> Any:
    integrate = importlib.import_module("scipy.integrate")
    start = list(model.initial.values())
    run = integrate.solve_ivp(
        model.rates, (0, model.until), start, "LSODA", times, args=tuple(vector), rtol=1e-8, atol=1e-10
    )
    return run.y[-1] if run.success else times * 0 + 1e6


def write_job(model: Model, folder: Path, times: Any, values: Any) -> Path:
    output = list(model.initial)[-1]
    folder.mkdir()
    rows = "".join(f"{t},{value}\n" for t, value in zip(times, values, strict=True))
    (folder / "data.csv").write_text(f"t,{output}\n{rows}")
    lines = [
        f'equations = """\n{model.equations}\n"""',
        'data.file = "data.csv"',
        f"errors.{output}.abs = {model.bound}",
    ]
    lines += [f"initial.{name} = {value}" for name, value in model.initial.items()]
    for name in model.truth:
        lo, hi = (f"{10**end:.3g}" for end in model.prior(name))
        lines.append(f'parameters.{name} = {{ range = [{lo}, {hi}], scale = "log" }}')
    (folder / "job.toml").write_text("\n".join(lines) + "\n")
    return folder / "job.toml"


def scipy_ranges(model: Model, times: Any, values: Any) -> list[tuple[float, float]]:
    """In decades. The best of several least-squares fits is pushed to each end while it meets the bounds."""
    np, optimize = importlib.import_module("numpy"), importlib.import_module("scipy.optimize")
    lo, hi = np.array([model.prior(name) for name in model.truth]).T

    def residuals(v: Any) -> Any:
        return (solution(model, 10**v, times) - values) / model.bound

    starts = np.random.default_rng(1).uniform(lo, hi, (STARTS, len(lo)))
    fits = (optimize.least_squares(residuals, v, bounds=(lo, hi), diff_step=1e-5, max_nfev=60) for v in starts)
    best = min(fits, key=lambda fit: fit.cost).x
    within = {"type": "ineq", "fun": lambda v: 1 - residuals(v) ** 2}

    def end(axis: int, sign: int) -> float:
        options = {"method": "SLSQP", "bounds": list(zip(lo, hi, strict=True)), "options": {"eps": 1e-5, "ftol": 1e-4}}
        pushed = optimize.minimize(lambda v: -sign * v[axis], best, constraints=within, **options).x
        return float((pushed if abs(residuals(pushed)).max() < 1.01 else best)[axis])

    return [(end(axis, -1), end(axis, 1)) for axis in range(len(lo))]


def own_rows(pavior: Pavior, folder: Path, seconds: float) -> Iterator[tuple[str, ...]]:
    np = importlib.import_module("numpy")
    for name, model in MODELS.items():
        times = np.linspace(0, model.until, 17)[1:]
        errors = np.random.default_rng(2).uniform(-0.6, 0.6, len(times)) * model.bound
        values = np.round(solution(model, list(model.truth.values()), times) + errors, 4)
        run = pavior.solve_once(write_job(model, folder / name, times, values), "--threads", 1, "--time-limit", seconds)
        began = time.process_time()
        ranges = scipy_ranges(model, times, values)
        other = time.process_time() - began
        proved = [math.log10(hi / lo) for lo, hi in (run.summary["inner_hull"] or {}).values()]
        share = min(((hi - lo) / span for (lo, hi), span in zip(ranges, proved, strict=False)), default=0)
        yield (
            f"`{name}`",
            run.summary["status"],
            f"{run.cpu:.2f} s",
            f"{other:.2f} s",
            f"{run.cpu / other:.2f}",
            f"{share:.2f}",
        )


def shared_rows(pavior: Pavior, shared: Path, seconds: float) -> Iterator[tuple[str, ...]]:
    for job in sorted(shared.glob("wide/*/job.toml")):
        run = pavior.solve_once(job, "--time-limit", seconds)
        open_share = f"{run.summary['standing']['open_share']:.1g}"
        yield (
            f"`{job.parent.name}`",
            run.summary["status"],
            f"{run.seconds:.2f} s",
            open_share,
            f"{run.peak_mib:.0f} MiB",
        )


def report_own(pavior: Pavior, folder: Path, seconds: float) -> None:
    header = ("job", "status", "pavior", "SciPy", "ratio", "SciPy's least share of a proved range")
    print_table(header, own_rows(pavior, folder, seconds))


def report_shared(pavior: Pavior, shared: Path, seconds: float) -> None:
    print_table(
        ("job", "status", "time", "share of the prior open", "peak memory"), shared_rows(pavior, shared, seconds)
    )
