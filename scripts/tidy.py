"""Runs clang-tidy on every source file of a build.

Most of its time goes into the libraries' headers, so the files of one folder and target are checked as one unit.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def flags_of(command: str) -> tuple[str, ...]:
    words = shlex.split(command)
    kept = [word for word in words if word.startswith(("-I", "-D", "-m", "-std"))]
    return (*kept, *(f"-isystem{words[i + 1]}" for i, word in enumerate(words) if word == "-isystem"))


def sources_of(unit: Path) -> list[Path]:
    is_unity = unit.parent.name == "Unity"
    return list(map(Path, re.findall(r'#include "(.*)"', unit.read_text()))) if is_unity else [unit]


def units(build: Path) -> dict[tuple[Path, tuple[str, ...]], list[Path]]:
    groups: dict[tuple[Path, tuple[str, ...]], list[Path]] = {}
    seen = set()
    for entry in json.loads((build / "compile_commands.json").read_text()):
        for file in sources_of(Path(entry["file"])):
            # A kernel unit is compiled once for each instruction set, from the same text.
            again = file in seen and "PAVIOR_ISA" in entry["command"]
            if file.suffix == ".cpp" and not file.is_relative_to(build) and not again:
                seen.add(file)
                folder = ROOT / file.relative_to(ROOT).parts[0]
                groups.setdefault((folder, flags_of(entry["command"])), []).append(file)
    return groups


def check(unit: Path, flags: tuple[str, ...], files: list[Path]) -> bool:
    unit.write_text("".join(f'#include "{file}"  // NOLINT(bugprone-suspicious-include)\n' for file in files))
    command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(unit), "--", *flags]
    run = subprocess.run(command, capture_output=True, text=True)
    if run.returncode != 0:
        print(run.stdout, run.stderr)
    return run.returncode == 0


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    largest_first = sorted(units(build).items(), key=lambda item: -len(item[1]))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        checks = [
            pool.submit(check, build / f"tidy_{i}.cpp", flags, files)
            for i, ((_, flags), files) in enumerate(largest_first)
        ]
    return 0 if all(done.result() for done in checks) else 1


if __name__ == "__main__":
    sys.exit(main())
