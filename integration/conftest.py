"""The fixtures, and the environment for child processes, that `tests` has."""

from tests.board.conftest import board_program, launch
from tests.conftest import short_run

__all__ = ["board_program", "launch", "short_run"]
