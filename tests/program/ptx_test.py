"""What nvcc made of the kernels rounds only upward, and gives the CPU's bits when it is run on the host.

The arguments are the folder of the PTX, and the program that runs it.
"""

import os
import re
import runpy
import subprocess
import sys
import tempfile
import unittest
from collections import Counter
from pathlib import Path

EXACT = {"ld", "st", "mov", "selp", "setp", "neg", "abs"}
ROUNDED = {"add", "sub", "mul", "div", "fma", "sqrt", "rcp"}
TRANSLATOR = Path(os.environ["PAVIOR_SHARED"]) / "tools/ptx_to_c.py"
THREADS_IN_BLOCK = 64


def instructions(ptx):
    # The maximum with a constant other than -0 is the select that the source has, also for NaN: PTX puts -0 below +0.
    ptx = re.sub(r"max\.f64\s+%\w+, %\w+, 0d(?!80{15})\w+;", "", ptx)
    ptx = re.sub(r"min\.f64\s+%\w+, %\w+, 0d(?!0{16})\w+;", "", ptx)  # likewise, for a constant other than +0
    found = re.findall(r"^\s*(?:@!?%\w+\s+)?([a-z][\w.:]*)\s", ptx, re.MULTILINE)
    return Counter(name for name in found if re.search(r"\.f(16|32|64)\b", name))


def is_safe(instruction):
    name, *modifiers = instruction.split(".")
    if name == "cvt":  # from a small integer, which is exact, or to an integer by truncation
        return re.fullmatch(r"cvt\.rn\.f64\.[su](8|16|32)|cvt\.rzi\.[su](32|64)\.f64", instruction) is not None
    return "ftz" not in modifiers and (name in EXACT or (name in ROUNDED and modifiers == ["rp", "f64"]))


def entry_points(ptx):
    """From each method's number to the name of its kernel."""
    return {int(number): name for name, number in re.findall(r"\.entry (\w*integrate_boxes\w*?MethodE(\d+)E\w*)", ptx)}


def as_maximum(minimum):
    """The translator knows no minimum."""
    to, value, opposite = minimum[1], minimum[2], int(minimum[3], 16) ^ 1 << 63
    return f"neg.f64 {to}, {value}; max.f64 {to}, {to}, 0d{opposite:016X}; neg.f64 {to}, {to};"


def as_c(ptx):
    ptx = re.sub(r"min\.f64\s+(%\w+), (%\w+), 0d(\w+);", as_maximum, ptx)
    ptx = re.sub(r"setp\.neu\.f64\s+(%\w+), ([^;]+);", r"setp.eq.f64 \1, \2; not.pred \1, \1;", ptx)  # nor "unequal"
    doubled = r"{ .reg .b32 %low; and.b32 %low, \3, 1; shl.b32 \1, \2, 1; or.b32 \1, \1, %low; }"
    ptx = re.sub(r"bfi\.b32\s+(%\w+), (%\w+), (%\w+), 1, 31;", doubled, ptx)  # nor an insertion of bits
    cases = "".join(f"case {number}: {name}(0, launch); return;\n" for number, name in entry_points(ptx).items())
    cases += "case -1: {}(0, launch); return;\n".format(*re.findall(r"\.entry (\w*contract_boxes\w*)", ptx))
    return f"""{runpy.run_path(str(TRANSLATOR))["translate"](ptx, "_boxes")}
        void run_thread(int method, int index, void *launch) {{
          ctaid = index / {THREADS_IN_BLOCK}, ntid = {THREADS_IN_BLOCK}, tid = index % {THREADS_IN_BLOCK};
          switch (method) {{ {cases} default: __builtin_trap(); }}
        }}"""


class Ptx(unittest.TestCase):
    def setUp(self):
        self.texts = [path.read_text() for path in sorted(Path(sys.argv[1]).glob("*.ptx"))]

    def test_all_arithmetic_is_rounded_up(self):
        planted = ["add.f64", "fma.rn.f64", "rcp.approx.ftz.f64", "max.f64", "cvt.rn.f32.f64", "cvt.rn.f64.s64"]
        sample = instructions("".join(f"\t@%p1 {name} %fd1, %fd2;\n" for name in planted))
        self.assertEqual([name for name in sample if not is_safe(name)], planted)
        counts = sum(map(instructions, self.texts), Counter())
        self.assertGreater(counts["fma.rp.f64"], 100, "the kernels are not in this PTX")
        self.assertEqual([name for name in counts if not is_safe(name)], [])

    @unittest.skipUnless(TRANSLATOR.exists(), f"{TRANSLATOR} is absent")
    def test_each_kernel_gives_the_bits_of_the_cpu_but_not_with_another_rounding(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (folder / "kernels.c").write_text(as_c(self.texts[0]))
        # PTX leaves the sign of a NaN open, so it is made the opposite of the CPU's.
        flags = ["-O0", "-w", "-mfma", "-fno-strict-aliasing", "-fwrapv", "-DFLIP_NAN", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, "kernels.c", "-o", "kernels.so"], cwd=folder, check=True)
        output = subprocess.check_output([sys.argv[2], folder / "kernels.so"], text=True)
        differing, control, control_of_contraction = output.splitlines()
        self.assertEqual(differing, "")
        self.assertEqual(list(map(int, control.split())), sorted(entry_points(self.texts[0])))
        self.assertNotEqual(control_of_contraction, "")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        print("skipped: built without the CUDA toolkit")
        sys.exit(77)
    unittest.main(argv=sys.argv[:1], verbosity=2)
