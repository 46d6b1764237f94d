"""Blame, the tightest bounds and predictions, through the program."""

import csv
import json
import math
import os
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import Sandbox, pavior

PROBLEMS = Path(os.environ["PAVIOR_SHARED"]) / "problems"


def table(run):
    return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(run.stdout.splitlines())]


class Answers(Sandbox):
    def job(self, text, rows):
        (self.folder / "job.toml").write_text(text + '\ndata.file = "data.csv"')
        (self.folder / "data.csv").write_text(rows)
        return self.folder / "job.toml"

    def test_each_end_is_bounded_by_the_data_or_the_prior(self):
        model = 'equations = "y\' = -k*y"\nparameters = { k = [0, 9], c = [1, 2] }\ninitial.y = 1\nerrors.y.abs = 0.01'
        summary = json.loads(pavior("solve", self.job(model, "t,y\n1,<0.1\n"), "--json").stdout)
        self.assertEqual(summary["bounded_by"], {"k": ["data", "prior"], "c": ["prior", "prior"]})

    def test_experiments_with_doses_simulate_verify_and_survive_a_server(self):
        model = """equations = "y' = -k*y"
            parameters.k = { range = [1e-3, 10], scale = "log" }
            initial.y = 0
            errors.y.abs = 0.01
            experiments.once = { data.where.run = 1, doses = [{ to = "y", amount = 1, at = 0 }] }
            experiments.daily.data.where.run = 2
            experiments.daily.doses = [{ to = "y", amount = 1, at = 0, every = 1, count = 400 }]"""
        job = self.job(model, "run,t,y\n1,1,0.5\n2,2,0.75\n")
        simulate = ("simulate", job, "--at", f"k={math.log(2)}", "--until", 400, "--every", 2)
        self.assertIn("--experiment: 'once', 'daily'", pavior(*simulate).stderr)
        rows = table(pavior(*simulate, "--experiment", "daily"))
        self.assertEqual(len(rows), 201)
        for row in rows:
            self.assertAlmostEqual(row["y"], 1 - 0.5 ** row["t"], 6)
        server = self.server()
        pavior("solve", job, "--error-factor", 2, "--out", self.folder / "a")
        server.call("watch", server.submit(job, "--error-factor", 2), "--out", self.folder / "b")
        self.assertEqual(*((self.folder / name / "paving.csv").read_bytes() for name in "ab"))
        self.assertEqual((self.folder / "b/report.html").read_text().count('stroke-width=".7"/>'), 2)  # bands
        self.assertEqual(pavior("verify", job, self.folder / "b").returncode, 0)

    def test_an_output_that_looks_like_a_formula_stays_text(self):
        job = self.job('equations = "y\' = k"\nparameters.k = [0, 9]\ninitial.y = 0\nerrors.y.abs = 1', "t,y\n1,2\n")
        run = pavior("predict", job, "--output=-y", "--output", "1/(y - 2)", "--every", 1)
        self.assertEqual((run.returncode, run.stdout.split("\n")[0]), (3, "t,'-y_lo,'-y_hi,1/(y - 2)_lo,1/(y - 2)_hi"))
        self.assertIn("no bound on '1/(y - 2)' is proved at t = 1", run.stderr)


@unittest.skipUnless(PROBLEMS.exists(), "the published problems are absent")
class Published(unittest.TestCase):
    def test_the_two_outliers_are_named_and_the_bracket_holds(self):
        job = PROBLEMS / "outliers/job.toml"
        broken = json.loads(pavior("solve", job, "--json").stdout)["always_broken"]
        self.assertEqual([measurement["time"] for measurement in broken], [4, 11])
        found = json.loads(pavior("tightest", job, "--outliers", 0, "--json").stdout)
        self.assertLessEqual(found["fits_at"], 1.01 * found["empty_at"])
        self.assertEqual((found["outliers_needed"], found["outliers_enough"]), (2, 2))
        ends = [
            pavior("solve", job, "--outliers", 0, "--json", "--error-factor", found[end])
            for end in ("empty_at", "fits_at")
        ]
        empty, fits = (json.loads(run.stdout) for run in ends)
        self.assertEqual((empty["status"], fits["status"]), ("empty", "converged"))
        self.assertTrue(all(lo <= found["vector"][name] <= hi for name, (lo, hi) in fits["hull"].items()))

    def test_bands_hold_the_simulations_of_known_fits(self):
        """PAVIOR_POINTS sets how many of each problem's points are simulated."""
        for job in sorted(PROBLEMS.glob("*/job.toml")):
            with self.subTest(job.parent.name):
                self.check_bands(job, int(os.environ.get("PAVIOR_POINTS", 6)))

    def check_bands(self, job, most):
        points = list(csv.DictReader((job.parent / "feasible_points.csv").read_text().splitlines()))
        points = points[:: max(len(points) // most, 1)]
        at = [[f"--at={name}={value}" for name, value in point.items()] for point in points]
        measured = [line for line in pavior("check", job).stdout.splitlines() if " at t = " in line and "line" in line]
        end = max(float(line.split()[-1]) for line in measured)
        times = ("--until", f"{1.2 * end:.6g}", "--every", f"{0.1 * end:.6g}")
        states = [
            name[:-3] for name in table(pavior("enclose", job, "--until", 0, "--pieces", 1))[0] if name.endswith("_lo")
        ]
        run = pavior("predict", job, *times, "--pieces", 256, *(f"--output={name}" for name in states))
        self.assertEqual(run.returncode, 0, run.stderr)
        with ThreadPoolExecutor(2) as pool:
            for simulation in pool.map(lambda values: pavior("simulate", job, *values, *times), at):
                for band, row in zip(table(run), csv.reader(simulation.stdout.splitlines()[1:]), strict=True):
                    for name, value in zip(states, map(float, row[1:]), strict=False):
                        slack = 1e-6 * abs(value) + 1e-8
                        self.assertTrue(band[f"{name}_lo"] - slack <= value <= band[f"{name}_hi"] + slack, (name, row))


if __name__ == "__main__":
    unittest.main()
