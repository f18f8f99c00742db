"""Writes and builds C kits."""

import shutil
import subprocess

import pytest

from hil.jobs.sdk.kit import write_kit

STRICT = "CPPFLAGS=-Werror -Wconversion -Wshadow"
SANITIZED = "CFLAGS=-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all"
LIBRARY, PROGRAM = "build/computer.so", "build/computer"


def need(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        pytest.skip(f"{' and '.join(missing)} not installed")


def make(folder, *arguments):
    need("cc", "make")
    result = subprocess.run(["make", "-C", folder, STRICT, *arguments], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()


def built(folder, source, overrides, *arguments, law=None):
    write_kit(str(source), overrides, folder)
    if law:
        (folder / "law.c").write_text(law)
    make(folder, *arguments)
    return folder


def commands(run):
    log = run.log
    return {name: log[name].tobytes() for name in log.columns if name.startswith("command.")}
