"""The installed program, the Debian package and the wheel, away from the checkout; and the commands in the docs."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from harness import PAVIOR, ROOT, Sandbox, need_module

for module in ("hatchling", "pip", "pandas", "matplotlib", "tomli_w"):
    need_module(module)
BUILD = Path(PAVIOR).parent


class Installed(Sandbox):
    def call(self, *command, **environment):
        environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONDONTWRITEBYTECODE": "1"} | environment
        run = subprocess.run(list(map(str, command)), cwd=self.folder, capture_output=True, text=True, env=environment)
        self.assertEqual(run.returncode, 0, run.stdout + run.stderr)
        return run.stdout

    def expect_working(self, program, examples, **environment):
        self.assertIn("The goal is met", self.call(program, "solve", examples / "logistic/job.toml", **environment))
        job = Path(tempfile.mkdtemp(dir=self.folder), "job.toml")
        self.call(program, "import", examples / "petab/problem.yaml", "--out", job.parent, **environment)
        self.assertIn("The goal is met", self.call(program, "solve", job, "--gap", 0.5, **environment))

    def test_cmake_install_and_the_debian_package(self):
        self.call("cmake", "--install", BUILD, "--prefix", "prefix")
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "packages")
        (package,) = self.folder.glob("packages/pavior_*_amd64.deb")
        for needed in ("libgrpc++", "libsbml5"):
            self.assertIn(needed, self.call("dpkg-deb", "--field", package, "Depends"))
            self.assertIn(needed, self.call(ROOT / "scripts/runtime-packages", PAVIOR))
        self.call("dpkg-deb", "--extract", package, "root")
        for prefix in (self.folder / "prefix", self.folder / "root/usr"):
            self.expect_working(prefix / "bin/pavior", prefix / "share/doc/pavior/examples")

    def test_the_wheel_carries_the_program_and_its_libraries(self):
        offline = ("--no-index", "--no-deps", "--no-build-isolation", "--target", "site")
        self.call(sys.executable, "-m", "pip", "install", *offline, ROOT / "client/python", PAVIOR_PROGRAM=PAVIOR)
        site = self.folder / "site"
        self.expect_working(site / "bin/pavior", ROOT / "examples", PYTHONPATH=str(site))
        carried = (site / "pavior/bin/pavior", site / "pavior/lib/libsbml.so.5")
        linked = self.call("ldd", *carried, LD_LIBRARY_PATH=str(site / "pavior/lib"))
        self.assertLessEqual(set(re.findall(r"(\w+)\.so\S* => (?!/.*site)", linked)), {"libc", "libm", "libresolv"})
        self.assertTrue((site / "pavior/py.typed").exists())

    def test_the_commands_of_the_docs_print_what_the_docs_show(self):
        """A block of `sh` or `python` is run, and a plain block after it is part of what it prints."""
        (self.folder / "build").mkdir()
        (self.folder / "build/pavior").symlink_to(PAVIOR)
        shutil.copytree(ROOT / "examples", self.folder / "examples")
        environment = {"PATH": f"{BUILD}:{os.environ['PATH']}", "PAVIOR_PROGRAM": PAVIOR}
        for page in ("README.md", "docs/tutorial.md", "docs/python.md", "docs/import.md"):
            printed, ran = "", 0
            for kind, text in re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE):
                # Building, testing and installing are what CI and the tests above do.
                text = text.replace("scripts/build && ", "")
                if kind == "sh" and not re.match("scripts/|pip |cmake |cpack ", text):
                    printed = self.call("bash", "-ec", text, **environment)
                elif kind == "python":
                    printed = self.call(
                        sys.executable, "-c", text, **environment, PYTHONPATH=str(ROOT / "client/python")
                    )
                elif kind == "toml" and page == "docs/tutorial.md":
                    (self.folder / "job.toml").write_text(text)
                elif not kind:
                    self.assertIn(re.sub(r".* integrations in .*\n", "", text), printed)
                    ran += 1
            self.assertGreater(ran, 0, page)


if __name__ == "__main__":
    unittest.main()
