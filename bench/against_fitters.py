"""Pavior beside a global solver and a least-squares library, one core each, on NIST's regressions."""

import contextlib
import importlib.util
import json
import math
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from measure import Pavior, print_table
from regression import Regression

HEADER = ("problem", "parameters", "`fit`", "SCIP", "SCIP over `fit`", "`solve`", "lmfit", "`solve` over lmfit")
MOST_PARAMETERS, STARTS, TOLERANCE = 5, 20, 1e-3


def is_installed() -> bool:
    return all(importlib.util.find_spec(name) is not None for name in ("pyscipopt", "lmfit"))


def scip_proof(job: Regression, least: float, budget: float) -> float | None:
    """The seconds in which it proves the minimum. Its tolerances are absolute, so the residuals are scaled for it."""
    import pyscipopt

    def either(on_numbers: Callable[[float], float], on_variables: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda x: on_numbers(x) if isinstance(x, float) else on_variables(x)

    exp, log = either(math.exp, pyscipopt.exp), either(math.log, pyscipopt.log)

    def power(base: Any, exponent: Any) -> Any:
        return base**exponent if isinstance(exponent, int | float) else exp(exponent * log(base))

    model, unit = pyscipopt.Model(), math.sqrt(least / len(job.rows))
    model.hideOutput()
    model.setParams({"limits/time": budget, "limits/gap": TOLERANCE, "timing/clocktype": 1})
    parameters = {name: model.addVar(lb=lo, ub=hi) for name, (lo, hi) in job.priors.items()}
    residuals, total = [model.addVar(lb=None) for _ in job.rows], model.addVar()
    for row, residual in zip(job.rows, residuals, strict=True):
        model.addCons(job.residual(parameters | row, {"exp": exp, "log": log, "power": power}) * (1 / unit) == residual)
    model.addCons(pyscipopt.quicksum(r * r for r in residuals) <= total)
    model.setObjective(total)
    with contextlib.suppress(Exception):  # numerical trouble, which counts as no proof
        model.optimize()
    proved = model.getStatus() in ("optimal", "gaplimit") and abs(model.getObjVal() / len(job.rows) - 1) < 2 * TOLERANCE
    return float(model.getSolvingTime()) if proved else None


def lmfit_intervals(job: Regression) -> tuple[float, dict[str, tuple[float, float]] | None]:
    """The seconds for a multi-start fit and its 95% profile intervals, and those."""
    import lmfit
    import numpy as np

    columns = {name: np.array([row[name] for row in job.rows]) for name in job.rows[0]}
    functions: dict[str, Callable[..., Any]] = {"exp": np.exp, "log": np.log, "power": np.power}
    random, start, fits = np.random.default_rng(1), time.process_time(), []

    def residuals(parameters: Any) -> Any:
        return np.nan_to_num(job.residual(parameters.valuesdict() | columns, functions), nan=1e50).clip(-1e50, 1e50)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(STARTS):
            parameters = lmfit.Parameters()
            for name, (lo, hi) in job.priors.items():
                parameters.add(name, lo * (hi / lo) ** random.random() if lo * hi > 0 else random.uniform(lo, hi))
                parameters[name].set(min=lo, max=hi)
            minimizer = lmfit.Minimizer(residuals, parameters)
            fits.append((minimizer, minimizer.leastsq(max_nfev=2000)))
        try:
            found = lmfit.conf_interval(*min(fits, key=lambda fit: fit[1].chisqr), sigmas=[0.95])
        except (lmfit.minimizer.MinimizerException, ValueError):
            return time.process_time() - start, None
    return time.process_time() - start, {name: (ends[0][1], ends[-1][1]) for name, ends in found.items()}


def reaches(intervals: dict[str, tuple[float, float]] | None, fitted: dict[str, list[float]]) -> bool:
    """Whether they hold the vectors that are proved to fit, but for 5% of a range at each end."""
    return intervals is not None and all(
        intervals[name][0] <= lo + (hi - lo) / 20 and hi - (hi - lo) / 20 <= intervals[name][1]
        for name, (lo, hi) in fitted.items()
    )


def rows(pavior: Pavior, folder: Path, budget: float) -> Iterator[tuple[object, ...]]:
    def seconds(value: float | None) -> str:
        return f"over {budget:g} s" if value is None else f"{value:.2f} s"

    for path in sorted(folder.glob("*/job.toml")):
        job = Regression(path)
        if len(job.priors) > MOST_PARAMETERS:
            continue
        runs = [
            pavior.run(verb, path, "--json", "--threads", 1, "--time-limit", 4 * budget) for verb in ("fit", "solve")
        ]
        fit, solve = (run.cpu if run.summary["status"] == "converged" and run.cpu <= budget else None for run in runs)
        scip = scip_proof(job, json.loads((path.parent / "certified.json").read_text())["sum_of_squares"], budget)
        local, intervals = lmfit_intervals(job)
        missed = "" if reaches(intervals, runs[1].summary["inner_hull"] or {}) else ", misses fits"
        yield (
            f"`{path.parent.name}`",
            len(job.priors),
            seconds(fit),
            seconds(scip),
            f"{'' if scip else 'over '}{(scip or budget) / fit:.0f}" if fit else "",
            seconds(solve),
            seconds(local) + missed,
            f"{solve / local:.1f}" if solve else "",
        )


def report(pavior: Pavior, folder: Path, budget: float) -> None:
    print_table(HEADER, rows(pavior, folder, budget))
