"""Makes an orbit of measured positions: a few sound states, from which it coasts."""

from datetime import datetime

import numpy as np

from fsw.models import earth
from fsw.models.coasting import coast, nearest
from fsw.models.inertial import states_to_teme
from fsw.models.units import KM
from fsw.runtime.structs import Floats, Table
from hil.formats.spool import Spool
from hil.jobs.importing.columns import StateColumns
from hil.jobs.importing.joining import Indices
from hil.jobs.importing.ledger import Books
from hil.jobs.importing.samples import Track
from hil.jobs.importing.screening import Mask

_STATE_EVERY_S, _TRIAL_EVERY_S, _BASELINE_S = 300.0, 10.0, 120.0
_MARGIN_ROWS = 256
_REACH_RAD = 2.2  # Two positions fix no orbit when they are nearly opposite.
_SLACK_M, _SLACK_M_S = 1500.0, 2.0
_LOWEST_M, _HIGHEST_M = earth.RADIUS_M + 100 * KM, 1e9
_NEWTON_STEPS, _NUDGE_M_S = 4, 0.01


def in_teme(table: StateColumns, epoch: datetime, t_s: Floats, values: Table) -> Table:
    if table.frame == "teme" or not len(values):
        return values
    states = np.pad(values, [(0, 0), (0, 6 - values.shape[1])])
    turned = states_to_teme(table.frame, epoch, t_s, states, table.ut1_less_utc_s)
    return turned[:, : values.shape[1]]


def measured_states(track: Track, epoch: datetime, zero_s: float, books: Books) -> Table:
    """Rows of time since `zero_s`, position and velocity in TEME. Raises ValueError."""
    table, label = track.channel.table, track.channel.label
    assert isinstance(table, StateColumns)
    if not len(track.samples):
        raise ValueError("columns: no row has a usable position")

    def timed(block: Table) -> Table:
        t_s = block[:, 0] - zero_s
        return np.column_stack([t_s, in_teme(table, epoch, t_s, track.values(block))])

    blocks = map(timed, track.samples.blocks())
    fixes = Spool(1 + len(table.columns), (b[_is_in_space(b[:, 1:4])] for b in blocks))
    if len(fixes) <= len(track.samples) / 2:
        raise ValueError("unit: most rows are not in orbit about the Earth's centre")
    with np.errstate(all="ignore"):
        trials = [_best_of_each_span(_trials(*window)) for window in fixes.windows(_MARGIN_ROWS)]
    states = _best_of_each_span(np.vstack(trials))[:, :-1]

    strays = 0
    for block in track.samples.blocks() if len(states) else ():
        rows = timed(block)
        known = states[nearest(states[:, 0], rows[:, 0])]
        is_near = np.abs(rows[:, 0] - known[:, 0]) < _reach_s(known[:, 1:4])
        stray = ~_is_in_space(rows[:, 1:4])
        stray[is_near] |= _strain(known[is_near], rows[is_near]) > 1
        books.leave_out(label, "outlier: off the orbit", track.origins(block[stray]))
        strays += int(stray.sum())
    if not len(states) or strays > len(track.samples) / 2:
        sparse = "" if len(table.columns) == 6 else ", or give velocities if the rows are far apart"
        raise ValueError(f"frame: the rows follow no orbit in {table.frame}; check it{sparse}")
    return states


def _is_in_space(positions_m: Table) -> Mask:
    radii_m = np.linalg.norm(positions_m, axis=1)
    return (radii_m > _LOWEST_M) & (radii_m < _HIGHEST_M)  # type: ignore[no-any-return]


def _reach_s(positions_m: Table) -> Floats:
    radii_m = np.linalg.norm(positions_m, axis=1)
    return np.asarray(_REACH_RAD * np.sqrt(radii_m**3 / earth.GRAVITY_M3_S2))


def _strain(states: Table, fixes: Table) -> Floats:
    """How far each state passes from its fix, where 1 is as far as a sound one might."""
    for_s = fixes[:, 0] - states[:, 0]
    miss_m = np.linalg.norm(coast(states[:, 1:7], for_s)[:, :3] - fixes[:, 1:4], axis=1)
    return np.asarray(miss_m / (_SLACK_M + _SLACK_M_S * np.abs(for_s)))


