"""Jobs that outlive connections and crashes, on a server that is shared."""

import http.client
import json
import re
import resource
import signal
import sqlite3
import subprocess
import unittest
from contextlib import closing

from harness import ENDLESS, LONG, PAVIOR, ROOT, SMALL, Sandbox, pavior, wait_until

ADA, BO = "a-token-of-the-first-caller", "a-token-of-the-second-caller"


class Jobs(Sandbox):
    def test_submit_watch_list_and_delete(self):
        server = self.server()
        job = server.submit(*SMALL, "--key", "k")
        self.assertEqual(self.paving(server.call, "watch", job), self.paving(pavior, "solve", *SMALL))
        self.assertEqual(server.submit(*SMALL, "--key", "k"), job)
        self.assertIn(f"different job {job}", server.call("submit", *LONG, "--key", "k").stderr)
        self.assertRegex(server.call("list").stdout, rf"\A{job} .* converged .*Logistic growth\n\Z")
        self.assertEqual(server.call("submit", SMALL[0], "--gap", 2).returncode, 2)
        self.assertEqual(server.call("delete", job).returncode, 0)
        self.assertIn("no job with the id", server.call("get", job).stderr)

    def test_a_job_goes_on_from_its_checkpoint_to_the_same_paving(self):
        server = self.server("--state", self.folder / "state")
        longer = (*LONG[:-1], 0.02)
        job = server.submit(*longer)
        watch = [PAVIOR, "watch", job, *server.connection, "--out", self.folder / "watched"]
        watcher = self.enterContext(subprocess.Popen(watch, stdout=subprocess.DEVNULL))
        self.addCleanup(watcher.kill)
        for how, status, reached in ((signal.SIGKILL, -9, 800), (signal.SIGTERM, 0, 1600)):
            wait_until(lambda reached=reached: server.integrations(job) > reached)
            self.assertEqual(server.stop(how), status)
            server.start()
            self.assertGreater(int(re.search(r"recovered integrations=(\d+)", server.log)[1]), 0)
        self.assertEqual(watcher.wait(), 0)
        expected = self.paving(pavior, "solve", *longer)
        self.assertEqual((self.folder / "watched/paving.csv").read_bytes(), expected)
        server.stop()
        server.start()
        self.assertEqual(self.paving(server.call, "watch", job), expected)

    def test_refining_does_not_start_over(self):
        server = self.server("--log-level", "debug")
        coarse = server.submit(*LONG[:-1], 0.2)
        before = json.loads(server.call("watch", coarse, "--json").stdout)
        fine = server.call("refine", coarse, "--gap", 0.1).stdout.strip()
        self.assertLessEqual(json.loads(server.call("watch", fine, "--json").stdout)["gap"], 0.1)
        first_round = re.search(rf"job={fine} progress .*integrations=(\d+)", server.log)
        self.assertGreaterEqual(int(first_round[1]), before["integrations"])

    def test_a_short_job_passes_long_ones_and_the_queue_is_bounded(self):
        server = self.server("--max-running", 1, "--max-queued", 2)
        long_jobs = [server.submit(*ENDLESS) for _ in range(2)]
        self.assertEqual(server.call("watch", server.submit(*SMALL)).returncode, 0)
        self.assertIn("cancel it first", server.call("delete", long_jobs[0]).stderr)
        self.assertIn("limit of 2 jobs", "".join(server.call("submit", *ENDLESS).stderr for _ in range(4)))
        for job in reversed(long_jobs):
            server.call("cancel", job)
            summary = json.loads(server.call("watch", job, "--json").stdout)
            self.assertEqual(summary["status"], "cancelled")
            self.assertTrue(summary["hull"]["r"][0] < 0.8 < summary["hull"]["r"][1])

    def test_the_server_limits_a_jobs_time(self):
        server = self.server("--max-seconds", 0.1)
        for run in (server.call("watch", server.submit(*ENDLESS), "--json"), server.call("solve", *ENDLESS, "--json")):
            self.assertEqual((run.returncode, json.loads(run.stdout)["status"]), (3, "time_limit"))

    def test_a_full_disk_fails_the_job_and_spoils_nothing(self):
        def small_files():
            resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

        for name, arguments, options in (
            ("quota", ["--max-state-mib", 1], {}),
            ("disk", [], {"preexec_fn": small_files}),
        ):
            server = self.server("--state", self.folder / name, *arguments, **options)
            kept = server.submit(*SMALL)
            expected = self.paving(server.call, "watch", kept)
            large = server.submit(SMALL[0], "--gap", 1e-5)
            self.assertIn("the job store failed: ", server.call("watch", large).stderr)
            self.assertEqual(server.get(large)["state"], "FAILED")
            server.stop()
            self.assertEqual(self.paving(self.server("--state", self.folder / name).call, "watch", kept), expected)

    def test_a_state_folder_has_one_server_and_a_version(self):
        state = self.folder / "state"
        server = self.server("--state", state)
        self.assertIn("another server", pavior("serve", "--listen", "127.0.0.1:0", "--state", state).stderr)
        server.stop(signal.SIGTERM)
        with closing(sqlite3.connect(state / "jobs.sqlite")) as database:
            self.assertEqual(database.execute("PRAGMA user_version").fetchone(), (1,))
            database.execute("PRAGMA user_version = 2")
        self.assertIn("a later pavior", pavior("serve", "--listen", "127.0.0.1:0", "--state", state).stderr)


