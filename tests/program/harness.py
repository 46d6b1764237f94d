"""Real servers, workers and brokers on loopback."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

PAVIOR = os.environ["PAVIOR"]
NATS_SERVER = shutil.which("nats-server") or "/usr/sbin/nats-server"
ROOT = Path(__file__).parents[2]
SMALL = (ROOT / "examples/logistic/job.toml", "--gap", 0.2)
# Many rounds, and nearly all of the time in integration.
LONG = (
    ROOT / "examples/logistic/job.toml",
    "--method",
    "bracket",
    "--backend",
    "scalar",
    "--threads",
    1,
    "--gap",
    0.04,
)
BRIEF = (*LONG[:-1], 0.2)
ENDLESS = (*LONG[:-1], 1e-9)


def pavior(*arguments, **environment):
    command = [PAVIOR, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=os.environ | environment)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def need_module(name):
    """Debian's modules are for Debian's Python, which need not be the first on the path."""
    try:
        __import__(name)
    except ImportError:
        if sys.executable != "/usr/bin/python3":
            os.execv("/usr/bin/python3", ["/usr/bin/python3", "-B", *sys.argv])
        print(f"skipped: the module {name} is not installed")
        sys.exit(77)


class Process:
    def __init__(self, folder, command, ready, **options):
        self.command, self.ready, self.options = list(map(str, command)), ready, options
        self.log_file = Path(tempfile.mkdtemp(dir=folder)) / "log"
        self.start()

    def start(self):
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(self.command, stderr=log, **self.options)
        wait_until(lambda: re.search(self.ready, self.log) or self.process.poll() is not None)
        assert self.process.poll() is None, self.log

    @property
    def log(self):
        return self.log_file.read_text()

    def stop(self, how=signal.SIGKILL):
        self.process.send_signal(how)
        return self.process.wait(timeout=20)


class Server(Process):
    def __init__(self, folder, *arguments, **options):
        self.address = f"127.0.0.1:{free_port()}"
        self.connection = ["--server", self.address]
        super().__init__(folder, [PAVIOR, "serve", "--listen", self.address, *arguments], "listening", **options)

    def call(self, *arguments, **environment):
        return pavior(*arguments, *self.connection, **environment)

    def submit(self, *arguments, **environment):
        run = self.call("submit", *arguments, **environment)
        assert run.returncode == 0, run.stderr
        return run.stdout.strip()

    def get(self, job):
        return json.loads(self.call("get", job, "--json").stdout)

    def integrations(self, job):
        return int(self.get(job)["progress"]["integrations"])


class Sandbox(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def owned(self, process):
        self.addCleanup(process.stop)
        return process

    def server(self, *arguments, **options):
        return self.owned(Server(self.folder, *arguments, **options))

    def broker(self, *arguments):
        port = free_port()
        command = [NATS_SERVER, "-js", "-a", "127.0.0.1", "-p", port, "-sd", self.folder / "nats", *arguments]
        broker = self.owned(Process(self.folder, command, "Server is ready"))
        broker.port, broker.url = port, f"nats://127.0.0.1:{port}"
        return broker

    def worker(self, url, *arguments):
        command = [PAVIOR, "worker", "--nats", url, "--threads", 1, "--backend", "scalar", "--log-level", "debug"]
        return self.owned(Process(self.folder, [*command, *arguments], "working"))

    def paving(self, run, *arguments):
        out = Path(tempfile.mkdtemp(dir=self.folder))
        result = run(*arguments, "--out", out)
        self.assertEqual(result.returncode, 0, result.stderr)
        return (out / "paving.csv").read_bytes()

    def certificate(self, name, issuer=None):
        chain, key = self.folder / f"{name}.pem", self.folder / f"{name}.key"
        command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        command += ["-subj", f"/CN={name}", "-out", chain, "-keyout", key]
        if issuer:
            command += ["-CA", issuer[0], "-CAkey", issuer[1], "-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost"]
        subprocess.run(command, check=True, capture_output=True)
        return chain, key
