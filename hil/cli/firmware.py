"""The command that builds Gyrostat's flight software for another computer."""

from pathlib import Path
from typing import Annotated

from typer import Option

from hil.base.errors import BadInput
from hil.base.terminal import shell_word
from hil.cli.options import Assignments, Params, ScenarioName, overrides_of
from hil.cli.output import say


def build(
    scenario: ScenarioName,
    target: Annotated[str, Option("--target", metavar="host|cortex-m4", help="The processor.")],
    out: Annotated[
        Path, Option("--out", metavar="DIR", help="Where to write, or a build to renew.")
    ],
    assignments: Assignments = None,
    params: Params = None,
) -> None:
    """Build Gyrostat's flight software as a C library, and for a microcontroller as firmware."""
    from hil.jobs.firmware import building

    made = building.build(scenario, overrides_of(assignments, params), target, out)
    kept = f", and kept your {', '.join(made.kept)}" if made.kept else ""
    say(f"Wrote {', '.join(made.written)} in {out}{kept}.")
    if not (size := made.footprint):
        library = shell_word(f"computer.library={out / building.SHARED}")
        say(f"Next: gyrostat run {shell_word(scenario)} --set {library}")
        return
    flash, ram, stack = (n / 1024 for n in (size.flash_bytes, size.ram_bytes, size.stack_bytes))
    say(f"Flash: {flash:.1f} kB", f"RAM: {ram:.1f} kB, of which at most {stack:.1f} kB is stack")
    if building.SEMIHOSTED in made.too_large:
        say(f"There is no {building.SEMIHOSTED}, because the emulated chip has 128 kB of RAM.")
    if not size.fits:
        short = (size.stack_bytes - size.room_bytes) / 1024
        raise BadInput(
            f"{out / 'board/memory.ld'}: has {short:.1f} kB too little RAM for the firmware; "
            "describe a larger chip there, or fit fewer sensors, and build again"
        )


COMMANDS = (build,)
