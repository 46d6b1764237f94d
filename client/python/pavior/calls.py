"""The commands of the program, as functions.

Each takes a job file, or the job's sections as keywords. Any other keyword is an option of the command, as `gap=0.1`
for `--gap 0.1`. Without `server="host:port"`, the program hosts a server of its own for the call.
"""

import csv
import json
import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .boxes import Floats
from .job import split_job
from .program import OnSnapshot, PaviorWarning, flags, run, warn_of
from .result import Result

JobPath = str | os.PathLike[str] | None


def solve(
    job: JobPath = None, *, out: JobPath = None, progress: bool = True, on_snapshot: OnSnapshot = None, **keywords: Any
) -> Result:
    """Paves the set of parameters that fit. Ctrl-C returns the paving so far, with the status "cancelled".

    `on_snapshot` gets a small valid paving while the search runs, every `snapshots` seconds: 1 unless that is given.

    >>> solve(equations="y' = -k*y", parameters={"k": (0, 5)}, initial={"y": 1}, data=frame, errors={"y": 0.05})
    """
    with tempfile.TemporaryDirectory() as scratch:
        path, options = split_job(job, keywords, Path(scratch))
        folder = Path(scratch, "result") if out is None else Path(out)
        options = {"snapshots": 1 if on_snapshot else None} | options | {"out": folder}
        text, _ = run(["solve", path, "--progress", *flags(options)], progress, True, on_snapshot)
        return Result.load(folder, text)


def fit(job: JobPath = None, *, progress: bool = True, **keywords: Any) -> dict[str, Any]:
    """The best vector, and a proved lower bound on the objective of every other: "status", "best" and "seconds"."""
    with tempfile.TemporaryDirectory() as scratch:
        path, options = split_job(job, keywords, Path(scratch))
        text, _ = run(["fit", path, "--json", "--progress", *flags(options)], progress, stoppable=True)
    answer = dict(json.loads(text))
    for warning in answer["warnings"]:
        warnings.warn(warning, PaviorWarning, stacklevel=2)
    return answer


def residuals(job: JobPath = None, *, at: Mapping[str, float] | None = None, **keywords: Any) -> dict[str, Any]:
    """Proved bounds on the model at each measurement, for one vector: the columns of `pavior residuals`.

    A parameter that `at` leaves out takes its guess. A limit of detection is "measured" as its number.
    """
    values = [f"--at={name}={float(value)!r}" for name, value in (at or {}).items()]
    with tempfile.TemporaryDirectory() as scratch:
        path, options = split_job(job, keywords, Path(scratch))
        text, message = run(["residuals", path, *values, *flags(options)])
    warn_of(message)
    header, *rows = csv.reader(text.splitlines())
    return {
        name: [cell.removeprefix("'") for cell in cells]
        if name in ("experiment", "output")
        else np.array([cell.lstrip("<>") for cell in cells], dtype=float)
        for name, cells in zip(header, zip(*rows, strict=True), strict=True)
    }


def predict(job: JobPath = None, *, outputs: Sequence[str] | str = (), **keywords: Any) -> dict[str, Floats]:
    """Guaranteed bands over the whole set: "t", and for each output an array of rows (lo, hi)."""
    names = [outputs] if isinstance(outputs, str) else outputs
    with tempfile.TemporaryDirectory() as scratch:
        path, options = split_job(job, keywords, Path(scratch))
        text, message = run(["predict", path, *(f"--output={name}" for name in names), *flags(options)])
    warn_of(message)
    header, *rows = csv.reader(text.splitlines())
    table = np.array(rows, dtype=float).reshape(-1, len(header))
    bands = {header[i].removeprefix("'").removesuffix("_lo"): table[:, i : i + 2] for i in range(1, len(header), 2)}
    return {"t": table[:, 0]} | bands


def tightest(job: JobPath = None, **keywords: Any) -> dict[str, Any]:
    """The smallest factor on the error bounds, and the fewest outliers, at which something fits."""
    with tempfile.TemporaryDirectory() as scratch:
        path, options = split_job(job, keywords, Path(scratch))
        text, message = run(["tightest", path, "--json", *flags(options)])
    warn_of(message)
    return dict(json.loads(text))
