"""The processors that the flight software can be built for, and their toolchains."""

import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from hil.base.errors import BadInput


class Target(NamedTuple):
    name: str
    triple: str  # LLVM's name for it, or nothing for this machine.
    cpu: str
    features: str
    prefix: str  # Of its tools' names.
    tools: tuple[str, ...]  # The first is the compiler.
    flags: tuple[str, ...]
    package: str

    def check_installed(self) -> None:
        for tool in self.tools:
            if not shutil.which(self.prefix + tool):
                raise BadInput(
                    f"--target {self.name}: {self.prefix}{tool} is not on the PATH; "
                    f"on Debian or Ubuntu, install {self.package}"
                )

    def run(self, tool: str, *arguments: str | Path, folder: Path) -> str:
        words = [self.prefix + tool, *map(str, arguments)]
        result = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace")
        if result.returncode:
            raise BadInput(f"{words[0]}: {_complaint(result.stderr)}")
        return result.stdout

    def compile(self, *arguments: str | Path, folder: Path) -> None:
        self.run(self.tools[0], *self.flags, *arguments, folder=folder)


def _complaint(printed: str) -> str:
    lines = [line.rpartition("/ld: ")[2] for line in printed.splitlines()] or ["failed"]
    marks = ("overflowed", "undefined reference", "error")
    return next((line for mark in marks for line in lines if mark in line), lines[-1])


HOST = Target("host", "", "", "", "", ("cc", "ar"), ("-O2", "-fPIC"), "gcc")
CORTEX_M4 = Target(
    "cortex-m4",
    "thumbv7em-unknown-none-eabihf",
    "cortex-m4",
    "+vfp4d16sp",
    "arm-none-eabi-",
    ("gcc", "ar", "objdump", "size"),
    ("-Os", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
    "gcc-arm-none-eabi and libnewlib-arm-none-eabi",
)
TARGETS = {target.name: target for target in (HOST, CORTEX_M4)}
