"""`pavior import` as a function."""

import os
from pathlib import Path

from .program import run, warn_of


def import_job(source: str | os.PathLike[str], out: str | os.PathLike[str]) -> Path:
    """Writes a job for an SBML model or a PEtab problem into the folder `out`, and returns the job file's path.

    >>> solve(import_job("problem.yaml", "imported"))
    """
    _, messages = run(["import", os.path.abspath(source), f"--out={os.fspath(out)}"])
    warn_of(messages)
    return Path(out, "job.toml")
