"""Gyrostat's firmware on QEMU's STM32F405, as a scenario's computer."""

from pathlib import Path

from hil.jobs.firmware.building import SEMIHOSTED

QEMU = ["qemu-system-arm", "-M", "netduinoplus2", "-display", "none", "-monitor", "none"]
INSTRUCTIONS_PER_S = 1e9  # With `-icount shift=0`, its clock counts a nanosecond for each.


def semihosted(build: Path) -> dict[str, object]:
    """The overrides that fly it. Its compute times then count instructions."""
    link = ["-serial", "none", "-semihosting-config", "enable=on,arg={port}"]
    command = [*QEMU, *link, "-icount", "shift=0", "-kernel", str(build / SEMIHOSTED)]
    return {"computer.command": command, "link.timeout_s": 60}
