"""Imports problems of the PEtab benchmark collection, checks them against libroadrunner, and fits them."""

import argparse
import csv
import json
import math
import re
import subprocess
import tarfile
import tempfile
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import roadrunner
from measure import print_table

ROOT = Path(__file__).resolve().parents[1]
REST = 1e7  # a time by which each of these models has come to rest
Row = dict[str, str]


def table_of(problem: Path, key: str) -> list[Row]:
    (name,) = re.findall(rf"{key}_files?:[\s-]*(\S+)", problem.read_text())
    return list(csv.DictReader((problem.parent / name).read_text().splitlines(), delimiter="\t"))


def simulator(problem: Path, values: dict[str, float]) -> Any:
    def with_value(tag: re.Match[str]) -> str:
        if tag[1] not in values:
            return tag[0]
        return re.sub(r' (value|initialConcentration)="[^"]*"', rf' \1="{values[tag[1]]!r}"', tag[0])

    text = next(problem.parent.glob("*.xml")).read_text()
    model = roadrunner.RoadRunner(re.sub(r'<(?:parameter|species)\b[^>]* id="(\w+)"[^>]*>', with_value, text))
    model.integrator.relative_tolerance, model.integrator.absolute_tolerance = 1e-12, 1e-20
    model.integrator.maximum_num_steps = 1_000_000
    return model


def reference(problem: Path) -> Iterator[tuple[Row, float]]:
    """Each measurement of a problem in PEtab 1, with its simulation at the nominal values."""
    nominal = {row["parameterId"]: float(row["nominalValue"]) for row in table_of(problem, "parameter")}
    formulas = {row["observableId"]: row["observableFormula"] for row in table_of(problem, "observable")}

    def value(cell: str) -> float:
        return nominal[cell] if cell in nominal else float(cell)

    conditions = {
        row["conditionId"]: nominal | {key: value(cell) for key, cell in row.items() if not key.startswith("condition")}
        for row in table_of(problem, "condition")
    }
    experiments = defaultdict(list)
    for row in table_of(problem, "measurement"):
        experiments[row.get("preequilibrationConditionId"), row["simulationConditionId"]].append(row)
    for (before, condition), rows in experiments.items():
        model, now = simulator(problem, conditions[condition]), 0.0
        species = model.model.getFloatingSpeciesIds()
        if before:
            resting = simulator(problem, conditions[before])
            resting.simulate(0, REST, 2)
            model.model.setFloatingSpeciesAmounts(resting.model.getFloatingSpeciesAmounts())
        for row in sorted(rows, key=lambda row: float(row["time"])):
            if float(row["time"]) > now:
                model.simulate(now, now := float(row["time"]), 2)
            names = nominal | {name: model[name] for name in model.model.getGlobalParameterIds()}
            names |= {name: model[f"[{name}]"] for name in species}
            for n, cell in enumerate(filter(None, row.get("observableParameters", "").split(";")), 1):
                names[f"observableParameter{n}_{row['observableId']}"] = value(cell)
            yield row, eval(formulas[row["observableId"]].replace("^", "**"), {"__builtins__": {}}, names)


def middle(row: Row) -> float:
    return (float(row["model_lo"]) + float(row["model_hi"])) / 2


def disagreement(problem: Path, residuals: list[Row]) -> float:
    """The largest difference, as a share of its observable's largest value."""
    ours = {(row["experiment"], row["output"], float(row["t"])): middle(row) for row in residuals}
    differences, sizes = defaultdict(list), defaultdict(list)
    for row, theirs in reference(problem):
        name, experiment = row["observableId"], row["simulationConditionId"] if residuals[0]["experiment"] else ""
        differences[name].append(abs(ours[experiment, name, float(row["time"])] - theirs))
        sizes[name].append(abs(theirs))
    return max(max(differences[name]) / max(sizes[name]) for name in sizes)


def objective(job: Path, residuals: list[Row]) -> float:
    """As `pavior fit` defines it, for jobs whose deviations are all known or all estimated."""
    sections = tomllib.loads(job.read_text())
    squares = defaultdict(list)
    for name, experiment in sections.get("experiments", {"": sections}).items():
        data = list(csv.DictReader((job.parent / experiment["data"]["file"]).read_text().splitlines()))
        for output, noise in experiment["errors"].items():
            rows = [row for row in residuals if (row["experiment"], row["output"]) == (name, output)]
            scale = math.log if noise.get("scale") == "log" else float
            estimated = isinstance(noise.get("sd"), str)
            for row, line in zip(rows, (line for line in data if line[output]), strict=True):
                sd = float(line[noise["sd_column"]]) if "sd_column" in noise else 1 if estimated else noise["sd"]
                residual = scale(middle(row)) - scale(float(row["measured"]))
                squares[noise["sd"] if estimated else ""].append((residual / sd) ** 2)
    if len(squares) == 1:
        return math.fsum(*squares.values())
    return math.fsum(len(terms) * math.log(sum(terms) / len(terms)) for terms in squares.values())


def rows(program: Path, problems: list[Path], seconds: float, guesses: bool) -> Iterator[tuple[str, ...]]:
    def run(*arguments: object) -> str:
        return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True).stdout

    for problem in problems:
        job = problem.parent / "imported/job.toml"
        run("import", problem, "--out", job.parent)
        residuals = list(csv.DictReader(run("residuals", job).splitlines()))
        if not guesses:
            job.write_text(re.sub(r", guess = \S+", "", job.read_text()))
        fit = json.loads(run("fit", job, "--json", "--threads", 1, "--time-limit", seconds) or "{}") if seconds else {}
        lower, upper = (
            f"{end:.6g}" if end is not None else "none" for end in (fit.get("best") or {}).get("objective", [None] * 2)
        )
        yield (
            problem.parent.name.partition("_")[0],
            str(len(tomllib.loads(job.read_text())["parameters"])),
            f"{disagreement(problem, residuals):.0e}",
            f"{objective(job, residuals):.6g}",
            *(upper, lower, f"{fit.get('status', 'not run')}, {fit.get('seconds', 0):.1f} s"),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the beginnings of some problems' names; default: all")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    parser.add_argument("--seconds", type=float, default=60, help="for each fit; 0 for none")
    parser.add_argument("--no-guesses", action="store_true", help="fit without starting from the nominal values")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(options.shared / "suites/petab-benchmarks.tar.xz") as archive,
    ):
        archive.extractall(folder)
        problems = [
            p for p in sorted(Path(folder).glob("*/*/*.yaml")) if p.parent.name.startswith(tuple(options.names) or "")
        ]
        header = (
            "problem",
            "parameters",
            "against libroadrunner",
            "nominal objective",
            "fit",
            "proved lower bound",
            "status",
        )
        print_table(header, rows(options.build / "pavior", problems, options.seconds, not options.no_guesses))


if __name__ == "__main__":
    main()
