"""Writes keyword arguments out as a job file and its tables, for the program to read."""

import csv
import datetime
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from .program import InputError

SECTIONS = frozenset(
    {"title", "t0", "equations", "parameters", "constants", "initial", "algebraic", "constraints", "derived"}
    | {"data", "errors", "inputs", "doses", "experiments", "search", "steady_state"}
)
DATA_KEYS = frozenset({"time", "time_unit", "predictors"})  # those of [data] that may stand beside a bare table


def columns_of(table: Any) -> dict[str, Any]:
    """Of a DataFrame, a structured array, or a mapping of arrays."""
    if hasattr(table, "reset_index") and any(table.index.names):
        table = table.reset_index()
    names = table.keys() if isinstance(table, Mapping) else getattr(table, "columns", None)
    if isinstance(table, np.ndarray):
        names = table.dtype.names
    if names is None:
        raise InputError("a table needs named columns: a DataFrame, or a dict such as {'t': times, 'y': values}")
    masked = np.ma.MaskedArray
    columns = {str(name): table[name] if isinstance(table[name], masked) else np.asarray(table[name]) for name in names}
    if any(column.ndim != 1 for column in columns.values()) or len(set(map(len, columns.values()))) != 1:
        raise InputError("a table's columns must be one-dimensional, of equal length, and have different names")
    return columns


def cell_text(cell: Any) -> str:
    """A time difference is written in seconds, to the nearest microsecond."""
    if cell is np.ma.masked or str(cell) == "NaT":
        return ""
    if isinstance(cell, np.timedelta64 | datetime.timedelta):
        unit = np.timedelta64(1, "us") if isinstance(cell, np.timedelta64) else datetime.timedelta(microseconds=1)
        return f"{Decimal(round(cell / unit)).scaleb(-6):f} s"
    return str(cell)


class JobWriter:
    def __init__(self, folder: Path) -> None:
        self.folder, self.tables = folder, 0

    def table(self, table: Any) -> str:
        if isinstance(table, str | os.PathLike):
            return os.path.abspath(table)
        self.tables += 1
        path, columns = self.folder / f"table{self.tables}.csv", columns_of(table)
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL)
            writer.writerow(columns)
            for row in zip(*columns.values(), strict=True):
                writer.writerow(map(cell_text, row))
        return path.name

    def plain(self, value: Any) -> Any:
        """A float means the shortest decimal that reads back as it, which is what was typed."""
        if isinstance(value, Mapping):
            return {str(key): self.plain(item) for key, item in value.items() if item is not None}
        if isinstance(value, list | tuple | range | np.ndarray):
            return [self.plain(item) for item in value]
        if isinstance(value, np.timedelta64 | datetime.timedelta):
            return cell_text(value)
        if isinstance(value, np.floating):
            return float(str(value))
        return int(value) if isinstance(value, np.integer) else str(value) if isinstance(value, np.generic) else value

    def with_file(self, section: Mapping[str, Any]) -> dict[str, Any]:
        return {key: self.table(value) if key == "file" else value for key, value in section.items()}

    def sections(self, given: Mapping[str, Any]) -> dict[str, Any]:
        job = {key: value for key, value in given.items() if value is not None}
        if "data" in job:
            data = job["data"]
            described = isinstance(data, Mapping) and ("file" in data or any(map(np.isscalar, data.values())))
            job["data"] = self.with_file(data if described else {"file": data})
        for key in DATA_KEYS & job.keys():
            job["data"] = job.get("data", {}) | {key: job.pop(key)}
        if isinstance(job.get("equations"), list | tuple):
            job["equations"] = "\n".join(job["equations"])
        if "errors" in job:
            job["errors"] = {
                name: self.with_file(b) if isinstance(b, Mapping) else {"abs": b} for name, b in job["errors"].items()
            }
        if "inputs" in job:
            job["inputs"] = {name: self.with_file(keys) for name, keys in job["inputs"].items()}
        if "doses" in job:
            doses = [job["doses"]] if isinstance(job["doses"], Mapping) else job["doses"]
            job["doses"] = [self.with_file(dose) if isinstance(dose, Mapping) else dose for dose in doses]
        if "experiments" in job:
            job["experiments"] = {name: self.sections(keys) for name, keys in job["experiments"].items()}
        return job


def split_job(
    job: str | os.PathLike[str] | None, keywords: Mapping[str, Any], folder: Path
) -> tuple[str, dict[str, Any]]:
    """The job's path, and the keywords that are options of the command."""
    sections = {key: value for key, value in keywords.items() if key in SECTIONS | DATA_KEYS}
    options = {key: value for key, value in keywords.items() if key not in sections}
    if (job is None) == (not sections):
        raise InputError("give either a job file, or its sections as keywords: equations, parameters, data, ...")
    if job is not None:
        return os.path.abspath(job), options
    writer = JobWriter(folder)
    text = tomli_w.dumps(writer.plain(writer.sections(sections)), multiline_strings=True)
    (folder / "job.toml").write_text(text, encoding="utf-8")
    return str(folder / "job.toml"), options
