import shutil
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "tools" / "board"


def build(target, folder, *programs, **variables):
    if missing := [program for program in programs if not shutil.which(program)]:
        pytest.skip(f"{' and '.join(missing)} not installed")
    settings = [f"{name}={value}" for name, value in (variables | {"BUILD": folder}).items()]
    subprocess.run(["make", "-C", SOURCE, target, *settings], check=True)


@pytest.fixture(scope="session")
def board_program(tmp_path_factory):
    build("host", folder := tmp_path_factory.mktemp("host"), "cc")
    return folder / "board"


@pytest.fixture
def launch():
    """Starts a program that prints its pseudo-terminal. A sanitizer's report fails the test."""
    processes = []

    def start(*command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(process := subprocess.Popen(command, **pipes))
        [process.port] = [word for word in process.stdout.readline().split() if "/dev/" in word]
        return process

    yield start
    for process in processes:
        process.kill()
        assert "Sanitizer" not in (complaint := process.communicate()[1])
        assert "runtime error" not in complaint
