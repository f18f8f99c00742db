"""Checks the wheel torques that flew against how the wheels' speeds changed."""

from itertools import islice

import numpy as np

from fsw.devices.actuators import Wheels
from fsw.interface.frames import Commands, sensor_places
from fsw.interface.layout import layout_of
from fsw.models.settings import nth
from fsw.models.units import RPM
from fsw.runtime.structs import Floats, Table
from hil.jobs.importing.ledger import Books
from hil.jobs.importing.mapping import COMMANDS
from hil.jobs.importing.playback import Frames

_MOST_TICKS, _LEAST_WINDOWS = 50_000, 8
_SPANS_S = (2.0, 10.0, 30.0)  # A short one shows quick changes, and a long one beats the noise.
_GAP_STEPS, _NEAR_LIMIT = 3.0, 0.95
_NOISES, _LEAST_SHARE, _WORST_MISS = 4.0, 0.005, 0.6


def note_unfitting_torques(frames: Frames, books: Books) -> None:
    wheels, layout = frames.scenario.wheels, layout_of(frames.scenario)
    torque = COMMANDS["wheel_torque"]
    units = [u for u in layout.units if u.kind.readings[0].name == COMMANDS["wheel_speed"]]
    if not (wheels and units and torque in frames.flown):
        return
    flag, *speeds = sensor_places(layout, units[0])
    torques, holds = (Commands.places(layout, [name]) for name in (torque, "wheel_holds_speed"))
    rows = []
    for sensed, told in islice(frames, _MOST_TICKS):
        rows.append(np.concatenate([sensed[[0, flag]], sensed[speeds], told[torques], told[holds]]))
    table, ratios = np.array(rows), {}
    for index in range(len(torques)):
        own = 2 + index + np.cumsum([0, len(speeds), len(torques)])
        misfits = (_misfit(wheels, index, table[:, [0, 1, *own]], span_s) for span_s in _SPANS_S)
        if (ratio := next((each for each in misfits if each is not None), None)) is not None:
            ratios[str(index + 1)] = ratio
    if ratios:
        ratio = float(np.median(list(ratios.values())))
        how = "they are of the right size, so check their order and signs"
        if not 0.5 < ratio < 2:
            how = f"they are {float(f'{ratio:.2g}'):,g} times what it takes, so check their unit"
        books.note(
            f"The torques in command.wheel_torque do not fit the change of speed of wheel "
            f"{', '.join(ratios)}: {how}, and the scenario's wheels."
        )


def _misfit(wheels: Wheels, index: int, table: Table, span_s: float) -> float | None:
    """The commanded torque's size over the measured one's, if the two plainly disagree."""
    t_s, valid, speeds_rad_s, torques_nm, holds = table.T
    if len(rows := np.flatnonzero(valid)) <= _LEAST_WINDOWS:
        return None
    inertia, most_nm = nth(wheels.inertia_kg_m2, index), nth(wheels.max_torque_nm, index)
    step_s = float(np.median(np.diff(t_s[rows])))
    ends = rows[:: (steps := max(round(span_s / step_s), 1))]
    spans_s = np.diff(t_s[ends])

    def means(held: Floats) -> Floats:
        return np.asarray(
            np.diff(np.append(0, np.cumsum(held[:-1] * np.diff(t_s)))[ends]) / spans_s
        )

    limited = np.abs(speeds_rad_s) > _NEAR_LIMIT * nth(wheels.max_speed_rpm, index) * RPM
    free = (means(holds + limited) == 0) & (spans_s < _GAP_STEPS * steps * step_s)
    if free.sum() < _LEAST_WINDOWS:
        return None
    measured_nm = (inertia * np.diff(speeds_rad_s[ends]) / spans_s)[free]
    given_nm = means(torques_nm.clip(-most_nm, most_nm))[free]
    # Spreads about the mean, because friction takes a steady torque and changes no speed.
    size_nm = max(measured_nm.std(), given_nm.std())
    noise_nm = inertia * np.median(np.abs(np.diff(speeds_rad_s[rows], 2))) / (steps * step_s)
    least_nm = max(
        _NOISES * noise_nm, _LEAST_SHARE * most_nm, 2 * nth(wheels.dry_friction_nm, index)
    )
    if size_nm < least_nm or (measured_nm - given_nm).std() < _WORST_MISS * size_nm:
        return None
    return float(means(torques_nm)[free].std() / max(measured_nm.std(), 1e-6 * most_nm))
