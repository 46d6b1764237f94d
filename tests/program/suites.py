"""Imports the cases of the SBML and PEtab test suites, and compares what the jobs give with the published results.

scripts/suites runs them all; import_test.py runs a slice.
"""

import argparse
import csv
import math
import os
import re
import sys
import tarfile
import tempfile
import tomllib
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from harness import ROOT, pavior

SUITES = Path(os.environ.get("PAVIOR_SHARED", ROOT.parent / "shared")) / "suites"


class Refused(Exception):
    pass


class Wrong(Exception):
    pass


def unpack(name, folder):
    with tarfile.open(SUITES / f"{name}.tar.xz") as archive:
        archive.extractall(folder)
    return Path(folder, name)


def rows_of(text, delimiter=","):
    return list(csv.DictReader(text.splitlines(), delimiter=delimiter))


def imported(source, folder):
    run = pavior("import", source, "--out", folder)
    if run.returncode == 2 and not folder.exists() and re.match(r".*:\d+(:\d+)?: ", run.stderr):
        raise Refused(run.stderr.splitlines()[0].replace(f"{source.parent}/", ""))
    if run.returncode != 0:
        raise Wrong(run.stderr.strip())
    return folder / "job.toml"


def table(*arguments):
    run = pavior(*arguments)
    if run.returncode != 0:
        raise Wrong(run.stderr.strip())
    return run.stdout


def sbml_outputs(model, job, settings):
    """The suite asks for amounts or concentrations, whichever the identifier means."""
    renamed = dict(re.findall(r"'(\w+)' has a fixed meaning in a job, so it is called '(\w+)'", job.read_text()))
    tree = ElementTree.parse(model)
    species = {s.get("id"): s for s in tree.iterfind(".//{*}species")}
    compartments = tree.iterfind(".//{*}compartment")
    points = {c.get("id") for c in compartments if c.get("spatialDimensions") == "0" and c.get("size") is None}
    for name in settings["variables"]:
        output = renamed.get(name, name)
        if name in species and (home := species[name].get("compartment")) not in points:
            is_amount = species[name].get("hasOnlySubstanceUnits") == "true"
            if name in settings["concentration" if is_amount else "amount"]:
                output += "*/"[is_amount] + renamed.get(home, home)
        yield f"--output={output}"


def check_sbml(case, folder):
    model = max(case.glob("*-sbml-l*.xml"))
    lines = re.findall(r"^(\w+):(.*)", (case / f"{case.name}-settings.txt").read_text(), re.MULTILINE)
    settings = {key: value.replace(",", " ").split() for key, value in lines}
    duration, steps, absolute, relative = (
        float(settings[key][0]) for key in ("duration", "steps", "absolute", "relative")
    )
    job = imported(model, folder)
    times = ("--until", settings["duration"][0], "--every", f"{duration / steps:.15g}")
    found = list(csv.reader(table("simulate", job, *times, *sbml_outputs(model, job, settings)).splitlines()))[1:]
    expected = list(csv.reader((case / f"{case.name}-results.csv").read_text().strip().splitlines()))[1:]
    if len(found) < len(expected):
        raise Wrong(f"{len(found)} rows for {len(expected)}")
    for ours, theirs in zip(found, expected, strict=False):
        for name, a, b in zip(["time", *settings["variables"]], ours, theirs, strict=True):
            if not abs(float(a) - float(b)) <= absolute + relative * abs(float(b)):
                raise Wrong(f"{name} is {a} for {b} at t = {ours[0]}")


def residuals(job):
    rows = rows_of(table("residuals", job))
    return [row | {"model": (float(row["model_lo"]) + float(row["model_hi"])) / 2} for row in rows]


def match_simulations(rows, measurements, simulations, close):
    """Each published simulation must be that of a row of its own, of the same observable, time, value and condition."""
    left = list(rows)
    for measured, simulated in zip(measurements, simulations, strict=True):
        condition = measured.get("simulationConditionId") or measured.get("experimentId") or ""
        candidates = [
            row
            for row in left
            if re.fullmatch(rf"(steady\()?{measured['observableId']}(_\w*)?\)?", row["output"])
            and row["experiment"] in ("", condition)
            and float(measured["time"]) in (float(row["t"]), math.inf)
            and float(row["measured"]) == float(measured["measurement"])
        ]
        row = next((row for row in candidates if close(row["model"], simulated)), None)
        if row is None:
            found = [row["model"] for row in candidates]
            raise Wrong(f"{measured['observableId']} is {found} for {simulated} at t = {measured['time']}")
        left.remove(row)
    if left:
        raise Wrong(f"{len(left)} rows too many")


def chi_square(job, rows, nominal):
    """With the deviations that the job states; one that it estimates takes its nominal value."""
    sections = tomllib.loads(job.read_text())
    total = 0.0
    for name, experiment in sections.get("experiments", {"": sections}).items():
        data = rows_of((job.parent / experiment["data"]["file"]).read_text())
        for output, noise in experiment["errors"].items():
            own = sorted(
                (r for r in rows if (r["experiment"], r["output"]) == (name, output)), key=lambda r: float(r["t"])
            )
            cells = [line for line in data if line[noise.get("column", output)]]
            scale = math.log if noise.get("scale") == "log" else float
            for row, line in zip(own, cells, strict=True):
                sd = float(line[noise["sd_column"]] if "sd_column" in noise else nominal.get(noise["sd"], noise["sd"]))
                if noise.get("scale") == "proportional":
                    sd *= row["model"]
                total += ((scale(row["model"]) - scale(float(row["measured"]))) / sd) ** 2
    return total


def check_petab(case, folder):
    job = imported(case / f"_{case.name}.yaml", folder)
    solution = dict(re.findall(r"^(\w+): (.+)", (case / f"_{case.name}_solution.yaml").read_text(), re.MULTILINE))
    measurements, simulations, parameters = (
        rows_of((case / f"_{name}.tsv").read_text(), "\t") for name in ("measurements", "simulations", "parameters")
    )
    rows = residuals(job)
    tolerance = float(solution["tol_simulations"])
    expected = [float(row["simulation"]) for row in simulations]
    match_simulations(rows, measurements, expected, lambda a, b: abs(a - b) <= tolerance)
    found = chi_square(job, rows, {row["parameterId"]: row["nominalValue"] for row in parameters})
    if not abs(found - float(solution["chi2"])) <= float(solution["tol_chi2"]):
        raise Wrong(f"chi-square is {found} for {solution['chi2']}")


def cases_of(suite, folder):
    root = unpack(suite, folder)
    return sorted(root.glob("[0-9]*" if suite == "sbml" else "v*/sbml/[0-9]*"))


def verdict(suite, case):
    """One of "right", "refused" and "wrong", and why."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            (check_sbml if suite == "sbml" else check_petab)(case, Path(folder, "job"))
        except (Refused, Wrong) as error:
            return type(error).__name__.lower(), str(error)
    return "right", ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=["sbml", "petab"])
    parser.add_argument("cases", nargs="*", help="the numbers of some cases; default: all")
    arguments = parser.parse_args()
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for case in cases_of(arguments.suite, folder):
            if arguments.cases and case.name not in arguments.cases:
                continue
            kind, cause = verdict(arguments.suite, case)
            counts[kind] += 1
            if cause:
                print(case.relative_to(folder), kind, cause, flush=True)
    print(", ".join(f"{counts[kind]} {kind}" for kind in ("right", "refused", "wrong")))
    return 1 if counts["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
