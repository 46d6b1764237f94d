"""Servers, brokers and workers on loopback, and what they consume."""

import ctypes
import re
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from types import TracebackType
from typing import Self


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class Process:
    """Is running once its log says `ready`, and is killed on exit."""

    def __init__(self, folder: Path, ready: str, *command: object) -> None:
        self.command, self.ready = list(map(str, command)), ready
        self.log = Path(tempfile.mkdtemp(dir=folder)) / "log"

    def __enter__(self) -> Self:
        with self.log.open("w") as log:
            self.process = subprocess.Popen(self.command, stderr=log)
        while self.ready not in self.log.read_text():
            if self.process.poll() is not None:
                raise RuntimeError(self.log.read_text())
            time.sleep(0.005)
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self.process.kill()
        self.process.wait()

    def restart(self) -> None:
        self.__exit__()
        self.__enter__()

    def mib(self, field: str) -> float:
        return int(re.findall(rf"{field}:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[0]) / 1024

    def cpu_seconds(self) -> float:
        """By its own clock, since /proc counts in hundredths."""
        clock = ctypes.c_int()
        if ctypes.CDLL(None).clock_getcpuclockid(self.process.pid, ctypes.byref(clock)) != 0:
            raise RuntimeError(f"{self.command[0]} has ended")
        return time.clock_gettime(clock.value)


class Server(Process):
    def __init__(self, program: Path, folder: Path, *options: object) -> None:
        self.address = f"127.0.0.1:{free_port()}"
        super().__init__(folder, "listening", program, "serve", "--listen", self.address, *options)


class Broker(Process):
    def __init__(self, folder: Path) -> None:
        port, program = free_port(), shutil.which("nats-server") or "/usr/sbin/nats-server"
        self.url = f"nats://127.0.0.1:{port}"
        store = tempfile.mkdtemp(dir=folder)
        super().__init__(folder, "Server is ready", program, "-js", "-a", "127.0.0.1", "-p", port, "-sd", store)
