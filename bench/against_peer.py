"""pavior beside CAPD, one core each, at equal gap."""

import importlib.util
import tomllib
from collections.abc import Iterator
from pathlib import Path

from measure import Pavior, print_table

PROBLEMS = ("gasoil", "compartment", "predator_prey")
HEADER = ("problem", "gap", "CAPD", "its integrations", "its time in CAPD", "classical", "pavior", "times faster")


def is_installed() -> bool:
    return importlib.util.find_spec("capdpy") is not None


def rows(pavior: Pavior, jobs: dict[str, Path], budget: float) -> Iterator[tuple[object, ...]]:
    import peer  # only this part needs CAPD

    for name in (name for name in PROBLEMS if name in jobs):
        theirs = peer.sivia(jobs[name], budget, tomllib.loads(jobs[name].read_text())["search"]["gap"])
        # A gap of 1 would ask nothing of pavior, so it must at least find an inner box.
        options = ("--gap", min(theirs.gap, 0.99), "--threads", 1)
        ours = pavior.solve(jobs[name], *options)
        classical = pavior.solve_once(jobs[name], *options, "--method", "taylor", "--backend", "scalar")
        yield (
            f"`{name}`",
            f"{theirs.gap:.3f}",
            f"{theirs.seconds:.0f} s",
            f"{theirs.integrations:,}",
            f"{theirs.share_in_capd:.0%}",
            f"{classical.seconds:.2f} s",
            f"{ours.seconds * 1000:.1f} ms",
            f"{theirs.seconds / ours.seconds:,.0f}",
        )


def report(pavior: Pavior, jobs: dict[str, Path], budget: float) -> None:
    print_table(HEADER, rows(pavior, jobs, budget))
