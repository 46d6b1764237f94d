"""Puts the program into the wheel, with every library that it needs beyond glibc."""

import os
import platform
import re
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parents[2]
GLIBC = re.compile(r"lib(c|m|dl|rt|pthread|resolv|util)\.so")


def build_program() -> Path:
    """PAVIOR_PROGRAM names one that is built already. A checkout's own build folder is brought up to date."""
    if named := os.environ.get("PAVIOR_PROGRAM"):
        return Path(named)
    build = ROOT / "build"
    if not (build / "build.ninja").exists():
        build = ROOT / "build-wheel"
        options = ["-DPAVIOR_CUDA=OFF", "-DPAVIOR_TESTS=OFF", "-DPAVIOR_BENCH=OFF", "-DCMAKE_UNITY_BUILD=ON"]
        try:
            subprocess.run(["cmake", "--preset", "default", "-B", str(build), *options], cwd=ROOT, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise RuntimeError("building pavior needs the packages that scripts/install-packages installs") from error
    cores = str(len(os.sched_getaffinity(0)))
    subprocess.run(["cmake", "--build", str(build), "--target", "pavior", "--parallel", cores], check=True)
    return build / "pavior"


def notices(library_names: list[str]) -> dict[str, str]:
    """The copyright file of each Debian package that a library comes from."""
    if not Path("/usr/bin/dpkg-query").exists():
        return {}
    patterns = [f"*/x86_64-linux-gnu/{name}" for name in library_names]
    owners = subprocess.run(["dpkg-query", "-S", *patterns], capture_output=True, text=True).stdout
    files = {name: Path("/usr/share/doc", name, "copyright") for name in re.findall(r"^[^:\s]+", owners, re.MULTILINE)}
    return {str(file): f"pavior/licences/{name}" for name, file in files.items() if file.exists()}


def libraries_of(program: Path) -> dict[str, str]:
    """By name. The program loads libSBML only on first use, so ldd is told to preload it."""
    loaded = sorted({name.decode() for name in re.findall(rb"libsbml\.so\.\d+", program.read_bytes())})
    listing = subprocess.check_output(
        ["ldd", str(program)], text=True, env=os.environ | {"LD_PRELOAD": ":".join(loaded)}
    )
    libraries = {name: path for name, path in re.findall(r"(\S+) => (/\S+)", listing) if not GLIBC.match(name)}
    if missing := set(loaded) - set(libraries):
        raise RuntimeError(f"the wheel needs {missing.pop()}, which scripts/install-packages installs")
    return libraries


class ProgramHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        program = build_program()
        libraries = libraries_of(program)
        files = {str(program): "pavior/bin/pavior", str(ROOT / "LICENSE"): "pavior/licences/pavior"}
        files |= {path: f"pavior/lib/{name}" for name, path in libraries.items()}
        build_data["force_include"] |= files | notices([*libraries, "libyaml-cpp.a"])
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-manylinux_{platform.libc_ver()[1].replace('.', '_')}_x86_64"
