"""The linker keeps one copy of an inline function. None that is compiled for AVX may be taken for another's."""

import re
import subprocess
import sys

listing = subprocess.run(["nm", "-C", "--defined-only", sys.argv[1]], capture_output=True, text=True, check=True).stdout
checked = 0
for member in listing.split("\n\n"):
    lanes = set(re.findall(r"Avx2Isa|Avx512Isa", member))
    if len(lanes) == 1 and "ScalarIsa" not in member:
        checked += 1
        (lane,) = lanes
        shared = [name for name in re.findall(r"^\w+ [WT] (.*)", member, re.MULTILINE) if lane not in name]
        assert set(shared) <= {"__clang_call_terminate"}, shared
assert checked >= 4, checked
