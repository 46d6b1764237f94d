"""The program as users run it."""

import csv
import json
import math
import os
import pty
import re
import shlex
import signal
import subprocess
import tempfile
import unittest
from fractions import Fraction
from pathlib import Path

PAVIOR = os.environ["PAVIOR"]
ROOT = Path(__file__).parents[2]
LOGISTIC = ROOT / "examples/logistic/job.toml"
ENDLESS = (ROOT / "examples/heat13/job.toml", "--method", "bracket", "--gap", "1e-9")


def pavior(*arguments, cwd=None):
    return subprocess.run([PAVIOR, *map(str, arguments)], capture_output=True, text=True, timeout=300, cwd=cwd)


def covers(folder, point):
    rows = list(csv.reader((folder / "paving.csv").read_text().splitlines()))[1:]
    return any(all(float(row[2 * i + 1]) <= x <= float(row[2 * i + 2]) for i, x in enumerate(point)) for row in rows)


class CommandLine(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def start_server(self):
        server = subprocess.Popen([PAVIOR, "serve", "--listen", "127.0.0.1:0"], stderr=subprocess.PIPE, text=True)
        self.enterContext(server)
        self.addCleanup(server.terminate)
        return server, "127.0.0.1:" + re.search(r"port=(\d+)", server.stderr.readline())[1]

    def test_the_result_folder_agrees_with_its_summary(self):
        run = pavior("solve", LOGISTIC, "--json", "--out", self.folder)
        self.assertEqual((run.returncode, run.stderr), (0, ""))
        self.assertEqual(run.stdout, (self.folder / "summary.json").read_text())
        summary = json.loads(run.stdout)
        header, *rows = csv.reader((self.folder / "paving.csv").read_text().splitlines())
        self.assertEqual(header, ["kind", "r_lo", "r_hi", "K_lo", "K_hi"])
        for kind in ("inner", "boundary"):
            boxes = [[float(x) for x in row[1:]] for row in rows if row[0] == kind]
            self.assertEqual(len(boxes), summary[kind]["boxes"])
            self.assertAlmostEqual(sum((b - a) * (d - c) for a, b, c, d in boxes) / summary[kind]["volume"], 1)
        ends = [float(x) for row in rows for x in row[1:3]]
        self.assertEqual(summary["hull"]["r"], [min(ends), max(ends)])
        self.assertLessEqual(summary["gap"], 0.01)

    def test_a_server_gives_the_same_bytes_and_logs_the_job(self):
        server, address = self.start_server()
        pavior("solve", LOGISTIC, "--out", self.folder / "a", "--backend", "scalar", "--threads", 1)
        self.assertEqual(pavior("solve", LOGISTIC, "--out", self.folder / "b", "--server", address).returncode, 0)
        self.assertEqual((self.folder / "a/paving.csv").read_bytes(), (self.folder / "b/paving.csv").read_bytes())
        self.assertEqual(pavior("serve", "--listen", address).returncode, 1)
        server.terminate()
        self.assertRegex(server.stderr.read(), r"(job=\w{16}) accepted .*\n.*\1 finished status=CONVERGED")
        self.assertEqual(server.wait(), 0)
        self.assertIn("cannot reach the server", pavior("solve", LOGISTIC, "--server", address).stderr)

    def test_ctrl_c_after_a_progress_line_returns_the_paving_so_far(self):
        screen, terminal = pty.openpty()
        command = [PAVIOR, "solve", *ENDLESS, "--json", "--out", self.folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
            self.assertIn(b"integrations", os.read(screen, 1000))
            process.send_signal(signal.SIGINT)
            self.assertEqual(json.load(process.stdout)["status"], "cancelled")
        self.assertEqual(process.returncode, 3)
        self.assertTrue(covers(self.folder, (1.1, 0.5)))

    def test_a_goal_on_the_command_line_replaces_the_jobs(self):
        summary = json.loads(pavior("solve", LOGISTIC, "--json", "--epsilon", 0.1).stdout)
        self.assertEqual(summary["status"], "converged")
        self.assertGreater(summary["gap"], 0.5)

    def test_bad_input_shows_the_line(self):
        job = self.folder / "job.toml"
        job.write_text(LOGISTIC.read_text().replace("N/K", "N/k"))
        (self.folder / "data.csv").write_text("t,N\n1,10\n")
        run = pavior("solve", "job.toml", cwd=self.folder)
        expected = "job.toml:4:17: unknown name 'k'; did you mean 'K'?\n    N' = r*N*(1 - N/k)\n                    ^\n"
        self.assertEqual((run.returncode, run.stdout, run.stderr), (2, "", expected))
        for arguments in (["solve", "none.toml"], ["solve", LOGISTIC, "--gap", "2"], ["solve"], ["frobnicate"]):
            self.assertEqual(pavior(*arguments).returncode, 2, arguments)
        self.assertIn("--insecure", pavior("serve", "--listen", "0.0.0.0:0").stderr)

    def test_verify_passes_a_result_and_finds_each_kind_of_damage(self):
        pavior("solve", LOGISTIC, "--gap", 0.1, "--out", self.folder)
        run = pavior("verify", LOGISTIC, self.folder)
        self.assertEqual((run.returncode, run.stdout.count("ok  ")), (0, 8), run.stdout)
        self.assertIn("Not established", run.stdout)
        paving = self.folder / "paving.csv"
        good = paving.read_text()
        rows = good.splitlines()
        for text, finding in [
            (good.replace("boundary", "inner"), r"points of inner boxes do not fit.*\n.*\nFAULT .*again by 'taylor'"),
            (
                "\n".join(row for row in rows if not row.startswith("boundary")),
                "points outside the paving fit in a plain sim",
            ),
            (good + rows[5], f"lines 6 and {len(rows) + 1} overlap"),
            (good + "boundary,1,3,60,70", "leaves the prior"),
            (good + "boundary,1,1.5,60,70", "summary.json does not"),
        ]:
            paving.write_text(text)
            run = pavior("verify", LOGISTIC, self.folder)
            self.assertEqual(run.returncode, 1)
            self.assertRegex(run.stdout, "FAULT .*" + finding)
        paving.write_bytes(good.replace("\n", "\r\n").encode("utf-8-sig"))
        self.assertEqual(pavior("verify", LOGISTIC, self.folder).returncode, 0)
        paving.write_text(good + "inner,1,nan,60,70")
        self.assertIn(f"paving.csv:{len(rows) + 1}:9: 'nan'", pavior("verify", LOGISTIC, self.folder).stderr)

    def test_enclose_prints_outward_rows_up_to_a_breakdown(self):
        job = self.folder / "job.toml"
        job.write_text('equations = "u\' = u^2"\ninitial.u = [0.1, 0.4]')
        run = pavior("enclose", job, "--until", 3, "--every", 1, "--pieces", 16)
        header, *rows = csv.reader(run.stdout.splitlines())
        self.assertEqual((run.returncode, header, len(rows)), (3, ["t", "u_lo", "u_hi"], 3))
        self.assertRegex(run.stderr, r"stopped at t = 2\.[0-5]")
        for t, lo, hi in ([Fraction(cell) for cell in row] for row in rows):
            self.assertTrue(lo <= 1 / (10 - t) and 1 / (Fraction(5, 2) - t) <= hi < lo + 2)

    def test_tables_hold_the_outputs_that_are_asked_for(self):
        job = self.folder / "job.toml"
        job.write_text(
            'equations = "A -> B: k"\nconstants.k = 2\ninitial = { A = 0, B = 0 }\n'
            'doses = [{ to = "A", set = 3, at = 0, measured = "after" }]'
        )
        arguments = (job, "--until", 1, "--every", 1, "--output", "max(A, k)", "--output", "B")
        header, first, last = csv.reader(pavior("simulate", *arguments).stdout.splitlines())
        self.assertEqual((header, first[1]), (["t", "max(A, k)", "B"], "3"))
        self.assertAlmostEqual(float(last[2]), 3 - 3 * math.exp(-2), 8)
        bounds = list(csv.DictReader(pavior("enclose", *arguments).stdout.splitlines()))[1]
        self.assertTrue(2 - 1e-9 < float(bounds["max(A, k)_lo"]) <= 2 <= float(bounds["max(A, k)_hi"]) < 2 + 1e-9)

    def test_cuda_works_or_says_why_not(self):
        run = pavior("solve", LOGISTIC, "--backend", "cuda", "--json")
        if run.returncode == 0:
            self.assertEqual(json.loads(run.stdout)["backend"], "cuda")
        else:
            self.assertEqual(run.returncode, 1)
            self.assertRegex(run.stderr, "back end cannot be used: .*(CUDA|cuda|driver)")

    def test_simulate_starts_an_output_at_the_end_of_its_domain(self):
        (self.folder / "edge.toml").write_text('equations = "y = asec(t + 1)"')
        run = pavior("simulate", self.folder / "edge.toml", "--until", 1, "--every", 1, "--output", "y")
        values = [float(row["y"]) for row in csv.DictReader(run.stdout.splitlines())]
        self.assertEqual([round(value, 7) for value in values], [0, round(math.pi / 3, 7)])

    def test_simulate_follows_the_closed_form_to_the_exact_end(self):
        run = pavior("simulate", LOGISTIC, "--at", "r=0.5,K=80", "--until", 0.35, "--every", 0.1)
        rows = list(csv.DictReader(run.stdout.splitlines()))
        self.assertEqual([row["t"] for row in rows], ["0", "0.1", "0.2", "0.3", "0.35"])
        for row in rows:
            self.assertAlmostEqual(float(row["N"]), 80 / (1 + 15 * math.exp(-0.5 * float(row["t"]))), 8)
        blown = pavior("simulate", LOGISTIC, "--at", "r=1,K=-5", "--until", 2, "--every", 0.25)
        self.assertEqual((blown.returncode, len(blown.stdout.splitlines())), (3, 4))
        self.assertIn(
            "no value is given for 'K'", pavior("simulate", LOGISTIC, "--at", "r=1", "--until", 1, "--every", 1).stderr
        )

    def test_each_example_holds_the_table_and_the_point_that_it_names(self):
        for job in sorted(ROOT.glob("examples/*/job.toml")):
            with self.subTest(job.parent.name):
                command = shlex.split(re.search(r"pavior (simulate .*)", job.read_text())[1])
                self.assertEqual(pavior(*command, cwd=job.parent).stdout, (job.parent / "data.csv").read_text())
                self.assertEqual(pavior("solve", job, "--out", self.folder).returncode, 0)
                self.assertTrue(covers(self.folder, [float(x) for x in re.findall(r"=([\d.]+)", command[3])]))


if __name__ == "__main__":
    unittest.main()
