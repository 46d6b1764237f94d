"""The model beside each measurement, predictors, constraints and the keys of noise."""

import csv
import json
import math
import tempfile
import unittest
from pathlib import Path

from harness import pavior

DECAY = """
equations = "y' = -k*y"
[parameters]
k = { range = [0.01, 10], scale = "log", guess = 0.5 }
[initial]
y = 2
[data]
file = "data.csv"
[errors]
y = { %s }
"""
LINE = """
equations = "y = a + b*x"
%s
[parameters]
a = [-10, 10]
b = [-10, 10]
[data]
file = "data.csv"
predictors = ["x"]
[errors]
y = { abs = 0.5 }
"""
POINTS = "x,y\n1,3\n-1,-1\n0,1\n1,3\n"


class WithJob(unittest.TestCase):
    def job(self, toml, table):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (folder / "data.csv").write_text(table)
        (folder / "job.toml").write_text(toml)
        return folder / "job.toml"

    def output(self, *arguments, status=0):
        run = pavior(*arguments)
        self.assertEqual(run.returncode, status, run.stderr + run.stdout)
        return run.stdout

    def refuses(self, cause, *arguments):
        run = pavior(*arguments)
        self.assertEqual(run.returncode, 2, run.stdout)
        self.assertIn(cause, run.stderr)

    def holds(self, outer, inner, exact, slack):
        for end, sign in enumerate((-1, 1)):
            self.assertLessEqual(sign * inner[end], sign * exact[end] + 1e-12)
            self.assertGreaterEqual(sign * outer[end], sign * exact[end] - 1e-12)
            self.assertLess(abs(outer[end] - inner[end]), slack * (exact[1] - exact[0]))


class Residuals(WithJob):
    def expect(self, values, *arguments):
        rows = list(csv.DictReader(self.output("residuals", *arguments).splitlines()))
        for row, value in zip(rows, values, strict=True):
            lo, hi = float(row["model_lo"]), float(row["model_hi"])
            self.assertTrue(lo - 1e-15 <= value <= hi + 1e-15 and hi - lo < 1e-9, (row, value))
        return rows

    def test_rows_keep_the_order_and_the_scale_of_the_table(self):
        job = self.job(DECAY % 'sd = "unknown", scale = "log"', "t,y\n2,0.7\n0,2.1\n1,1.2\n")
        rows = self.expect([2 * math.exp(-0.5 * t) for t in (2, 0, 1)], job)
        self.assertEqual(list(rows[0].values())[:4], ["", "2", "y", "0.7"])
        self.expect([2 * math.exp(-20 * t) for t in (2, 0, 1)], job, "--at", "k=20")
        self.refuses("'c' is not a parameter", "residuals", job, "--at", "c=1")

    def test_an_uncertain_value_keeps_its_range(self):
        job = self.job((DECAY % "abs = 1").replace("y = 2", "y = [1, 3]"), "t,y\n1,1\n")
        (row,) = csv.DictReader(self.output("residuals", job).splitlines())
        self.assertLessEqual(float(row["model_lo"]), math.exp(-0.5))
        self.assertGreaterEqual(float(row["model_hi"]), 3 * math.exp(-0.5))

    def test_a_breakdown_leaves_the_later_rows_unbounded(self):
        job = self.job((DECAY % "sd = 1").replace("-k*y", "k*y^2"), "t,y\n0.5,1\n2,1\n")
        rows = self.output("residuals", job, status=3).splitlines()
        self.assertAlmostEqual(float(rows[1].split(",")[4]), 4)
        self.assertEqual(rows[2], ",2,y,1,-inf,inf")

    def test_a_regression_needs_no_time(self):
        job = self.job(LINE % "", POINTS)
        self.expect([5, -1, 2, 5], job, "--at", "a=2,b=3")
        self.refuses("no value is given for 'b'", "residuals", job, "--at", "a=2")
        self.refuses("this row has none", "check", self.job((LINE % "").replace("b*x", "b*x*t"), POINTS))
        self.refuses("data.csv:3: this row has a measurement, but no 'x'", "check", self.job(LINE % "", "x,y\n1,2\n,3"))

    def test_predictors_may_enter_the_rates_and_the_outputs(self):
        toml = (DECAY % 'column = "y", sd = 1').replace("-k*y", "-k*c*y").replace("y = {", '"g*y" = {')
        rows = [(1, 2, -1), (1, 1, 3), (2, 2, 5), (1, 2, 4), (0, 1, 7)]
        table = "t,c,g,y\n" + "".join(f"{t},{c},{g},1\n" for t, c, g in rows)
        job = self.job(toml.replace("[errors]", 'predictors = ["c", "g"]\n[errors]'), table)
        self.expect([2 * g * math.exp(-0.5 * c * t) for t, c, g in rows], job)


