"""Streams a log from disk, as recorded rows or as blocks of numbers, in constant memory."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from fsw.interface.frames import whole_telemetry
from fsw.interface.messages import CommandMessage, Form, ProtocolError, SensorMessage, decode
from hil.base.errors import BadInput
from hil.base.files import describe
from hil.formats.log.chunk import Chunk, Row
from hil.formats.log.first_run import Surplus, first_run, parse_description
from hil.formats.log.folder import LOG_NAME
from hil.formats.log.format import EVENTS, LOG_VERSION, RUN
from hil.formats.log.plain_ticks import plain_ticks
from hil.formats.log.salvage import intact_chunks
from hil.formats.scenario.columns import Columns
from hil.formats.scenario.tables import check_shape

_NAN = np.array([np.nan]).tobytes()


@dataclass
class Survey:
    ticks: int = 0
    events: list[dict[str, Any]] = field(default_factory=list)
    gaps: list[tuple[int, int]] = field(default_factory=list)
    outcome: dict[str, Any] | None = None
    next_tick: int = 0
    surplus: Surplus = field(default_factory=Surplus)


class LogStream:
    def __init__(self, path: Path) -> None:
        self.path = path / LOG_NAME if path.is_dir() else path
        self.description = self._find_description()
        self.columns = Columns(**self.description["columns"])

    @property
    def damage(self) -> list[str]:
        """What the log lacks, and what else its file holds, in words. Empty if it is whole."""
        survey = self.survey
        gaps = list(survey.gaps)
        if survey.outcome and survey.outcome["ticks"] > survey.next_tick:
            gaps.append((survey.next_tick, survey.outcome["ticks"] - 1))
        notes = [f"ticks {first} to {last} are lost" for first, last in gaps]
        if survey.outcome is None:
            notes.append(f"the log is cut short: anything from tick {survey.next_tick} on is lost")
        return notes + survey.surplus.notes()

    def exported_columns(self, health: bool) -> list[str]:
        """A lockstep run's link health is left out unless asked for, so that its links agree."""
        wanted = health or self.description.get("realtime")
        return [name for name in self.columns.visible() if wanted or not name.startswith("link.")]

    def mode_names(self, codes: NDArray[np.float64]) -> NDArray[np.str_]:
        names = np.array([*self.description["modes"], ""])
        known = (codes >= 0) & (codes < len(names))
        return names.take(np.where(known, codes, -1).astype(int))

    def chunks(self, surplus: Surplus | None = None) -> Iterator[Chunk]:
        with self._open() as file:
            yield from first_run(intact_chunks(file), surplus or Surplus())

    def rows(self) -> Iterator[Row]:
        for chunk in self.chunks():
            yield from chunk.rows()

    def blocks(self, names: Sequence[str], ticks: int = 2048) -> Iterator[NDArray[np.float64]]:
        """The named columns, some thousand ticks at a time, so that memory stays flat."""
        every = self.columns.every()
        places, waiting, count = [every.index(name) for name in names], [], 0
        for chunk in self.chunks():
            if plain := plain_ticks(chunk, self.columns):
                table = plain.table
            else:
                values = np.frombuffer(b"".join(map(self._flatten, chunk.rows())))
                table = values.reshape(-1, len(every))
            waiting.append(table[:, places])
            count += len(table)
            while count >= ticks:
                block = np.concatenate(waiting)
                waiting, count = [block[ticks:]], count - ticks
                yield block[:ticks]
        if count:
            yield np.concatenate(waiting)

    @property
    def thin(self) -> int:
        """It has truth and telemetry on one tick in so many."""
        thin = self.description.get("thin")
        return thin if isinstance(thin, int) and 1 < thin < 2**31 else 1

    def drawn_blocks(self, names: Sequence[str]) -> Iterator[NDArray[np.float64]]:
        """Without the ticks that were thinned out, so that a line has no holes."""
        rate_hz = self.description["scenario"].get("rate_hz")
        if self.thin == 1 or not isinstance(rate_hz, int | float):
            yield from self.blocks(names)
            return
        for block in self.blocks(["t_s", *names]):
            kept = np.flatnonzero(np.rint(block[:, 0] * rate_hz) % self.thin == 0)
            rows, before = block[kept, 1:], block[np.maximum(kept - 1, 0), 1:]
            if len(kept):
                yield np.where(np.isnan(rows), before, rows)  # What is learnt comes a tick earlier.

    def gather(self, names: Sequence[str]) -> NDArray[np.float64]:
        return np.vstack([np.empty((0, len(names))), *self.blocks(names)])

    def decode(self, form: type[Form], data: bytes, tick: int) -> Form:
        try:
            if type(message := decode(data)) is form:
                return message
        except ProtocolError:
            pass
        raise BadInput(f"{self.path}: tick {tick} holds a malformed message")

    def _flatten(self, row: Row) -> bytes:
        """The row's payloads end to end, with NaN for any that did not arrive."""
        sensors = self.decode(SensorMessage, row.sensors, row.tick).sensors
        reply = self.decode(CommandMessage, row.replies[-1], row.tick) if row.replies else None
        commands, telemetry = (reply.commands, reply.telemetry) if reply else (b"", b"")
        telemetry = whole_telemetry(telemetry, 8 * len(self.columns.telemetry))
        payloads = zip((sensors, commands, telemetry, row.truth), self.columns, strict=False)
        return b"".join(
            [data if len(data) == 8 * len(names) else _NAN * len(names) for data, names in payloads]
        )

    @cached_property
    def survey(self) -> Survey:
        survey = Survey()
        for chunk in self.chunks(survey.surplus):
            for tick in chunk.sensed_ticks().tolist():
                if tick > survey.next_tick:
                    survey.gaps.append((survey.next_tick, tick - 1))
                survey.ticks, survey.next_tick = survey.ticks + 1, tick + 1
            survey.events += map(json.loads, chunk.messages(EVENTS))
            for data in chunk.messages(RUN):
                survey.outcome = parse_description(data).get("outcome")
        return survey

    def _open(self) -> BinaryIO:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise BadInput(describe(self.path, error)) from None

    def _find_description(self) -> dict[str, Any]:
        data = next((data for chunk in self.chunks() for data in chunk.messages(RUN)), b"")
        description = parse_description(data)
        if (found := description.get("log_version")) is None:
            raise BadInput(f"{self.path}: not a Gyrostat log, or its description is lost")
        if found != LOG_VERSION:
            raise BadInput(
                f"{self.path}: log version {found} is newer than this release reads "
                f"({LOG_VERSION}); upgrade Gyrostat"
            )
        try:
            check_shape(description, level=-1)  # The scenario is one level down.
        except ValueError as error:
            raise BadInput(f"{self.path}: its description: {error}") from None
        return description
