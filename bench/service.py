"""The server under load, under kills, and with a huge paving."""

import random
import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import Pavior, print_table
from processes import Server

EXAMPLES = Path(__file__).parents[1] / "examples"
LOGISTIC = EXAMPLES / "logistic/job.toml"
Row = tuple[str, str]


def many_clients(pavior: Pavior, folder: Path) -> Iterator[Row]:
    with Server(pavior.program, folder, "--state", folder / "busy") as server:

        def one_job(_: int) -> tuple[float, bool, float]:
            start = time.perf_counter()
            job = pavior.run("submit", LOGISTIC, "--gap", 0.2, "--server", server.address).output.strip()
            status = pavior.run("watch", job, "--json", "--server", server.address).summary["status"]
            return time.perf_counter() - start, status == "converged", server.mib("VmRSS")

        with ThreadPoolExecutor(50) as clients:
            seconds, done, memory = zip(*clients.map(one_job, range(1000)), strict=True)
    shares = statistics.quantiles(seconds, n=100)
    yield "50 clients, 1,000 small jobs", f"{done.count(False)} lost"
    yield "`submit` and `watch`: median, 90%, 99%", ", ".join(f"{shares[i - 1]:.2f} s" for i in (50, 90, 99))
    yield "server memory after 200, 600, 1,000 jobs", ", ".join(f"{memory[i - 1]:.0f} MiB" for i in (200, 600, 1000))


def kills(pavior: Pavior, folder: Path) -> Iterator[Row]:
    job = (LOGISTIC, "--method", "bracket", "--gap", 0.05)
    accepted: list[str] = []
    generator, over = random.Random(1), threading.Event()
    with Server(pavior.program, folder, "--state", folder / "killed") as server:

        def keep_submitting() -> None:
            while not over.wait(0.3):
                try:
                    accepted.append(pavior.run("submit", *job, "--server", server.address, quiet=True).output.strip())
                except RuntimeError:
                    continue  # the server was down, and accepted nothing

        with ThreadPoolExecutor(1) as pool:
            client = pool.submit(keep_submitting)
            for _ in range(100):
                time.sleep(generator.uniform(0, 0.6))
                server.restart()
            over.set()
            client.result()

        def paving(*command: object) -> bytes:
            pavior.run(*command, "--out", folder / "result")
            return (folder / "result/paving.csv").read_bytes()

        expected = paving("solve", *job)
        same = sum(paving("watch", name, "--server", server.address) == expected for name in accepted)
    yield "100 kills at random moments", f"{same} of {len(accepted)} accepted jobs give the undisturbed paving"


def huge_paving(pavior: Pavior, folder: Path) -> Iterator[Row]:
    with Server(pavior.program, folder, "--state", folder / "huge") as server:
        job = pavior.run("submit", LOGISTIC, "--gap", 2e-6, "--server", server.address).output.strip()
        run = pavior.run("watch", job, "--json", "--out", folder / "result", "--server", server.address)
        memory = f"server {server.mib('VmHWM'):.0f} MiB, client {run.peak_mib:.0f} MiB"
    yield f"{run.boxes:,} boxes streamed to a file", memory


def report(pavior: Pavior, folder: Path) -> None:
    parts = (many_clients, kills, huge_paving)
    print_table(("what", "measured"), (row for part in parts for row in part(pavior, folder)))
