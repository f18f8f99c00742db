"""A world that plays back a log, and checks the answers against it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from fsw.interface.frames import Commands, Sensors, whole_telemetry
from fsw.interface.layout import layout_of
from fsw.interface.messages import CommandMessage, Replies, SensorMessage
from hil.base.progress import Progress
from hil.bench.computers.briefing import Briefing
from hil.bench.loop import Sink
from hil.bench.scoring.scorer import Scorer
from hil.bench.wiring import Rig
from hil.formats.log.chunk import Row
from hil.formats.log.plain_ticks import PlainTicks
from hil.formats.log.stream import LogStream
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.orders import Order, misfit
from hil.formats.scenario.schema import Scenario
from hil.jobs.replaying.comparison import Comparison
from hil.jobs.replaying.express import ReplayExpress, read_ahead
from hil.jobs.replaying.steps import steps_of
from plant.truth import Truth


class Recording:
    """After a hole in the log the software's state is not the recorded one, so comparing stops."""

    def __init__(
        self,
        log: LogStream,
        scenario: Scenario,
        rig: Rig,
        comparison: Comparison,
        window_s: tuple[float, float],
        progress: Progress,
    ) -> None:
        self._log, self._rig, self._comparison, self._window_s = log, rig, comparison, window_s
        self._scenario, self._rebrief = scenario, _rebriefer(log, scenario)
        self._progress = progress
        self.express: ReplayExpress | None = None
        self._row: Row
        self._replies: Replies = ()
        self._expected: dict[int, tuple[float, CommandMessage]] = {}
        self._sink: Sink | None = None
        self._rescore: Callable[[Row, Replies], bytes] | None = None
        self._answered, self._diverged = -1, False
        self._recorded = self._applied = b""
        self.events: list[dict[str, Any]] = rig.journal.waiting
        self.hole_at: int | None = None
        self.rows = 0

    def record_into(self, sink: Sink) -> None:
        self._sink, self._rescore = sink, _rescorer(self._log, self._scenario)

    def advance(self) -> Iterator[float]:
        from_s, until_s = self._window_s
        for row, stepped, boots, reply in steps_of(self._rows(), self._log):
            if row.t_s > until_s:
                return
            if row.tick != self.rows and self.hole_at is None:
                self.hole_at = self.rows
            self._row = row
            if boots:
                self._rig.restart_computer()
            if reply and row.t_s >= from_s and self.hole_at is None:
                self._expected[row.tick] = (row.t_s, reply)
            if stepped:
                self._recorded = reply.commands if reply else b""
                yield row.t_s
                self._applied = self._recorded or self._applied
            elif self._sink:
                self.actuate([])
                self._sink.record(row.t_s, self.sense(), [], self.truth())
            self.rows = row.tick + 1

    def sense(self) -> SensorMessage:
        """Once the commands differ, the software is told the recorded ones that really acted.

        Otherwise its monitors would blame the actuators for ignoring it.
        """
        message = self._log.decode(SensorMessage, self._row.sensors, self._row.tick)
        if self._rebrief:
            message = message._replace(sensors=self._rebrief(message))
        if self._diverged and not message.applied:
            return message._replace(applied=self._applied)
        return message

    def actuate(self, replies: Replies) -> None:
        self._replies = replies
        for reply in replies:
            if expected := self._expected.pop(reply.tick, None):
                self._comparison.add(*expected, reply)
            if self._recorded and reply.commands != self._recorded and reply.tick == self._row.tick:
                self._diverged = True
            if reply.events:
                self._rig.journal.note_reported(reply, self._answered, self._row.t_s)
            self._answered = reply.tick
            while self._expected and (oldest := next(iter(self._expected))) < reply.tick:
                del self._expected[oldest]

    def truth(self) -> bytes:
        return self._rescore(self._row, self._replies) if self._rescore else b""

    def _rows(self) -> Iterator[Row]:
        """Less those that the express has dealt with."""
        if not self.express:
            yield from self._log.rows()
            return
        for chunk, ticks in read_ahead(self._log):
            yield from chunk.rows(self._hurry(self.express, ticks) if ticks else 0)

    def _hurry(self, express: ReplayExpress, ticks: PlainTicks) -> int:
        from_s, until_s = self._window_s
        is_unbroken = self.hole_at is None and ticks.first_tick == self.rows
        if self._diverged or not is_unbroken or ticks.t_s.max() > until_s:
            return 0
        if done := express.fly(ticks):
            self.rows, self._answered = self.rows + done, self._answered + done
            self._comparison.ticks += int((ticks.t_s[:done] >= from_s).sum())
            self._progress.done += done
        return done


def _order_reader(scenario: Scenario) -> Callable[[SensorMessage], Iterator[Order]]:
    """Gives each recorded order once, less any part that this scenario's software does not have."""
    heard, own = -1, scenario.computer.telecommands if scenario.computer else {}

    def new_orders(message: SensorMessage) -> Iterator[Order]:
        nonlocal heard
        for item in message.telecommands:
            with suppress(TypeError, ValueError, AttributeError):
                number, table = item
                if number > heard:
                    heard = number
                    known = {k: v for k, v in table.items() if k in own or k in Order.model_fields}
                    order = Order.model_validate(scenario.own_keys_gathered(known))
                    if not misfit(order, scenario.computer):
                        yield order

    return new_orders


def _rebriefer(log: LogStream, scenario: Scenario) -> Callable[[SensorMessage], bytes] | None:
    """For software that is to be told other things than the software that flew."""
    old, new = (
        [name for name in columns.sensors if name.startswith("told.")]
        for columns in (log.columns, columns_for(scenario))
    )
    if old == new:
        return None
    sensors, new_orders = Sensors.of(layout_of(scenario)), _order_reader(scenario)
    briefing = Briefing(scenario, sensors) if scenario.computer else None
    size = 8 * (len(sensors.values) - len(new))

    def rebrief(message: SensorMessage) -> bytes:
        if len(message.sensors) != size + 8 * len(old):
            return message.sensors  # The computer refuses it.
        sensors.values.data.cast("B")[:size] = message.sensors[:size]
        if briefing:
            for order in new_orders(message):
                briefing.command(order)
            briefing.update()
        return sensors.values.tobytes()

    return rebrief


def _rescorer(log: LogStream, scenario: Scenario) -> Callable[[Row, Replies], bytes] | None:
    """Gives the recorded truth, with the errors of the new estimate against it."""
    layout = layout_of(scenario)
    sensors, truth = Sensors.of(layout), Truth.of(layout)
    names = columns_for(scenario).truth[: len(truth.values)]
    if log.columns.truth[: len(names)] != names:
        return None
    unjudged = scenario.model_copy(update={"requirements": []})
    scorer = Scorer(unjudged, sensors, Commands.of(layout), truth, None)
    telemetry, size = scorer.telemetry.values.data.cast("B"), truth.values.nbytes
    new_orders = _order_reader(scenario)

    def rescore(row: Row, replies: Replies) -> bytes:
        if len(row.truth) < size:
            return b""
        for order in new_orders(log.decode(SensorMessage, row.sensors, row.tick)):
            scorer.command(order, row.t_s)
        truth.values.data.cast("B")[:] = row.truth[:size]
        telemetry[:] = whole_telemetry(replies[-1].telemetry if replies else b"", len(telemetry))
        scorer.update()
        return row.truth[:size] + scorer.errors.values.tobytes()

    return rescore
