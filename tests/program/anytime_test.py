"""What a search says while it runs, when it stops short, and when it has bad news."""

import json
import math
import unittest

from harness import ENDLESS, ROOT, Sandbox, pavior

# Integrations and operations.
CAPS = {
    "epidemic": (6400, 3.2e9),
    "growth": (150, 9.2e6),
    "heat13": (22, 2.2e8),
    "kinetics8": (4000, 1.5e10),
    "logistic": (50, 3.8e6),
}
DECAY = "".join(f"{t},{10 * math.exp(-0.5 * t):.3f}\n" for t in range(5))


class Jobs(Sandbox):
    def job(self, rest, table=DECAY, prior="[0.01, 2]"):
        (self.folder / "data.csv").write_text("t,x\n" + table)
        head = f"equations = \"x' = -k*x\"\nparameters.k = {prior}\ndata.file = 'data.csv'\nerrors.x.abs = 0.3\n"
        (self.folder / "job.toml").write_text(head + rest)
        return self.folder / "job.toml"

    def advice(self, job, status):
        summary = json.loads(pavior("solve", job, "--json").stdout)
        self.assertEqual(summary["status"], status)
        return " ".join(summary["advice"])


class Advice(Jobs):
    def test_a_prior_that_misses_the_set_is_named(self):
        for prior, end in ("[0.6, 2]", "lower"), ("[0.01, 0.4]", "upper"):
            self.assertIn(
                f"against the {end} end of the prior of 'k'",
                self.advice(self.job("initial.x = 10", prior=prior), "empty"),
            )

    def test_a_prior_that_cuts_the_set_off_is_in_the_headline(self):
        first_line = pavior("solve", self.job("initial.x = 10", prior="[0.5, 2]")).stdout.splitlines()[0]
        self.assertIn("within the prior, which cuts the set off at low k", first_line)
        self.assertEqual(pavior("solve", self.job("initial.x = 10")).stdout.splitlines()[0], "The goal is met.")

    def test_calendar_years_point_to_t0(self):
        years = "".join("200" + row + "\n" for row in DECAY.splitlines())
        self.assertIn("write t0 = 2000", self.advice(self.job("initial.x = 10", years), "empty"))

    def test_a_measurement_at_a_dose_is_explained(self):
        dosed = "initial.x = 0\n[[doses]]\nto = 'x'\namount = 10\nat = 0\n"
        self.assertIn('measured = "after"', self.advice(self.job(dosed), "empty"))
        self.assertEqual(self.advice(self.job(dosed + "measured = 'after'"), "converged"), "")

    def test_an_uncertain_start_may_be_a_parameter(self):
        self.assertIn(
            "every start of 'x' in [9, 11]", self.advice(self.job("initial.x = [9, 11]", DECAY[9:]), "stalled")
        )


class Running(Jobs):
    def check_snapshots(self, run):
        snapshots = [json.loads(line)["snapshot"] for line in run.stderr.splitlines() if line.startswith("{")]
        self.assertTrue(snapshots, run.stderr)
        for snapshot in snapshots:
            self.assertLessEqual(len(snapshot["boundary"]), 512)
            self.assertTrue(any(r[0] <= 0.8 <= r[1] and k[0] <= 100 <= k[1] for r, k in snapshot["boundary"]))

    def test_solve_and_watch_send_snapshots_that_hold_the_truth(self):
        self.check_snapshots(pavior("solve", *ENDLESS, "--time-limit", 1, "--snapshots", 0.1))
        server = self.server("--state", self.folder / "state")
        self.check_snapshots(server.call("watch", server.submit(*ENDLESS, "--time-limit", 2), "--snapshots", 0.1))

    def test_refine_keeps_the_limits_of_the_job(self):
        server = self.server("--state", self.folder / "state")
        first = server.submit(self.job("initial.x = 10"), "--max-boxes", 12, "--gap", 0.9)
        server.call("watch", first)
        finer = server.call("refine", first, "--gap", 1e-12).stdout.strip()
        self.assertEqual(json.loads(server.call("watch", finer, "--json").stdout)["status"], "box_limit")

    def test_enclose_and_simulate_stop_at_their_limit(self):
        (self.folder / "job.toml").write_text("equations = \"x' = y\\ny' = -x\"\ninitial = { x = 1, y = 0 }")
        for command in "enclose", "simulate":
            run = pavior(command, self.folder / "job.toml", "--until", 1e6, "--every", 10, "--time-limit", 0.05)
            self.assertEqual(run.returncode, 3, run.stderr)
            self.assertIn("stopped", run.stderr)


class CountedWork(unittest.TestCase):
    """A slower search fails here without a clock. Each cap is about one and a half times what the example takes."""

    def test_each_example_stays_within_its_integrations_and_operations(self):
        for name, (integrations, operations) in CAPS.items():
            with self.subTest(name):
                run = pavior("solve", ROOT / "examples" / name / "job.toml", "--json", "--statistics")
                summary = json.loads(run.stdout)
                self.assertEqual(summary["status"], "converged")
                self.assertIn("leading method", run.stderr)
                self.assertLessEqual(summary["integrations"], integrations)
                self.assertLessEqual(sum(part["cost"] for part in summary["statistics"]), operations)


if __name__ == "__main__":
    unittest.main()
