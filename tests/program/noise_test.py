"""Best fits, and results with noise."""

import csv
import json
import math
import os
import unittest
from pathlib import Path

from residuals_test import WithJob

SHARED = Path(os.environ.get("PAVIOR_SHARED", "missing"))
LINE = """
equations = "y = a + b*x"
%s
[parameters]
a = [-100, 100]
b = [-100, 100]
[data]
file = "data.csv"
predictors = ["x"]
[errors]
y = { %s }
"""
# The least sum of squares is 0.7, at a = 2.2 and b = 1.1.
POINTS = "x,y\n2,4\n-2,0\n0,2\n1,4\n-1,1\n"
EXCHANGEABLE = """
equations = '''
G' = -ka*G
C' = G - ke*C
'''
[parameters]
ka = { range = [0.01, 10], scale = "log" }
ke = { range = [0.01, 10], scale = "log" }
idle = [1, 2]
[initial]
G = 1
C = 0
[data]
file = "data.csv"
[errors]
C = { sd = "unknown", scale = "log" }
[derived]
area = "1/(ka*ke)"
"""
CURVE = "t,C\n" + "".join(
    f"{t},{(math.exp(-0.2 * t) - math.exp(-2 * t)) / 1.8 * (1 + 0.02 * (-1) ** t):.5f}\n" for t in range(1, 9)
)


class Fit(WithJob):
    def fit(self, job, *options, status=0):
        return json.loads(self.output("fit", job, "--json", *options, status=status))

    def expect(self, result, least, tolerance=1e-3):
        lower, upper = result["best"]["objective"]
        self.assertEqual(result["status"], "converged")
        self.assertTrue(upper * (1 - tolerance) <= lower <= least <= upper, result)

    def test_a_line_with_noise(self):
        result = self.fit(self.job(LINE % ("", 'sd = "unknown"'), POINTS), "--tolerance", 1e-6)
        self.expect(result, 0.7, 1e-6)
        self.assertAlmostEqual(result["best"]["vector"]["b"], 1.1)

    def test_a_constraint_moves_the_best_fit(self):
        self.expect(self.fit(self.job(LINE % ('constraints = ["b <= 1"]', "sd = 1"), POINTS)), 0.8)

    def test_a_line_with_error_bounds(self):
        self.expect(self.fit(self.job(LINE % ("", "abs = 2"), POINTS)), 0.25)

    def test_an_exact_fit_ends_at_once(self):
        result = self.fit(self.job(LINE % ("", "sd = 1"), "x,y\n0,1\n1,3\n2,5\n"), status=3)
        self.assertEqual(result["status"], "stalled")
        self.assertLess(result["best"]["objective"][1], 1e-20)

    def test_constraints_that_nothing_meets(self):
        result = self.fit(self.job(LINE % ('constraints = ["b > 200"]', "sd = 1"), POINTS))
        self.assertEqual((result["status"], result["best"]), ("empty", None))

    @unittest.skipUnless((SHARED / "nist").exists(), "the published problems are absent")
    def test_certified_minima(self):
        for name in ("misra1a", "boxbod", "chwirut1"):
            least = json.loads((SHARED / "nist" / name / "certified.json").read_text())["sum_of_squares"]
            lower, upper = self.fit(SHARED / "nist" / name / "job.toml")["best"]["objective"]
            self.assertTrue(0.999 * least <= lower <= least)
            self.assertAlmostEqual(upper / least, 1, 8)


class Solve(WithJob):
    def test_both_modes_are_in_the_summary_and_the_report(self):
        job = self.job(EXCHANGEABLE, CURVE)
        text = self.output("solve", job, "--out", job.parent / "out")
        summary = json.loads((job.parent / "out/summary.json").read_text())
        modes = sorted(mode["vector"]["ka"] for mode in summary["likelihood"]["modes"])
        self.assertEqual((summary["parts"], [round(ka, 1) for ka in modes]), (2, [0.2, 2]))
        self.assertTrue(2.3 < summary["derived"]["area"]["hull"][0] < 2.5 < summary["derived"]["area"]["hull"][1] < 2.7)
        for page in (text, (job.parent / "out/report.html").read_text()):
            for words in ("95% profile-likelihood interval", "mode 2", "area", "not proved"):
                self.assertIn(words, page)
        self.assertIn("Profile of ke", page)
        self.output("verify", job, job.parent / "out", "--samples", 8)

    def test_a_parameter_that_the_data_leave_open_is_named(self):
        job = self.job((LINE % ("", "sd = 1")).replace("b*x", "x + b/1000"), POINTS)
        self.assertIn("The data do not determine b", self.output("solve", job))

    def test_a_band_is_the_confidence_band_of_the_line(self):
        job = self.job(LINE % ("", "sd = 0.5"), POINTS)
        for x, lo, hi in list(csv.reader(self.output("predict", job, "--every", 2).split()))[1:]:
            centre, radius = 2.2 + 1.1 * float(x), 1.959963984540054 * 0.5 * math.sqrt(1 / 5 + float(x) ** 2 / 10)
            self.assertTrue(1 <= (centre - float(lo)) / radius < 1.02 and 1 <= (float(hi) - centre) / radius < 1.02)

    def test_an_error_bound_stands_beside_noise(self):
        table = "x,y,z\n2,4,\n-2,0,\n0,2,\n1,4,\n-1,1,\n10,,<12.2\n"
        job = self.job(LINE % ("", 'sd = 0.5 }\n"b*x + 2.2" = { column = "z", abs = 0'), table)
        summary = json.loads(self.output("solve", job, "--json"))
        self.assertAlmostEqual(summary["threshold"], 3.2 + 3.841459, 2)
        exact = (1.1 - math.sqrt((summary["threshold"] - 2.8) / 40), 1)
        self.holds(summary["hull"]["b"], summary["inner_hull"]["b"], exact, 0.006)

    def test_too_few_measurements_for_a_threshold(self):
        self.refuses("cannot determine 2 parameters", "solve", self.job(LINE % ("", 'sd = "s"'), "x,y\n0,1\n1,3\n"))


if __name__ == "__main__":
    unittest.main()
