"""A server, its workers and a real broker give the paving of one process, whatever happens to them."""

import contextlib
import functools
import json
import shutil
import signal
import socket
import tempfile
import time
import unittest
from pathlib import Path

from harness import BRIEF, ENDLESS, LONG, PAVIOR, ROOT, SMALL, Process, Sandbox, pavior, wait_until


@functools.cache
def expected(job=LONG):
    with tempfile.TemporaryDirectory() as folder:
        pavior("solve", *job, "--out", folder)
        return (Path(folder) / "paving.csv").read_bytes()


def tasks(worker):
    return worker.log.count(" task boxes=")


def wait_for_work(worker):
    before = tasks(worker)
    wait_until(lambda: tasks(worker) > before)


class RawClient:
    """Speaks enough of the NATS protocol to play a worker that dies, or a server of another version."""

    def __init__(self, broker):
        self.socket = socket.create_connection(("127.0.0.1", broker.port), timeout=60)
        self.lines = self.socket.makefile("rb")
        self.socket.sendall(b'CONNECT {"verbose":false}\r\nSUB reply 1\r\n')

    def request(self, subject, body):
        text = body if isinstance(body, str) else json.dumps(body)
        self.socket.sendall(f"PUB {subject} reply {len(text)}\r\n{text}\r\n".encode())
        while not (line := self.lines.readline()).startswith(b"MSG"):
            self.socket.sendall(b"PONG\r\n" if line.startswith(b"PING") else b"")
        return line.decode().split(), self.lines.read(int(line.split()[-1]) + 2)

    def stream(self, name):
        return json.loads(self.request(f"$JS.API.STREAM.INFO.{name}", {"subjects_filter": ">"})[1])

    def jobs_with_tasks(self):
        return len(self.stream("PAVIOR_TASKS")["state"].get("subjects", {}))

    def close(self):
        self.lines.close()
        self.socket.close()