def _trials(fixes: Table, own: slice) -> Table:
    """Sound states, each followed by its strain against its neighbours."""
    t_s = fixes[:, 0]
    rows = np.arange(len(fixes))[own]
    rows = rows[np.unique(t_s[rows] // _TRIAL_EVERY_S, return_index=True)[1]]
    partners, witnesses = _neighbours(t_s, rows)
    states, reach_s = fixes[rows], _reach_s(fixes[rows, 1:4])

    def within_reach(others: Indices) -> Mask:
        return (others != rows) & (np.abs(t_s[others] - t_s[rows]) < reach_s)  # type: ignore[no-any-return]

    if fixes.shape[1] == 4:
        fitted = within_reach(partners)
        states = np.pad(states, [(0, 0), (0, 3)], constant_values=np.nan)
        states[fitted, 4:] = _velocity_towards(fixes[rows[fitted]], fixes[partners[fitted]])
    strains = np.where(within_reach(witnesses), 0.0, 1.0)  # With no witness it is a last resort.
    for others in (partners, witnesses):
        near = within_reach(others)
        strains[near] = np.maximum(strains[near], _strain(states[near], fixes[others[near]]))
    escape_m_s = np.sqrt(2 * earth.GRAVITY_M3_S2 / np.linalg.norm(states[:, 1:4], axis=1))
    speeds = np.linalg.norm(states[:, 4:], axis=1) / escape_m_s
    sound = (strains <= 1) & (speeds > 0.1) & (speeds < 1)
    return np.compress(sound, np.column_stack([states, strains]), axis=0)


def _neighbours(t_s: Floats, rows: Indices) -> tuple[Indices, Indices]:
    """For each row, one about a baseline away and a third. Either is itself if there is none."""

    def nearer(before: Indices, after: Indices) -> Indices:
        padded_s = np.append(t_s, np.inf)
        gaps_s = [np.abs(padded_s[side] - t_s[rows]) for side in (before, after)]
        chosen = np.where(gaps_s[0] < gaps_s[1], before, after)
        return np.where(chosen < len(t_s), chosen, rows)

    first = np.searchsorted(t_s, t_s[rows] - _BASELINE_S)
    last = np.searchsorted(t_s, t_s[rows] + _BASELINE_S, "right") - 1
    partners = np.where(t_s[rows] - t_s[first] > t_s[last] - t_s[rows], first, last)
    partners = np.where(partners == rows, nearer(rows - 1, rows + 1), partners)
    outside = nearer(np.minimum(rows, partners) - 1, np.maximum(rows, partners) + 1)
    return partners, np.where(np.abs(partners - rows) > 1, (rows + partners) // 2, outside)


def _velocity_towards(starts: Table, ends: Table) -> Table:
    """That which coasts from each timed position to the other, by Newton from an even arc."""
    here, there, for_s = starts[:, 1:], ends[:, 1:], ends[:, 0] - starts[:, 0]
    radius_m, end_radius_m = (np.linalg.norm(r, axis=1, keepdims=True) for r in (here, there))
    up = here / radius_m
    along_m = (up * there).sum(axis=1, keepdims=True)
    across_m = np.linalg.norm(there - up * along_m, axis=1, keepdims=True)
    arc_m = (there - up * along_m) / across_m * np.arctan2(across_m, along_m) * radius_m
    velocity: Table = (arc_m + up * (end_radius_m - radius_m)) / for_s[:, None]
    for _ in range(_NEWTON_STEPS):
        reached, *nudged = (
            coast(np.hstack([here, velocity + nudge]), for_s)[:, :3]
            for nudge in np.eye(4, 3, -1) * _NUDGE_M_S
        )
        slopes = np.nan_to_num(np.stack(nudged, axis=2) - reached[:, :, None]) / _NUDGE_M_S
        velocity = velocity + np.einsum("nij,nj->ni", np.linalg.pinv(slopes), there - reached)
    return velocity


def _best_of_each_span(trials: Table) -> Table:
    trials = trials[np.argsort(trials[:, -1], kind="stable")]
    return trials[np.unique(trials[:, 0] // _STATE_EVERY_S, return_index=True)[1]]
