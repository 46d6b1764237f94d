"""Prints pavior's benchmarks as Markdown tables."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import against_fitters
import against_peer
import enclosures
import kernel_tables
import rounds
import scaling
import service
import wide
from measure import Pavior, print_table

ROOT = Path(__file__).resolve().parents[1]


def problem_rows(pavior: Pavior, jobs: dict[str, Path]) -> Iterator[tuple[str, ...]]:
    for name, job in jobs.items():
        one, every = pavior.compare((job, "--threads", 1), (job,))
        times = (f"{run.seconds * 1000:,.0f} ms" for run in (one, every))
        counts = (f"{count:,}" for count in (one.summary["integrations"], one.boxes))
        yield f"`{name}`", one.summary["status"], *times, *counts, f"{every.peak_mib:.0f} MiB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        help="problems wide scipy scaling rounds arithmetic variants enclosures gpu service peer fitters",
    )
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared", help="published problems, if present")
    parser.add_argument("--repeats", type=int, default=5, help="the fastest run counts")
    parser.add_argument("--peer-seconds", type=float, default=600, help="CAPD's time for each problem")
    parser.add_argument("--fit-seconds", type=float, default=20, help="the CPU time for each proof of a minimum")
    parser.add_argument("--wide-seconds", type=float, default=30, help="the limit for each job with wide priors")
    options = parser.parse_args()

    pavior, papers = Pavior(options.build / "pavior", options.repeats), options.shared / "enclosures"
    paths = sorted(options.shared.glob("problems/*/job.toml")) or sorted(ROOT.glob("examples/*/job.toml"))
    jobs = {path.parent.name: path for path in paths}
    header = ("problem", "status", "one thread", "all cores", "integrations", "boxes", "peak memory")
    with tempfile.TemporaryDirectory() as folder:
        parts: dict[str, Callable[[], None]] = {
            "problems": lambda: print_table(header, problem_rows(pavior, jobs)),
            "wide": lambda: wide.report_shared(pavior, options.shared, options.wide_seconds),
            "scipy": lambda: wide.report_own(pavior, Path(folder), options.wide_seconds),
            "scaling": lambda: scaling.report(pavior, jobs, Path(folder)),
            "rounds": lambda: rounds.report(pavior, options.shared / "wide", Path(folder)),
            "arithmetic": lambda: kernel_tables.arithmetic(options.build),
            "variants": lambda: kernel_tables.variants(options.build, papers),
            "enclosures": lambda: enclosures.report(pavior, papers),
            "gpu": lambda: kernel_tables.gpu(options.build, jobs),
            "service": lambda: service.report(pavior, Path(folder)),
            "fitters": lambda: against_fitters.report(pavior, options.shared / "nist", options.fit_seconds),
            "peer": lambda: against_peer.report(pavior, jobs, options.peer_seconds),
        }
        if unknown := set(options.parts) - set(parts):
            parser.error(f"unknown part {min(unknown)!r}; the parts are {', '.join(parts)}")
        for name in options.parts or parts:
            if name in ("wide", "rounds", "variants", "enclosures", "peer", "fitters") and not papers.exists():
                print(f"\n{name}: skipped, since {options.shared} is absent")
            elif name == "peer" and not against_peer.is_installed():
                print("\npeer: skipped, since the package uj-capdpy is not installed")
            elif name == "fitters" and not against_fitters.is_installed():
                print("\nfitters: skipped, since the packages pyscipopt and lmfit are not installed")
            elif name == "scipy" and not wide.is_installed():
                print("\nscipy: skipped, since SciPy is not installed")
            else:
                parts[name]()


if __name__ == "__main__":
    main()