class Security(Sandbox):
    def test_tokens_and_certificates_admit_callers_to_their_own_jobs(self):
        authority = self.certificate("authority")
        own, client = self.certificate("server", authority), self.certificate("client", authority)
        stranger = self.certificate("stranger")
        (self.folder / "tokens").write_text(f"# callers\r\nada {ADA}\r\nbo {BO}\r\n")
        guards = ("--tls-cert", own[0], "--tls-key", own[1], "--client-ca", authority[0])
        server = self.server(*guards, "--tokens", self.folder / "tokens")
        self.assertIn("cannot reach", server.call("list", PAVIOR_TOKEN=ADA).stderr)
        server.connection += ["--tls-ca", authority[0]]
        job = server.submit(*SMALL, "--key", "k", PAVIOR_TOKEN=ADA)
        self.assertEqual(server.call("watch", job, PAVIOR_TOKEN=ADA).returncode, 0)
        for command in (["list"], ["solve", *SMALL], ["enclose", SMALL[0], "--until", 1]):
            self.assertIn("needs a token", server.call(*command).stderr)
            self.assertIn("token is wrong", server.call(*command, PAVIOR_TOKEN=ADA[:-1] + "x").stderr)
        for command in (["get"], ["watch"], ["cancel"], ["delete"], ["refine", "--gap", 0.1]):
            self.assertIn("no job with the id", server.call(*command, job, PAVIOR_TOKEN=BO).stderr)
        self.assertEqual(server.call("list", PAVIOR_TOKEN=BO).stdout, "")
        self.assertNotEqual(server.submit(*SMALL, "--key", "k", PAVIOR_TOKEN=BO), job)
        run = server.call("list", "--tls-cert", client[0], "--tls-key", client[1])
        self.assertEqual((run.returncode, run.stdout), (0, ""))
        self.assertEqual(server.call("list", "--tls-cert", stranger[0], "--tls-key", stranger[1]).returncode, 1)
        self.assertNotIn(ADA[:-1], server.log)

    def test_unguarded_setups_are_refused_before_anything_is_opened(self):
        (self.folder / "tokens").write_text("ada short")
        for arguments, message in [
            (["--listen", "0.0.0.0:0", "--tokens", self.folder / "tokens"], "--insecure"),
            (
                ["--listen", "127.0.0.1:0", "--tokens", self.folder / "tokens"],
                "--tokens:1: expected a name and a token",
            ),
            (["--listen", "127.0.0.1:0", "--nats", "nats://name:secret@127.0.0.1:1"], "does not belong in a URL"),
        ]:
            run = pavior("serve", *arguments)
            self.assertEqual(run.returncode, 2)
            self.assertIn(message, run.stderr)
            self.assertNotRegex(run.stderr, "short|:secret")


class Monitoring(Sandbox):
    def test_a_title_cannot_forge_a_line_and_metrics_count_jobs(self):
        server = self.server("--log-format", "json", "--metrics", "127.0.0.1:0")
        title = 'x"}\n{"event":"forged\u2028'
        text = SMALL[0].read_text().replace('"Logistic growth"', json.dumps(title))
        (self.folder / "job.toml").write_text(text.replace('"data.csv"', f'"{ROOT}/examples/logistic/data.csv"'))
        server.call("watch", server.submit(self.folder / "job.toml"))
        server.call("get", "none")
        events = {line["event"]: line for line in map(json.loads, server.log.splitlines())}
        self.assertEqual(set(events), {"metrics", "listening", "accepted", "finished", "refused"})
        self.assertEqual(events["accepted"]["title"], title)
        with closing(http.client.HTTPConnection("127.0.0.1", events["metrics"]["metrics_port"])) as connection:
            connection.request("GET", "/metrics")
            page = connection.getresponse().read().decode()
        self.assertIn('pavior_jobs_total{status="CONVERGED"} 1', page)
        self.assertIn('pavior_refusals_total{code="5"} 1', page)


if __name__ == "__main__":
    unittest.main()
