"""A build with unsafe floating-point flags is refused."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]

for flag in ("-O3", "-ffast-math", "-Ofast", "-ffinite-math-only"):
    command = [sys.argv[1], "-std=c++20", flag, "-fsyntax-only", f"-I{ROOT}", "-xc++", "-"]
    run = subprocess.run(command, input='#include "kernels/arithmetic/lanes.h"', capture_output=True, text=True)
    assert ("need IEEE arithmetic" in run.stderr, run.returncode != 0) == (flag != "-O3",) * 2, run.stderr
