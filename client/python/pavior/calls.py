"""The commands of the program, as functions.

Each takes a job file, or the job's sections as keywords. Any other keyword is an option of the command, as `gap=0.1`
for `--gap 0.1`. Without `server="host:port"`, the program hosts a server of its own for the call.
"""

import csv
import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .boxes import Floats
from .job import split_job
from .program import flags, run, warn_of
from .result import Result

JobPath = str | os.PathLike[str] | None


def solve(job: JobPath = None, *, out: JobPath = None, progress: bool = True, **keywords: Any) -> Result:
    """Paves the set of parameters that fit. Ctrl-C returns the paving so far, with the status "cancelled".

    >>> solve(equations="y' = -k*y", parameters={"k": (0, 5)}, initial={"y": 1}, data=frame, errors={"y": 0.05})
    """
    with tempfile.TemporaryDirectory() as scratch:
        path, options = split_job(job, keywords, Path(scratch))
        folder = Path(scratch, "result") if out is None else Path(out)
        text, _ = run(["solve", path, "--progress", *flags(options | {"out": folder})], progress, stoppable=True)
        return Result.load(folder, text)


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
