"""Ratios within one run: lanes, threads, and growth with the size of a job."""

import time
from collections.abc import Iterator
from pathlib import Path

from measure import Pavior, print_table

EXAMPLES = Path(__file__).parents[1] / "examples"
Row = tuple[str, str]


def heat_job(pavior: Pavior, folder: Path, nodes: int, every: float) -> Path:
    """A rod that is heated at one end and measured at its sixth node. More nodes make it longer, at equal rates."""
    rates = [f"x{i}' = p*(x{i - 1} - 2*x{i} + x{min(i + 1, nodes)}) - q*x{i}" for i in range(1, nodes + 1)]
    folder = folder / f"heat_{nodes}_{every}"
    folder.mkdir()
    job = folder / "job.toml"
    job.write_text(
        "\n".join(
            [
                'equations = """\nx0 = 20 + 10*sin(t/10)',
                *rates,
                '"""\nparameters = { p = [0.5, 1.5], q = [0.001, 0.05] }\ndata.file = "data.csv"',
                "errors.x6.abs = 0.1\nsearch.gap = 0.02",
                *(f"initial.x{i} = 20" for i in range(1, nodes + 1)),
            ]
        )
    )
    table = pavior.run("simulate", job, "--at", "p=1.1,q=0.01", "--until", 200, "--every", every).output
    (folder / "data.csv").write_text(table)
    return job


def lanes(pavior: Pavior, job: Path) -> Iterator[Row]:
    for backend in ("avx512", "avx2"):
        if backend.replace("512", "512f") in Path("/proc/cpuinfo").read_text():
            one, many = pavior.compare(*((job, "--threads", 1, "--backend", b) for b in ("scalar", backend)))
            label = f"{backend} against scalar, `{job.parent.name}`"
            yield label, f"{one.seconds / many.seconds:.1f} times"


def threads(pavior: Pavior, *long_job: object) -> Iterator[Row]:
    one, two = pavior.compare((*long_job, "--threads", 1), (*long_job, "--threads", 2))
    for part, alone, shared in (("the search", one.seconds, two.seconds), ("the whole command", one.wall, two.wall)):
        yield f"two threads against one, {part} ({alone:.1f} s)", f"{alone / shared:.2f} times"


def overheads(pavior: Pavior, folder: Path) -> Iterator[Row]:
    tiny = min(pavior.solve_once(EXAMPLES / "logistic/job.toml", "--gap", 0.2).wall for _ in range(20))
    yield "the whole command for a tiny job", f"{tiny * 1000:.0f} ms"
    job = (EXAMPLES / "logistic/job.toml", "--gap", 1e-5)
    plain, exported = pavior.solve(*job), pavior.solve(*job, "--out", folder / "result")
    yield "export of a million rows", f"{(exported.wall - plain.wall) / plain.boxes * 1e6:.2f} s"


def growth(pavior: Pavior, folder: Path) -> Iterator[Row]:
    few, many = pavior.compare(*((EXAMPLES / "logistic/job.toml", "--gap", gap) for gap in (1e-5, 1e-6)))
    cost = f"{many.wall / few.wall:.1f} times the time, {many.peak_mib / few.peak_mib:.1f} times the memory"
    yield f"{many.boxes / few.boxes:.1f} times the boxes ({many.boxes:,})", cost
    sizes = ((13, 5), (13, 0.5), (130, 5))
    base, dense, long = pavior.compare(*((heat_job(pavior, folder, *size), "--threads", 1) for size in sizes))
    yield "ten times the measurements", f"{dense.seconds / base.seconds:.1f} times"
    yield "130 nodes for 13", f"{long.seconds / base.seconds:.1f} times"
    start = time.perf_counter()
    status = pavior.solve_once(EXAMPLES / "kinetics8/job.toml", "--hull-tolerance", 0.05).summary["status"]
    yield "eight parameters, hull to 5%", f"{time.perf_counter() - start:.1f} s, {status}"


def by_parameters(pavior: Pavior, folder: Path) -> None:
    """The eight-parameter example, with only its first parameters left free."""
    text = (EXAMPLES / "kinetics8/job.toml").read_text()
    (folder / "data.csv").write_bytes((EXAMPLES / "kinetics8/data.csv").read_bytes())
    truth = [pair.split("=") for pair in text.split("--at ")[1].split()[0].split(",")]
    rows = []
    for free in range(2, len(truth) + 1):
        fixed = {name: f"{name} = [{value}, {value}]" for name, value in truth[free:]}
        (folder / "job.toml").write_text("\n".join(fixed.get(line.split(" ")[0], line) for line in text.split("\n")))
        run = pavior.solve_once(folder / "job.toml", "--hull-tolerance", 0.05)
        rows.append((free, f"{run.seconds:.3f} s", f"{run.summary['integrations']:,}"))
    print_table(("free parameters", "hull to 5%", "integrations"), rows)


def report(pavior: Pavior, jobs: dict[str, Path], folder: Path) -> None:
    heat = jobs.get("thermal13", EXAMPLES / "heat13/job.toml")
    epidemic = jobs.get("influenza", EXAMPLES / "epidemic/job.toml")
    rows = [*lanes(pavior, heat), *lanes(pavior, epidemic), *threads(pavior, epidemic, "--gap", 0.013)]
    bracket = pavior.solve(heat, "--method", "bracket", "--gap", 0.5)
    rows.append((f"`--method bracket --gap 0.5`, `{heat.parent.name}`", f"{bracket.seconds:.1f} s"))
    rows += [*overheads(pavior, folder), *growth(pavior, folder)]
    print_table(("what", "measured"), rows)
    by_parameters(pavior, folder)
