#!/usr/bin/env python3
"""Breaks the bounds one at a time, and demands that a test fails each time.

The mutants of scripts/mutants.txt go into a copy of the source, each behind a switch, so that one build serves all.
"""

import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SWITCH = """#pragma once
#include <cstdlib>
#include <type_traits>
inline const int pavior_mutant = std::getenv("PAVIOR_MUTANT") ? std::atoi(std::getenv("PAVIOR_MUTANT")) : 0;
"""
# The quick tests go first.
STAGES = (
    "Contraction.*:TurnedBox.*:Pieces.*:"
    "Sieve*:LargestError.*:Blocks.*:Parts.*:Paver.*:Verdicts.*:Decimals.*:Output.*:Misfits.*:Expressions.*:*Interval*:Remainders.*Operation*",
    "Remainders.*:Powers.*:Switches.*:Inputs.*:Doses.*:LogScale.*:Answers.*:Algebraic.*:Launcher.*:Engine.*:Search*",
    "*",
)


@dataclass
class Mutant:
    number: int  # its line in mutants.txt
    rule: str
    file: str
    before: str
    original: str
    replacement: str
    after: str

    def span(self, source: str) -> tuple[int, int]:
        def loosely(text: str) -> str:
            return r"\s*".join(map(re.escape, re.findall(r"\w+|\S", text)))

        found = list(
            re.finditer(rf"{loosely(self.before)}\s*({loosely(self.original)})\s*{loosely(self.after)}", source)
        )
        if len(found) != 1:
            sys.exit(f"mutants.txt:{self.number}: {len(found)} places in {self.file} match")
        return found[0].span(1)

    def switched(self) -> str:
        if not self.replacement:
            return f"if (pavior_mutant != {self.number}) {self.original}"
        changed = f"static_cast<std::decay_t<decltype({self.original})>>({self.replacement})"
        return f"(pavior_mutant == {self.number} ? {changed} : ({self.original}))"


def read_mutants() -> list[Mutant]:
    mutants, file = [], ""
    for number, line in enumerate((ROOT / "scripts/mutants.txt").read_text().splitlines(), 1):
        if match := re.fullmatch(r"([A-Z]\d+) +(.*)«(.*)→(.*)»(.*)", line):
            mutants.append(Mutant(number, match[1], file, match[2], match[3], match[4], match[5]))
        elif line and not line.startswith("#"):
            file = line
    rules = set(re.findall(r"^\| ([A-Z]\d+) \|", (ROOT / "docs/guarantee.md").read_text(), re.MULTILINE))
    if unmatched := rules ^ {mutant.rule for mutant in mutants}:
        sys.exit(f"these rules are only in one of docs/guarantee.md and mutants.txt: {sorted(unmatched)}")
    return mutants


def mutated(file: str, mutants: list[Mutant]) -> bytes:
    own = [mutant for mutant in mutants if mutant.file == file]
    if not own:
        return (ROOT / file).read_bytes()
    source = (ROOT / file).read_text()
    limit = len(source)
    for (start, end), mutant in sorted(((m.span(source), m) for m in own), key=lambda pair: pair[0], reverse=True):
        if end > limit:
            sys.exit(f"mutants.txt:{mutant.number}: it overlaps another mutant")
        source, limit = source[:start] + mutant.switched() + source[end:], start
    return ('#include "mutant.h"\n' + source).encode()


def build(folder: Path, mutants: list[Mutant]) -> Path:
    listed = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True)
    files = {file: mutated(file, mutants) for file in listed.splitlines() if (ROOT / file).exists()}
    for file, content in (files | {"mutant.h": SWITCH.encode()}).items():
        path = folder / file
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.read_bytes() != content:
            path.write_bytes(content)
    options = ["-DPAVIOR_CUDA=OFF", "-DPAVIOR_BENCH=OFF", "-DCMAKE_UNITY_BUILD=ON", "-DCMAKE_CXX_FLAGS_RELEASE=-O1 -w"]
    subprocess.run(["cmake", "--preset", "default", *options], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    subprocess.run(["ninja", "--quiet", "-k0", "-C", folder / "build", "pavior_tests"], check=True)
    return folder / "build/tests/pavior_tests"


def first_failure(tests: Path, number: int) -> str | None:
    """A test that hangs or crashes proves no check, so only a reported failure counts."""
    for i, stage in enumerate(STAGES):
        command = ["timeout", "240", str(tests), "--gtest_fail_fast", f"--gtest_filter={stage}-{':'.join(STAGES[:i])}"]
        run = subprocess.run(command, env=os.environ | {"PAVIOR_MUTANT": str(number)}, capture_output=True)
        if failed := re.search(rb"\[  FAILED  \] ([\w./]+)", run.stdout):
            return failed[1].decode()
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", nargs="*", type=int, help="of mutants.txt; default: all, after the unchanged tests")
    parser.add_argument("--check", action="store_true", help="only check that the mutants fit the source and the rules")
    parser.add_argument("--folder", type=Path, default=ROOT / "build-mutation")
    options = parser.parse_args()
    mutants = read_mutants()
    for file in {mutant.file for mutant in mutants}:
        mutated(file, mutants)
    if options.check:
        return 0

    tests = build(options.folder, mutants)
    if not options.lines and (failure := first_failure(tests, 0)):
        sys.exit(f"{failure} fails without a mutant")
    chosen = [mutant for mutant in mutants if mutant.number in options.lines or not options.lines]
    survivors = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for mutant, killer in zip(chosen, pool.map(lambda m: first_failure(tests, m.number), chosen), strict=True):
            print(f"{mutant.number:4} {mutant.rule:4} {killer or 'SURVIVES: ' + mutant.original}", flush=True)
            survivors += killer is None
    print(f"{survivors} of {len(chosen)} mutants survive")
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main())
