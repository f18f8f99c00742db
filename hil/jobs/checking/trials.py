"""A trial tests one rule. It returns if the rule is kept, and raises `Broken` if not."""

from collections.abc import Callable
from typing import NamedTuple

from hil.jobs.checking.dialogue import Dialogue
from hil.jobs.checking.rules import Rule


class Trial(NamedTuple):
    rule: Rule
    run: Callable[[Dialogue], str | None]  # It may return a remark on the pass.
    needs: tuple[Rule, ...] = ()  # A peer that breaks one of these would fail it for that alone.
