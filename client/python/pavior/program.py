"""Runs the pavior program, which reads all files, hosts or calls the server, and writes all results."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

PACKAGE = Path(__file__).parent
OnSnapshot = Callable[[dict[str, Any]], object] | None
PROGRESS = re.compile(r"[\d.]+ s  ")


class PaviorError(RuntimeError):
    """A failure that is not the input's, such as a server out of reach."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class PaviorWarning(UserWarning):
    """Input that may not have been meant as it was read, or an answer that says less than it seems to."""


def warn_of(messages: str) -> None:
    """Issues each line that the program wrote beside its answer, for the caller of the caller."""
    for line in messages.splitlines():
        warnings.warn(line.removeprefix("Warning: ").removeprefix("pavior: "), PaviorWarning, stacklevel=3)


def locate() -> tuple[str, dict[str, str]]:
    """The program and its environment: PAVIOR_PROGRAM, or the wheel's own, or the one on the path."""
    environment = dict(os.environ)
    if named := environment.get("PAVIOR_PROGRAM"):
        return named, environment
    if (PACKAGE / "bin/pavior").exists():
        paths = [str(PACKAGE / "lib"), environment.get("LD_LIBRARY_PATH", "")]
        return str(PACKAGE / "bin/pavior"), environment | {"LD_LIBRARY_PATH": ":".join(filter(None, paths))}
    if found := shutil.which("pavior"):
        return found, environment
    raise PaviorError("cannot find the pavior program; install the wheel, or set PAVIOR_PROGRAM")


def main() -> None:
    program, environment = locate()
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execve(program, ["pavior", *sys.argv[1:]], environment)


def flags(options: Mapping[str, object]) -> list[str]:
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value is not None]


def relay(errors: IO[str], messages: list[str], progress: bool, on_snapshot: OnSnapshot) -> None:
    shown = 0
    try:
        for line in errors:
            if line.startswith('{"snapshot":'):
                if on_snapshot:
                    on_snapshot(json.loads(line)["snapshot"])
            elif not PROGRESS.match(line):
                messages.append(line)
            elif progress:
                shown = max(shown, len(line))
                print(line.rstrip().ljust(shown), end="\r", file=sys.stderr, flush=True)
    finally:
        if shown:
            print(" " * shown, end="\r", file=sys.stderr, flush=True)


def run(
    arguments: Sequence[str], progress: bool = False, stoppable: bool = False, on_snapshot: OnSnapshot = None
) -> tuple[str, str]:
    """Standard output and the messages. With `stoppable`, the first Ctrl-C asks for the result so far."""
    program, environment = locate()
    messages: list[str] = []
    # In a process group of its own it gets one interrupt, from a terminal and from a notebook alike.
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as output,
        subprocess.Popen(
            [program, *arguments],
            stdout=output,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=environment,
            start_new_session=True,
        ) as process,
    ):
        assert process.stderr is not None
        try:
            try:
                relay(process.stderr, messages, progress, on_snapshot)
            except KeyboardInterrupt:
                if not stoppable:
                    raise
                process.send_signal(signal.SIGINT)
                relay(process.stderr, messages, progress, on_snapshot)
            status = process.wait()
        finally:
            process.kill()
        message = "".join(messages).removeprefix("pavior: ").rstrip()
        if status == -signal.SIGINT:
            raise KeyboardInterrupt
        if status not in (0, 3):
            raise InputError(message) if status == 2 else PaviorError(message or f"pavior ended with status {status}")
        output.seek(0)
        return output.read(), message
