"""What a log offers a fit: raw readings, the commands that flew, and what was believed."""

import numpy as np
from scipy.signal import lfilter

from fsw.devices.sensor import Unit
from fsw.devices.signals import Signal
from fsw.models.orbit import OrbitError
from fsw.runtime.structs import Floats, Table
from hil.bench.diagnosis.stretches import even_stretches
from hil.bench.diagnosis.surroundings import Surroundings, surroundings_at
from hil.formats.log.stream import LogStream
from hil.formats.scenario.loading import logged_scenario
from hil.formats.scenario.tables import lookup
from hil.jobs.calibrating.series import Series, lengths, usual_step_s
from hil.jobs.calibrating.solver import CannotShow, require_rows

FIELD, RATE, SUN, ATTITUDE = "field_b_t", "rate_b_rad_s", "sun_b", "q_nb"
WHEEL_SPEED = "wheel_speed_rad_s"
_COMMANDS = (
    Signal("wheel_holds_speed", per="wheels"),
    Signal("wheel_torque_nm", per="wheels"),
    Signal("dipole_am2", per="rods"),
    Signal("thruster_on_s", per="thrusters"),
)
_STRETCH_TICKS, _MOST_STRETCHES = 4096, 32
_WILDEST = 1e6  # No reading in SI comes near it, and its square is still a number.


class Evidence:
    def __init__(self, log: LogStream) -> None:
        self.scenario = logged_scenario(log.path, log.description)
        self.vehicle = self.scenario.flight_vehicle()
        self.notes: list[str] = []
        self._source = str(log.description.get("source"))
        self._mapped = lookup(log.description, ["import", "flown_commands"]) or []
        self._counts = {"thrusters": 0} | self.vehicle.actuator_counts()
        wanted = [self._names("command", signal) for signal in _COMMANDS]
        for unit in self.units(FIELD, RATE, SUN, ATTITUDE, WHEEL_SPEED):
            wanted += [self._names("sensor", signal) for signal in unit.sensed()[:2]]
        self._columns = ["t_s", *(name for names in wanted for name in names)]
        self._rows = self._read(log)

    def units(self, *readings: str) -> list[Unit]:
        return [unit for unit in self.vehicle.units() if unit.kind.readings[0].name in readings]

    def readings(self, unit: Unit) -> Series:
        """The valid ones, at the times when they were taken."""
        flag, values = (self._table("sensor", signal) for signal in unit.sensed()[:2])
        usable = (flag[:, 0] > 0) & (np.abs(values) < _WILDEST).all(axis=1)
        if unit.kind.geometry in ("direction", "rotation"):
            usable[usable] = np.abs(lengths(values[usable]) - 1) < 0.5
        require_rows(int(usable.sum()), f"samples of the {unit.title}")
        return Series(self._rows[usable, 0] - unit.sensor.latency_s, values[usable])

    def smooth_readings(self, unit: Unit) -> Series:
        """Without spikes, which an integral would spread."""
        readings = self.readings(unit)
        return readings.where(~readings.spikes())

    def commands(self, name: str) -> Series:
        """Each holds until the next row. NaN where none arrived."""
        if self._source == "import" and f"command.{name}" not in self._mapped:
            raise CannotShow(f"the map gave no command.{name} that really flew")
        if "replay" in self._source:
            raise CannotShow("a replay's commands never flew")
        values = self._table("command", next(each for each in _COMMANDS if each.name == name))
        return Series(self._rows[:, 0], np.where(np.abs(values) < _WILDEST, values, np.nan))

    def speed_holds(self) -> Table:
        """Not zero where a wheel was commanded a speed, and so no known torque."""
        return self._table("command", _COMMANDS[0])

    def rod_commands_am2(self) -> Series:
        if not (rods := self.vehicle.torquers):
            raise CannotShow("no rods are described")
        given, most = self.commands("dipole_am2"), np.array(rods.max_dipole_am2)
        return Series(given.t_s, np.clip(given.values, -most, most))

    def sampled_dipole_b_am2(self) -> Series:
        """The rods' dipole at the end of each row's period, when the next samples are taken."""
        given, rods = self.rod_commands_am2(), self.vehicle.torquers
        assert rods
        on, off = np.array([rods.duty, 1 - rods.duty]) * usual_step_s(given.t_s)
        unrisen, left = np.exp(-np.array([on, off]) / max(rods.rise_s, 1e-12))
        driven = lfilter(
            [(1 - unrisen) * left], [1, -unrisen * left], np.nan_to_num(given.values.T)
        )
        return Series(given.t_s, (driven.T + 0 * given.values) @ np.array(rods.axes()))

    def surroundings(self, t_s: Floats) -> Surroundings:
        try:
            return surroundings_at(self.vehicle, t_s)
        except OrbitError as error:
            raise CannotShow(str(error)) from None

    def has_field_model(self) -> bool:
        uniform = self.vehicle.uniform_field
        return any(uniform.field_n_t) if uniform else self.vehicle.orbit is not None

    def has_described_body(self) -> bool:
        """An import with no scenario is given a unit inertia, for want of any."""
        is_unit = np.array_equal(self.vehicle.body.inertia_kg_m2, np.eye(3))
        return not (is_unit and (self._source == "import" or "replay" in self._source))

    def _names(self, prefix: str, signal: Signal) -> list[str]:
        return [f"{prefix}.{name}" for name in signal.columns(self._counts)]

    def _table(self, prefix: str, signal: Signal) -> Table:
        return self._rows[:, [self._columns.index(name) for name in self._names(prefix, signal)]]

    def _read(self, log: LogStream) -> Table:
        """Of a long log, unbroken stretches from all through it, since the fits integrate."""
        rows, every = even_stretches(log, self._columns, _STRETCH_TICKS, _MOST_STRETCHES)
        if every > 1:
            self.notes.append(
                f"The log is long, so one stretch of {_STRETCH_TICKS:,} rows in {every} was used."
            )
        return rows[np.isfinite(rows[:, 0])]
