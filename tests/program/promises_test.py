"""Whatever worked against the release keeps working, and what it stored opens whole.

released/ holds what the release e3159c5 made: its interface, two result folders, and a server's state with the same
two jobs and an unfinished search of examples/logistic. Add to it at a release; never make it again with a later build.
"""

import contextlib
import importlib
import json
import math
import os
import shutil
import sys
import unittest
import warnings
from pathlib import Path

from harness import ROOT, Sandbox, pavior, wait_until
from interface import RELEASED, facts

sys.path.insert(0, str(ROOT / "client/python"))
Result = importlib.import_module("pavior").Result

SHARED = Path(os.environ["PAVIOR_SHARED"], "released/e3159c5")
# The second and the third measurement of decay/ bound k.
DECAY_RANGE = (-math.log(0.42) / 2, -math.log(0.23) / 3)


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


class Interface(unittest.TestCase):
    def test_every_released_flag_field_key_and_name_is_still_there(self):
        released = (RELEASED / "interface.txt").read_text().splitlines()
        self.assertEqual(sorted(set(released) - facts()), [])


class Stored(Sandbox):
    def reopened(self, state):
        """A server on a copy of the state, and its jobs by their keys."""
        (self.folder / "state").mkdir()
        shutil.copyfile(state / "jobs.sqlite", self.folder / "state/jobs.sqlite")
        server = self.server("--state", self.folder / "state")
        jobs = map(json.loads, server.call("list", "--json").stdout.splitlines())
        return server, {job["key"]: job["job"]["job_id"] for job in jobs}

    def fetched(self, server, job):
        run = server.call("watch", job, "--out", self.folder / job, "--no-report")
        self.assertIn(run.returncode, (0, 3), run.stderr)
        return self.folder / job

    def assert_same_result(self, folder, released, but=()):
        self.assertEqual((folder / "paving.csv").read_bytes(), (released / "paving.csv").read_bytes())
        now, then = summary_in(folder), summary_in(released)
        for key in then.keys() - {"format_version", *but}:
            self.assertEqual(now[key], then[key], key)

    def test_finished_jobs_come_back_as_they_were(self):
        server, jobs = self.reopened(RELEASED / "state")
        self.assertEqual(list(jobs), ["decay", "flush", "unfinished"])
        server.call("cancel", jobs["unfinished"])
        for name in ("decay", "flush"):
            self.assert_same_result(self.fetched(server, jobs[name]), RELEASED / name / "result")
        self.assertEqual(summary_in(self.folder / jobs["decay"])["warnings"], [])
        self.assertIn("again", " ".join(summary_in(self.folder / jobs["flush"])["warnings"]))

    def test_a_released_job_keeps_its_key_and_can_be_refined_and_deleted(self):
        server, jobs = self.reopened(RELEASED / "state")
        server.call("cancel", jobs["unfinished"])
        with contextlib.chdir(RELEASED / "decay"):
            self.assertEqual(server.submit("job.toml", "--key", "decay"), jobs["decay"])
        finer = server.call("refine", jobs["decay"], "--gap", 1e-4).stdout.strip()
        lo, hi = summary_in(self.fetched(server, finer))["hull"]["k"]
        self.assertTrue(0 <= DECAY_RANGE[0] - lo < 1e-5 and 0 <= hi - DECAY_RANGE[1] < 1e-5, (lo, hi))
        self.assertEqual(server.call("delete", jobs["decay"]).returncode, 0)

    def test_a_result_whose_proof_may_be_false_says_so_and_is_not_built_upon(self):
        server, jobs = self.reopened(RELEASED / "state")
        server.call("cancel", jobs["unfinished"])
        self.assertIn("Solve it again", server.call("list").stderr)
        (warning,) = summary_in(self.fetched(server, jobs["flush"]))["warnings"]
        self.assertIn("Solve it again", warning)
        self.assertIn(warning, pavior("verify", RELEASED / "flush/job.toml", RELEASED / "flush/result").stdout)
        for folder in (RELEASED / "flush/result", self.folder / jobs["flush"]):
            with self.assertWarnsRegex(UserWarning, "olve it again"):
                self.assertGreater(len(Result.load(folder).inner), 0)
        again = summary_in(self.fetched(server, server.call("refine", jobs["flush"], "--gap", 0.01).stdout.strip()))
        self.assertEqual((again["inner"]["boxes"], again["warnings"]), (0, []))

    def test_a_result_from_workers_that_cut_the_sieve_short_says_so(self):
        folder = shutil.copytree(RELEASED / "decay/result", self.folder / "result")
        for version, backend, count in ((7, "avx2+workers", 1), (7, "avx2", 0), (8, "avx2+workers", 0)):
            summary = summary_in(folder) | {"numerical_version": version, "backend": backend, "warnings": []}
            (folder / "summary.json").write_text(json.dumps(summary))
            self.assertEqual(pavior("verify", RELEASED / "decay/job.toml", folder).stdout.count("workers"), count)
            with warnings.catch_warnings(record=True, action="always") as caught:
                Result.load(folder)
            self.assertEqual(len(caught), count)

    def test_an_unfinished_job_runs_on_and_keeps_the_vector_that_made_its_data(self):
        server, jobs = self.reopened(RELEASED / "state")
        wait_until(lambda: server.get(jobs["unfinished"])["state"] == "RUNNING")
        before = server.integrations(jobs["unfinished"])
        wait_until(lambda: server.integrations(jobs["unfinished"]) != before)
        server.call("cancel", jobs["unfinished"])
        result = Result.load(self.fetched(server, jobs["unfinished"]))
        self.assertEqual(result.status, "cancelled")
        self.assertTrue(result.contains([0.8, 100]))

    def test_a_result_folder_opens_in_python_and_in_verify(self):
        result = Result.load(RELEASED / "decay/result")
        self.assertEqual((result.status, len(result.inner), len(result.boundary)), ("converged", 7, 3))
        self.assertTrue(result.contains([[end] for end in DECAY_RANGE]).all())
        run = pavior("verify", RELEASED / "decay/job.toml", RELEASED / "decay/result")
        self.assertEqual(run.returncode, 0, run.stdout + run.stderr)

    def test_verify_finds_the_false_inner_boxes_of_the_release_and_solve_has_none(self):
        job = RELEASED / "flush/job.toml"
        run = pavior("verify", job, RELEASED / "flush/result")
        self.assertEqual(run.returncode, 1)
        self.assertRegex(run.stdout, "FAULT .*points of inner boxes do not fit in a plain simulation")
        pavior("solve", job, "--out", self.folder, "--no-report")
        self.assertEqual(summary_in(self.folder)["inner"]["boxes"], 0)
        self.assertEqual(pavior("verify", job, self.folder).returncode, 0)

    @unittest.skipUnless(SHARED.exists(), "the larger released state is absent")
    def test_the_larger_released_state_opens_whole(self):
        server, jobs = self.reopened(SHARED / "state")
        self.assertEqual(list(jobs), ["finished", "held-input", "unfinished"])
        server.call("cancel", jobs["unfinished"])
        self.assert_same_result(self.fetched(server, jobs["finished"]), SHARED / "result", but=["seconds"])
        self.assertIn("again", " ".join(summary_in(self.fetched(server, jobs["held-input"]))["warnings"]))
        result = Result.load(SHARED / "result")
        self.assertEqual((len(result.inner), len(result.boundary)), (3180, 3491))


if __name__ == "__main__":
    unittest.main()
