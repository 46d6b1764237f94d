"""Stiff kinetics, lags and roots of zero against closed forms, through the program with its default method."""

import csv
import json
import math
import unittest

from harness import Sandbox, pavior


def bisected(rising, lo, hi):
    for _ in range(100):
        middle = (lo + hi) / 2
        lo, hi = (lo, middle) if rising(middle) > 0 else (middle, hi)
    return lo


def level(inflow, t):
    """Of h' = inflow - sqrt(h) from empty."""
    return bisected(lambda r: -2 * r - 2 * inflow * math.log1p(-r / inflow) - t, 0, inflow * (1 - 1e-15)) ** 2


class ClosedForms(Sandbox):
    def job(self, equations, rest, rows=None):
        data = 'data.file = "data.csv"' if rows else ""
        (self.folder / "job.toml").write_text(f"equations = '''\n{equations}\n'''\n{data}\n{rest}")
        (self.folder / "data.csv").write_text(rows or "")
        return self.folder / "job.toml"

    def last_row(self, *arguments):
        run = pavior(*arguments)
        self.assertEqual(run.returncode, 0, run.stderr)
        return {name: float(cell) for name, cell in list(csv.DictReader(run.stdout.splitlines()))[-1].items()}

    def expect_range(self, job, name, lo, hi, most_integrations):
        run = pavior("solve", job, "--json", "--no-report", "--gap", 0.02, "--threads", 1)
        summary = json.loads(run.stdout)
        outer, inner = summary["hull"][name], summary["inner_hull"][name]
        self.assertEqual(summary["status"], "converged")
        self.assertTrue(outer[0] <= lo <= inner[0] <= inner[1] <= hi <= outer[1], (outer, inner, lo, hi))
        self.assertLess(outer[1] - outer[0], 1.05 * (hi - lo))
        self.assertLess(summary["integrations"], most_integrations)

    def test_a_fast_pair_is_enclosed_simulated_and_solved(self):
        equations = "x' = 1e9*(z - x)\nz' = 1e9*(x - z) - k*z\ny = x + z"
        exact = math.exp(-2)  # but for parts in 1e9
        fixed = self.job(equations, "constants.k = 1\ninitial = { x = 1, z = 0 }")
        row = self.last_row("enclose", fixed, "--until", 4)
        self.assertAlmostEqual(row["z_lo"], exact / 2, 8)
        self.assertAlmostEqual(row["z_hi"], exact / 2, 8)
        self.assertAlmostEqual(self.last_row("simulate", fixed, "--until", 4, "--every", 4)["z"], exact / 2, 8)
        rest = 'parameters.k = { range = [0.01, 100], scale = "log" }\ninitial = { x = 1, z = 0 }\nerrors.y.abs = 0.05'
        self.expect_range(self.job(equations, rest, "t,y\n2,0.3\n"), "k", -math.log(0.35), -math.log(0.25), 2000)

    def test_a_tank_fills_from_empty(self):
        rest = "parameters.q = [0.1, 10]\ninitial.h = 0\nerrors.h.abs = 0.1"
        lo, hi = (bisected(lambda q, h=h: level(q, 3) - h, 0.1, 10) for h in (1.9, 2.1))
        self.expect_range(self.job("h' = q - sqrt(h)", rest, "t,h\n3,2\n"), "q", lo, hi, 2000)

    def test_tanks_in_series_fill_from_empty(self):
        equations = "a' = 1 - sqrt(a)\nb' = sqrt(a) - sqrt(b)\nc' = sqrt(b) - sqrt(c)"
        row = self.last_row("enclose", self.job(equations, "initial = { a = 0, b = 0, c = 0 }"), "--until", 3)
        self.assertAlmostEqual(row["a_lo"], level(1, 3), 8)
        self.assertTrue(0 < row["c_lo"] <= row["c_hi"] < row["c_lo"] + 1e-7 < row["b_lo"] < row["a_lo"], row)

    def test_every_solution_that_leaves_zero_is_enclosed(self):
        row = self.last_row("enclose", self.job("h' = sqrt(h)", "initial.h = 0"), "--until", 2)
        self.assertTrue(-1.3 < row["h_lo"] <= 0 and 1 <= row["h_hi"] < 1.3, row)

    def test_a_lag_is_found_in_a_rate_in_doses_and_in_a_closed_form(self):
        rest = "parameters.lag = [0, 5]\nerrors.y.abs = 0.05\n"
        doses = 'initial.y = 0\ndoses = [{ to = "y", amount = 1, at = ["lag", "6 + lag"] }]'
        for equations, more in (
            ("y' = piecewise(t < lag, 0, -y)", "initial.y = 1"),
            ("y' = -y", doses),
            ("y = piecewise(t < lag, 1, exp(lag - t))", ""),
        ):
            with self.subTest(equations):
                job = self.job(equations, rest + more, "t,y\n2,0.4\n3,0.15\n")
                self.expect_range(job, "lag", 2 + math.log(0.35), 2 + math.log(0.45), 1000)


if __name__ == "__main__":
    unittest.main()
