"""Settles how a table is written from its own cells, and refuses to guess."""

from typing import Generic, NamedTuple, TypeVar

from hil.base.errors import BadInput

Choice = TypeVar("Choice")


class Witness(NamedTuple):
    where: str
    row: int
    cell: str

    def __str__(self) -> str:
        return f"{self.cell:.80} in row {self.row}"


class Evidence(Generic[Choice]):
    """The first cell that proves each choice, and the first that reads either way."""

    def __init__(self) -> None:
        self.proof: dict[Choice, Witness] = {}
        self.doubt: Witness | None = None

    def verdict(self, default: Choice, advice: str) -> Choice:
        if len(self.proof) > 1:
            one, other = self.proof.values()
            elsewhere = f" of {other.where}" if other.where != one.where else ""
            raise BadInput(f"{one.where}: {one} and {other}{elsewhere} disagree; {advice}")
        if self.doubt and not self.proof:
            raise BadInput(f"{self.doubt.where}: {self.doubt} reads two ways; {advice}")
        return next(iter(self.proof), default)
