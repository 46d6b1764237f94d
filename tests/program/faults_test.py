"""What goes wrong around a server, or with a toolkit, is told with its cause."""

import http.client
import json
import os
import re
import socket
import subprocess
import unittest
from contextlib import closing

from harness import PAVIOR, ROOT, SMALL, Sandbox, pavior, wait_until

ANY_PORT = ("--listen", "127.0.0.1:0")


class Faults(Sandbox):
    def assert_fails(self, run, status, pattern):
        self.assertEqual(run.returncode, status, run.stderr)
        self.assertRegex(run.stderr.splitlines()[-1], pattern)

    def test_idle_connections_do_not_block_the_metrics(self):
        port = int(re.search(r"metrics_port=(\d+)", self.server("--metrics", "127.0.0.1:0").log)[1])
        for i in range(200):
            self.enterContext(socket.create_connection(("127.0.0.1", port))).sendall(b"GET /met" * (i % 2))
        # As patient as the liveness probe in deploy/.
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=10)) as probe:
            probe.request("GET", "/metrics")
            self.assertIn(b"pavior_jobs", probe.getresponse().read())

    def test_a_request_over_the_limit(self):
        job = SMALL[0].read_text().replace('"data.csv"', f'"{SMALL[0].parent}/data.csv"')
        (self.folder / "job.toml").write_text(job.replace("Logistic growth", "x" * (65 << 20)))
        server = self.server()
        self.assert_fails(server.call("solve", self.folder / "job.toml"), 2, r"job.toml: .* 65.0 MiB.* at most 64 MiB")
        self.assertEqual(server.call("list").returncode, 0)

    def test_a_state_folder_that_cannot_be_written(self):
        # Root may write anywhere, unless it gives that up.
        as_user = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
        state, locked = self.folder / "state", self.folder / "locked"
        self.server("--state", state).stop()
        (state / "jobs.sqlite").chmod(0o400)
        locked.mkdir(0o500)
        for folder, message in [
            (state, "cannot write to '.*/state/jobs.sqlite': Permission denied"),
            (locked, "cannot write to '.*/locked': Permission denied"),
            (locked / "new/deeper", "cannot write to '.*/locked': Permission denied"),
            (state / "jobs.sqlite", "'.*/jobs.sqlite' is a file"),
        ]:
            command = [*as_user, PAVIOR, "serve", *ANY_PORT, "--state", folder]
            run = subprocess.run(command, capture_output=True, text=True, timeout=60)
            self.assert_fails(run, 1, f"--state: {message}")

    def test_a_port_in_use(self):
        taken = self.server().address
        self.assert_fails(pavior("serve", "--listen", taken), 1, f"--listen: .*{taken}.* already in use")
        self.assert_fails(pavior("serve", *ANY_PORT, "--metrics", taken), 1, f"--metrics: .*{taken}.* already in use")
        self.assert_fails(pavior("serve", *ANY_PORT, "--metrics", "127.0.0.1:x"), 1, "must be a number")
        run = pavior("serve", "--listen", taken, "--log-format", "json")
        lines = [json.loads(line) for line in run.stderr.splitlines()]
        self.assertEqual((run.returncode, lines[0]["event"], lines[-1]["event"]), (1, "grpc", "exiting"))
        self.assertIn("already in use", lines[-1]["cause"])

    def test_failures_of_tls(self):
        authority, other = self.certificate("authority"), self.certificate("other")
        chain, key = self.certificate("server", authority)
        for files, message in [
            ((chain, other[1]), "--tls-key: this is not the key of"),
            ((key, key), "--tls-cert: the file holds no certificate"),
            ((chain, chain), "--tls-key: the file holds no private key"),
        ]:
            self.assert_fails(pavior("serve", *ANY_PORT, "--tls-cert", files[0], "--tls-key", files[1]), 2, message)

        server = self.server("--tls-cert", chain, "--tls-key", key, "--client-ca", authority[0], "--log-format", "json")
        self.assert_fails(server.call("list"), 1, "add --tls")
        self.assert_fails(server.call("list", "--tls-ca", other[0]), 1, "TLS failed.* unknown authority")
        self.assert_fails(server.call("list", "--tls-ca", key), 2, "--tls-ca: the file holds no certificate")
        stranger = ("--tls-ca", authority[0], "--tls-cert", other[0], "--tls-key", other[1])
        self.assert_fails(server.call("list", *stranger), 1, "has not signed your TLS certificate")
        wait_until(lambda: "Handshake failed" in server.log)
        self.assertIn("grpc", [json.loads(line)["event"] for line in server.log.splitlines()])

        misnamed = self.server("--tls-cert", other[0], "--tls-key", other[1])
        self.assert_fails(misnamed.call("list", "--tls-ca", other[0]), 1, "TLS failed.* another name")
        self.assert_fails(self.server().call("list", "--tls-ca", authority[0]), 1, "does not speak TLS")


class Hardware(Sandbox):
    def test_the_selftest_compares_each_back_end(self):
        run = pavior("selftest", "--threads", 1)
        self.assertEqual(run.returncode, 0, run.stdout + run.stderr)
        self.assertRegex(run.stdout, r"\Ascalar +same bits, \d+ integrations a second on 1 thread\n")
        verdicts = re.findall(r"^(\w+) +(?:same bits|absent: \w)", run.stdout, re.MULTILINE)
        self.assertEqual(verdicts, ["scalar", "avx2", "avx512", "cuda"])

    def test_a_toolkit_without_cpp20_leaves_a_build_for_the_cpu(self):
        nvcc = self.folder / "nvcc"
        nvcc.write_text(
            "#!/bin/sh\necho \"nvcc fatal   : Value 'c++20' is not defined for option 'std'\" >&2\nexit 1\n"
        )
        nvcc.chmod(0o700)
        (self.folder / "CMakeLists.txt").write_text(
            f"""cmake_minimum_required(VERSION 3.25)
            project(probe NONE)
            include("{ROOT}/cmake/Cuda.cmake")
            message(STATUS "compiler: <${{CMAKE_CUDA_COMPILER}}>")"""
        )
        command = ["cmake", "-G", "Ninja", "-B", "build", "-DPAVIOR_CUDA=ON", f"-DCMAKE_CUDA_COMPILER={nvcc}"]
        run = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=True)
        self.assertIn("compiler: <>", run.stdout)
        self.assertRegex(" ".join(run.stderr.split()), r"for the CPU only.* needs CUDA 12.* 'c\+\+20' is not defined")


if __name__ == "__main__":
    unittest.main()
