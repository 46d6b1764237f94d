"""Fails on any floating-point arithmetic in the device code that is not rounded up."""

import re
import sys
from collections import Counter
from pathlib import Path

EXACT = {"ld", "st", "mov", "selp", "setp", "neg", "abs"}
ROUNDED = {"add", "sub", "mul", "div", "fma", "sqrt", "rcp"}


def instructions(ptx):
    # The maximum with a constant that is not zero is the select that the source has, also for NaN.
    ptx = re.sub(r"max\.f64\s+%\w+, %\w+, 0d(?![08]0{15})\w+;", "", ptx)
    found = re.findall(r"^\s*(?:@!?%\w+\s+)?([a-z][\w.:]*)\s", ptx, re.MULTILINE)
    return Counter(name for name in found if re.search(r"\.f(16|32|64)\b", name))


def is_safe(instruction):
    name, *modifiers = instruction.split(".")
    if name == "cvt":  # from a small integer, which is exact, or to an integer by truncation
        return re.fullmatch(r"cvt\.rn\.f64\.[su](8|16|32)|cvt\.rzi\.[su](32|64)\.f64", instruction) is not None
    return "ftz" not in modifiers and (name in EXACT or (name in ROUNDED and modifiers == ["rp", "f64"]))


def main():
    planted = ["add.f64", "fma.rn.f64", "rcp.approx.ftz.f64", "max.f64", "cvt.rn.f32.f64", "cvt.rn.f64.s64"]
    sample = instructions("".join(f"\t@%p1 {name} %fd1, %fd2;\n" for name in planted))
    assert [name for name in sample if not is_safe(name)] == planted
    files = [path for folder in sys.argv[1:] if folder for path in Path(folder).glob("*.ptx")]
    if not any(sys.argv[1:]):
        print("skipped: built without the CUDA toolkit")
        return 77
    counts = sum((instructions(path.read_text()) for path in files), Counter())
    print(dict(counts))
    assert counts["fma.rp.f64"] > 100, "the kernels are not in this PTX"
    assert [name for name in counts if not is_safe(name)] == []
    return 0


if __name__ == "__main__":
    sys.exit(main())