class Cluster(Sandbox):
    def start(self, workers, *broker_options):
        self.nats = self.broker(*broker_options)
        self.start_server()
        return [self.worker(self.nats.url) for _ in range(workers)]

    def start_server(self, *options):
        state = ("--state", self.folder / "state")
        self.host = self.server("--nats", self.nats.url, *state, "--short-seconds", 0, "--max-running", 3, *options)

    def assert_paves(self, job, arguments=BRIEF):
        self.assertEqual(self.paving(self.host.call, "watch", job), expected(arguments))

    def raw_client(self):
        client = RawClient(self.nats)
        self.addCleanup(client.close)
        return client

    @contextlib.contextmanager
    def writes_lost(self):
        """The broker's store then forgets what has become of its tasks, but its consumer does not."""
        messages, copy = self.folder / "nats/jetstream/$G/streams/PAVIOR_TASKS/msgs", self.folder / "copy"
        self.nats.stop(signal.SIGINT)
        shutil.copytree(messages, copy)
        self.nats.start()
        yield
        self.nats.stop(signal.SIGINT)
        shutil.rmtree(messages)
        copy.rename(messages)
        self.nats.start()

    def test_one_worker_through_small_messages(self):
        (self.folder / "nats.conf").write_text("max_payload: 16384")
        (worker,) = self.start(1, "-c", self.folder / "nats.conf")
        self.assertEqual(self.paving(self.host.call, "solve", *LONG), expected())
        self.assertGreater(tasks(worker), 0)

    def test_every_kernel_gives_its_whole_result_through_a_worker(self):
        self.start(2)
        parts = set()
        for job in (ROOT / "examples/growth/job.toml",), (ROOT / "examples/kinetics8/job.toml",):
            out = self.folder / job[0].parent.name
            summary = json.loads(self.host.call("solve", *job, "--json", "--out", out, "--no-report").stdout)
            self.assertEqual((out / "paving.csv").read_bytes(), expected(job))
            parts |= {part["part"] for part in summary["statistics"]}
        self.assertLessEqual({"leading method", "sieve", "turned boxes"}, parts)

    def test_three_workers(self):
        workers = self.start(3)
        self.assertEqual(self.paving(self.host.call, "watch", self.host.submit(*LONG)), expected())
        self.assertGreater(min(map(tasks, workers)), 0)

    def test_a_worker_is_killed_and_another_is_frozen_and_thawed(self):
        (doomed,) = self.start(1)
        job = self.host.submit(*LONG)
        wait_for_work(doomed)
        doomed.stop()
        frozen = self.worker(self.nats.url)
        wait_for_work(frozen)
        frozen.process.send_signal(signal.SIGSTOP)
        last = self.worker(self.nats.url)
        wait_until(lambda: "delivery=2" in last.log or self.host.get(job)["state"] == "FINISHED")
        frozen.process.send_signal(signal.SIGCONT)
        self.assertEqual(self.paving(self.host.call, "watch", job), expected())

    def test_the_broker_and_then_the_server_are_killed_and_restarted(self):
        (worker,) = self.start(1)
        job = self.host.submit(*LONG)
        for victim in (self.nats, self.host):
            wait_for_work(worker)
            victim.stop()
            victim.start()
        self.assertIn("recovered", self.host.log)
        self.assertEqual(self.paving(self.host.call, "watch", job), expected())
        self.assertEqual(worker.stop(signal.SIGTERM), 0)

    def test_a_task_that_kills_its_workers_ends_as_boundary_boxes(self):
        self.start(0)
        job, client = self.host.submit(*LONG), self.raw_client()
        for _ in range(4):
            header, _ = client.request("$JS.API.CONSUMER.MSG.NEXT.PAVIOR_TASKS.workers", 1)
            client.request(header[3], "-NAK")
        self.worker(self.nats.url)
        summary = json.loads(self.host.call("watch", job, "--json").stdout)
        self.assertIn("task_given_up", self.host.log)
        self.assertEqual((summary["status"], summary["hull"]["K"], summary["failed_share"]), ("stalled", [50, 200], 1))
        self.assertIn("every worker that took these boxes died", summary["failure"])

    def test_cancelling_withdraws_the_tasks_of_that_job_alone(self):
        self.start(0)
        cancelled, other, client = self.host.submit(*ENDLESS), self.host.submit(*BRIEF), self.raw_client()
        wait_until(lambda: client.jobs_with_tasks() == 2)
        self.host.call("cancel", cancelled)
        self.assertEqual(json.loads(self.host.call("watch", cancelled, "--json").stdout)["status"], "cancelled")
        wait_until(lambda: client.jobs_with_tasks() == 1)
        worker = self.worker(self.nats.url)
        self.assert_paves(other)
        self.assertNotIn(cancelled, worker.log)
        self.assertNotIn("tasks_sent_again", self.host.log)
        wait_until(lambda: not client.stream("PAVIOR_TASKS")["state"]["messages"])

    def test_waiting_tasks_are_left_alone_and_lost_ones_are_sent_again(self):
        self.start(0)
        job, client = self.host.submit(*BRIEF), self.raw_client()
        wait_until(client.jobs_with_tasks)
        time.sleep(1.5)  # past an audit
        self.assertNotIn("tasks_sent_again", self.host.log)
        for count, loss in enumerate(("PURGE", "DELETE")):
            client.request(f"$JS.API.STREAM.{loss}.PAVIOR_TASKS", "")
            wait_until(lambda count=count: self.host.log.count("tasks_sent_again") > count)
            wait_until(client.jobs_with_tasks)
        self.worker(self.nats.url)
        self.assert_paves(job)

    def test_three_jobs_outlive_a_worker_and_the_brokers_store(self):
        self.start(0)
        goals = [BRIEF, (*BRIEF[:-1], 0.3), (ROOT / "examples/growth/job.toml",)]
        jobs, client = [self.host.submit(*goal) for goal in goals], self.raw_client()
        wait_until(lambda: client.jobs_with_tasks() == 3)
        # Each job needs many more rounds when the first worker dies.
        doomed = self.worker(self.nats.url)
        wait_until(lambda: tasks(doomed) >= 2)
        doomed.stop()
        survivor = self.worker(self.nats.url)
        self.nats.stop()
        wait_until(lambda: "waiting_for_broker" in self.host.log)
        shutil.rmtree(self.folder / "nats")
        self.nats.start()
        for job, goal in zip(jobs, goals, strict=True):
            self.assert_paves(job, goal)
        self.assertEqual(survivor.stop(signal.SIGTERM), 0)

    def test_a_full_store_fails_the_jobs_that_it_does_not_take(self):
        (self.folder / "nats.conf").write_text("jetstream { max_file_store: 100 }")
        self.start(0, "-c", self.folder / "nats.conf")
        first = self.host.submit(*BRIEF)  # the broker takes one message over its limit
        wait_until(self.raw_client().jobs_with_tasks)
        run = self.host.call("watch", self.host.submit(*BRIEF))
        self.assertEqual(run.returncode, 1)
        self.assertRegex(run.stderr, "the job failed: .*store is full.*(resource|storage)")
        self.worker(self.nats.url)
        self.assert_paves(first)

    def test_a_task_whose_result_is_lost_is_sent_again(self):
        self.start(0)
        job, client = self.host.submit(*BRIEF), self.raw_client()
        header, _ = client.request("$JS.API.CONSUMER.MSG.NEXT.PAVIOR_TASKS.workers", 1)
        client.request(header[3], "+ACK")
        self.worker(self.nats.url)
        self.assert_paves(job)
        self.assertEqual(self.host.log.count("tasks_sent_again"), 1)

    def test_a_finished_task_that_the_store_holds_again_is_sent_again(self):
        self.start(0)
        jobs, client = [self.host.submit(*BRIEF) for _ in range(2)], self.raw_client()
        wait_until(lambda: client.jobs_with_tasks() == 2)
        self.host.process.send_signal(signal.SIGSTOP)
        with self.writes_lost():
            client = self.raw_client()
            header, _ = client.request("$JS.API.CONSUMER.MSG.NEXT.PAVIOR_TASKS.workers", 1)
            client.request(header[3], "+ACK")
        self.assertEqual(self.raw_client().jobs_with_tasks(), 2)
        self.host.process.send_signal(signal.SIGCONT)
        wait_until(lambda: "tasks_sent_again" in self.host.log, 30)  # though the other job's task still waits
        self.worker(self.nats.url)
        for job in jobs:
            self.assert_paves(job)

    def test_a_store_that_has_lost_its_last_tasks_delivers_new_ones(self):
        self.start(1)
        self.assert_paves(self.host.submit(*BRIEF))
        with self.writes_lost():
            self.assert_paves(self.host.submit(*BRIEF))
        self.assert_paves(self.host.submit(*BRIEF))

    def test_results_that_the_broker_forbids_fail_the_job_with_the_cause(self):
        def configure(denied):
            user = f'{{ user: anyone, password: "", permissions: {{ publish: {{ deny: "{denied}" }} }} }}'
            (self.folder / "nats.conf").write_text(f"no_auth_user: anyone\nauthorization {{ users: [{user}] }}")

        configure("pavior.results.*")
        self.start(1, "-c", self.folder / "nats.conf")
        run = self.host.call("watch", self.host.submit(*BRIEF))
        self.assertRegex(run.stderr, r"the job failed: .*no result arrives.* publish to pavior\.results")
        configure("nothing")
        self.nats.stop()
        self.nats.start()
        self.assert_paves(self.host.submit(*BRIEF))

    def test_the_stream_of_results_that_an_earlier_version_made_is_removed(self):
        self.nats = self.broker()
        client = self.raw_client()
        for name in ("tasks", "results"):
            config = {"name": f"PAVIOR_{name.upper()}", "subjects": [f"pavior.{name}.*"], "retention": "workqueue"}
            client.request(f"$JS.API.STREAM.CREATE.{config['name']}", config | {"description": "numerical version 2"})
        self.assertIn("state", client.stream("PAVIOR_RESULTS"))
        self.start_server()
        self.worker(self.nats.url)
        self.assert_paves(self.host.submit(*BRIEF))
        self.assertEqual(client.stream("PAVIOR_RESULTS")["error"]["code"], 404)

    def test_a_server_and_a_worker_wait_for_the_broker(self):
        self.nats = self.broker()
        self.nats.stop()
        self.start_server()
        self.assertIn("waiting_for_broker", self.host.log)
        command = [PAVIOR, "worker", "--nats", self.nats.url, "--threads", 1]
        impatient, _ = (self.owned(Process(self.folder, command, "waiting_for_broker")) for _ in range(2))
        self.assertEqual(impatient.stop(signal.SIGTERM), 0)
        cancelled, job = self.host.submit(*SMALL), self.host.submit(*BRIEF)
        self.host.call("cancel", cancelled)
        self.assertEqual(json.loads(self.host.call("watch", cancelled, "--json").stdout)["status"], "cancelled")
        self.nats.start()
        self.assert_paves(job)

    def test_a_broker_that_stops_taking_the_token_is_reported_and_tried_again(self):
        (self.folder / "token").write_text("right")
        credentials = ("--nats-token-file", self.folder / "token")
        self.nats = self.broker("--auth", "right")
        self.start_server(*credentials)
        worker = self.worker(self.nats.url, *credentials)

        def restart_broker(token):
            self.nats.stop()
            self.nats.command[-1] = token
            self.nats.start()

        restart_broker("other")
        job = self.host.submit(*BRIEF)
        wait_until(lambda: self.nats.log.count("authentication error") > 8)
        for process in (self.host, worker):
            wait_until(lambda process=process: "broker_refused" in process.log)
            self.assertRegex(process.log, "Authorization Violation.*check the token")
        restart_broker("right")
        self.assert_paves(job)

    def test_a_worker_gathers_tasks_to_fill_its_threads(self):
        self.start(0)
        job = self.host.submit(*BRIEF)
        command = [PAVIOR, "worker", "--nats", self.nats.url, "--threads", 32, "--log-level", "debug"]
        worker = self.owned(Process(self.folder, command, "working"))
        self.assert_paves(job)
        self.assertRegex(worker.log, r"gathered=(?!1\b)")

    def test_a_worker_of_another_numerical_version_is_refused(self):
        self.start(0)
        client = self.raw_client()
        config = client.stream("PAVIOR_TASKS")["config"] | {"description": "numerical version 0"}
        client.request("$JS.API.STREAM.UPDATE.PAVIOR_TASKS", config)
        run = pavior("worker", "--nats", self.nats.url)
        self.assertEqual(run.returncode, 1)
        self.assertIn("refused: the server has numerical version 0", run.stderr)

    def test_the_broker_may_demand_tls_and_a_token(self):
        authority = self.certificate("authority")
        chain, key = self.certificate("broker", authority)
        broker = self.broker("--tls", "--tlscert", chain, "--tlskey", key, "--auth", "the-token-of-the-broker")
        url = f"tls://localhost:{broker.port}"
        (self.folder / "token").write_text("the-token-of-the-broker\n")
        credentials = ("--nats-ca", authority[0], "--nats-token-file", self.folder / "token")
        server = self.server("--nats", url, *credentials)
        self.assertNotIn("the-token", server.log + self.worker(url, *credentials).log)
        for wrong, cure in ((credentials[:2], "check the token"), (credentials[2:], "TLS failed")):
            self.assertRegex(pavior("worker", "--nats", url, *wrong).stderr, f"cannot connect to NATS.*{cure}")
        self.assertIn("does not offer TLS", pavior("worker", "--nats", f"tls://localhost:{self.broker().port}").stderr)

    def test_the_broker_may_demand_a_certificate(self):
        authority = self.certificate("authority")
        chain, key = self.certificate("broker", authority)
        broker = self.broker("--tlsverify", "--tlscert", chain, "--tlskey", key, "--tlscacert", authority[0])
        url = f"tls://localhost:{broker.port}"
        self.server("--nats", url, "--nats-ca", authority[0], "--nats-cert", chain, "--nats-key", key)
        self.assertRegex(pavior("worker", "--nats", url, "--nats-ca", authority[0]).stderr, "TLS failed.*--nats-cert")
        self.assertIn("--nats-ca: ", pavior("worker", "--nats", url, "--nats-ca", self.folder / "none").stderr)


if __name__ == "__main__":
    unittest.main()