class Regression(WithJob):
    def solve(self, constraints, *options):
        job = self.job(LINE % f"constraints = {json.dumps(constraints)}", POINTS)
        return json.loads(self.output("solve", job, "--json", "--hull-tolerance", 0.005, *options))

    def test_a_line_within_bounds(self):
        result = self.solve([])
        self.holds(result["hull"]["b"], result["inner_hull"]["b"], (1.5, 2.5), 0.01)

    def test_a_constraint_cuts_the_set(self):
        result = self.solve(["1.75 <= b < 2*a"])
        self.holds(result["hull"]["b"], result["inner_hull"]["b"], (1.75, 7 / 3), 0.01)

    def test_no_outlier_breaks_a_constraint(self):
        self.assertEqual(self.solve(["b < 0"], "--outliers", 1)["status"], "empty")

    def test_a_band_runs_along_the_predictor(self):
        rows = list(csv.reader(self.output("predict", self.job(LINE % "", POINTS), "--until", 2, "--every", 1).split()))
        self.assertEqual([row[0] for row in rows[1:]], ["-1", "0", "1", "2"])
        self.assertTrue(3.9 < float(rows[-1][1]) <= 4 and 6 <= float(rows[-1][2]) < 6.1, rows)

    def test_bad_constraints_are_refused(self):
        for text, cause in (("a", "compares two"), ("a == b", "define it"), ("a < x", "not on a state, a predictor")):
            self.refuses(cause, "check", self.job(LINE % f'constraints = ["{text}"]', POINTS))


class NoiseKeys(WithJob):
    def test_check_says_how_noise_was_understood(self):
        for keys, words in (
            ("sd = 0.3, rel_sd = 0.1", "normal noise of deviation 0.3 + 0.1 |value|"),
            ('sd_column = "s"', "deviation each row's own"),
            ('sd = "assay", scale = "log"', "in the logarithm of the estimated deviation 'assay'"),
        ):
            self.assertIn(words, self.output("check", self.job(DECAY % keys, "t,y,s\n1,1,0.1\n2,0.5,0.2\n")))

    def test_what_has_no_meaning_is_refused(self):
        for keys, rows, cause in (
            ("sd = 1, abs = 1", "1,1,1", "both noise and an error bound"),
            ("sd = 0", "1,1,1", "no standard deviation above 0"),
            ('sd_column = "s"', "1,1,", "data.csv:2: this value of 'y' has no standard deviation"),
            ('sd = 1, scale = "log"', "1,0,1", "has no logarithm"),
            ('abs = 1, scale = "log"', "1,1,1", "goes with noise"),
            ("sd = 1", "1,<1,1", "a limit of detection"),
            ("sd = 1 }\n[search]\noutliers = 1\n#", "1,1,1", "outliers needs error bounds"),
            ("sd = 1 }\n[search]\nconfidence = 95\n#", "1,1,1", "between 0 and 1"),
            ("abs = 1 }\n[search]\nconfidence = 0.9\n#", "1,1,1", "confidence needs noise"),
        ):
            self.refuses(cause, "check", self.job(DECAY % keys, f"t,y,s\n{rows}\n"))


if __name__ == "__main__":
    unittest.main()
