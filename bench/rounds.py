"""Searches with large rounds, on more lanes, threads and workers."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from measure import Pavior, print_table
from processes import Broker, Process, Server

# A limit on the boxes ends a search after the same round everywhere.
JOBS = {
    "seir": (),
    "virus": ("--max-boxes", 1700),
    "gene": ("--max-boxes", 5000),
    "lynx_hare": ("--max-boxes", 5000),
}
MANY_WORKERS, LONG_SECONDS = 256, 30


@dataclass
class Cluster:
    server: Server
    workers: list[Process]

    def cpu_seconds(self) -> tuple[float, float]:
        return self.server.cpu_seconds(), sum(worker.cpu_seconds() for worker in self.workers)


@contextmanager
def cluster(pavior: Pavior, folder: Path, workers: int, *logging: str) -> Iterator[Cluster]:
    with ExitStack() as stack:
        url = stack.enter_context(Broker(folder)).url
        server = stack.enter_context(Server(pavior.program, folder, "--nats", url, "--short-seconds", 0, *logging))
        command = (pavior.program, "worker", "--nats", url, "--threads", 1, "--backend", "avx2", *logging)
        yield Cluster(server, [stack.enter_context(Process(folder, "working", *command)) for _ in range(workers)])


def on_workers(pavior: Pavior, folder: Path, job: Sequence[object], workers: int) -> tuple[float, float]:
    """The seconds, and the server's share of the processor time that it and the workers take."""
    with cluster(pavior, folder, workers) as running:
        idle = running.cpu_seconds()
        seconds = pavior.run("solve", *job, "--json", "--threads", 1, "--server", running.server.address).seconds
        own, theirs = (after - before for before, after in zip(idle, running.cpu_seconds(), strict=True))
    return seconds, own / (own + theirs)


def column(pavior: Pavior, folder: Path, job: Sequence[object]) -> list[str]:
    narrow, lanes = pavior.on_one_core(*((*job, "--threads", 1, "--backend", name) for name in ("scalar", "avx2")))
    wide, both = pavior.compare(*((*job, "--threads", threads, "--backend", "avx2") for threads in (1, 2)))
    turns = [[on_workers(pavior, folder, job, workers) for workers in (1, 2)] for _ in range(pavior.repeats)]
    (one, share), (two, _) = (min(runs) for runs in zip(*turns, strict=True))
    return [
        f"{wide.summary['integrations']:,} in {wide.seconds:.1f} s",
        f"{wide.summary['largest_batch']:,}",
        f"{both.summary['device_share']:.0%}",
        f"{narrow / lanes:.2f} times",
        f"{wide.seconds / both.seconds:.2f} times",
        f"{one / two:.2f} times",
        f"{share:.1%}",
    ]


def many_workers(pavior: Pavior, folder: Path, job: Sequence[object]) -> Iterator[tuple[str, str]]:
    """They share this machine's cores, so their tasks are counted and not timed."""
    with cluster(pavior, folder, MANY_WORKERS, "--log-level", "debug") as running:
        pavior.run("solve", *job, "--server", running.server.address)
        taken = [worker.log.read_text().count(" task boxes=") for worker in running.workers]
        batches = re.findall(r"dispatched boxes=(\d+) tasks=(\d+)", running.server.log.read_text())
    boxes: Counter[bool] = Counter()
    for size, tasks in batches:
        boxes[int(tasks) >= MANY_WORKERS] += int(size)
    yield f"the most tasks of one batch, with {MANY_WORKERS} workers", str(max(int(tasks) for _, tasks in batches))
    yield "boxes in batches that have a task for every worker", f"{boxes[True] / boxes.total():.0%}"
    yield "tasks of a worker: fewest, most", f"{min(taken)}, {max(taken)}"


def report(pavior: Pavior, wide: Path, folder: Path) -> None:
    jobs = [(wide / name / "job.toml", *options) for name, options in JOBS.items()]
    labels = (
        "integrations on one thread",
        "the largest batch",
        "work in batches for a GPU, beside two threads",
        "AVX2 against scalar",
        "two threads against one",
        "two workers against one",
        "the server's share of the processor time",
    )
    columns = [column(pavior, folder, job) for job in jobs]
    print_table(("", *(f"`{name}`" for name in JOBS)), zip(labels, *columns, strict=True))
    long = (wide / "virus/job.toml", "--time-limit", LONG_SECONDS)
    share = ("the server's share, with two workers", f"{on_workers(pavior, folder, long, 2)[1]:.1%}")
    print_table((f"`{long[0].parent.name}` for {LONG_SECONDS} s", ""), [share, *many_workers(pavior, folder, long)])
