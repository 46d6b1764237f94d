"""A server, its workers and a real broker give the paving of one process, whatever happens to them."""

import functools
import json
import signal
import socket
import tempfile
import unittest
from pathlib import Path

from harness import ENDLESS, LONG, Sandbox, pavior, wait_until


@functools.cache
def expected():
    with tempfile.TemporaryDirectory() as folder:
        pavior("solve", *LONG, "--out", folder)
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

    def close(self):
        self.lines.close()
        self.socket.close()


class Cluster(Sandbox):
    def start(self, workers, *broker_options):
        self.nats = self.broker(*broker_options)
        self.host = self.server("--nats", self.nats.url, "--state", self.folder / "state", "--short-seconds", 0)
        return [self.worker(self.nats.url) for _ in range(workers)]

    def raw_client(self):
        client = RawClient(self.nats)
        self.addCleanup(client.close)
        return client

    def test_one_worker_through_small_messages(self):
        (self.folder / "nats.conf").write_text("max_payload: 16384")
        (worker,) = self.start(1, "-c", self.folder / "nats.conf")
        self.assertEqual(self.paving(self.host.call, "solve", *LONG), expected())
        self.assertGreater(tasks(worker), 0)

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

    def test_cancelling_withdraws_the_tasks(self):
        self.start(0)
        job, client = self.host.submit(*ENDLESS), self.raw_client()

        def queued():
            return json.loads(client.request("$JS.API.STREAM.INFO.PAVIOR_TASKS", {})[1])["state"]["messages"]

        wait_until(queued)
        self.host.call("cancel", job)
        self.assertEqual(json.loads(self.host.call("watch", job, "--json").stdout)["status"], "cancelled")
        wait_until(lambda: queued() == 0)

    def test_a_worker_of_another_numerical_version_is_refused(self):
        self.start(0)
        client = self.raw_client()
        config = json.loads(client.request("$JS.API.STREAM.INFO.PAVIOR_TASKS", {})[1])["config"]
        client.request("$JS.API.STREAM.UPDATE.PAVIOR_TASKS", config | {"description": "numerical version 0"})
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
        for wrong in (credentials[:2], credentials[2:]):
            self.assertIn("cannot connect to NATS", pavior("worker", "--nats", url, *wrong).stderr)


if __name__ == "__main__":
    unittest.main()
