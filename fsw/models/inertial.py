"""Other people's axes. Inside, inertial means TEME, so these are used only at the edges."""

from datetime import datetime
from typing import Any, Literal

import numpy as np

from fsw.models import earth
from fsw.models.rotations import NO_ROTATION, Quat
from fsw.models.units import DAY
from fsw.runtime.structs import Floats, Table

Inertial = Literal["teme", "j2000"]
Axes = Literal["teme", "j2000", "earth_fixed"]

_TT_LESS_UTC_DAYS = 69.184 / DAY  # A minute's error in it moves the pole by 0.0001″.


def turn_to_teme(axes: Axes, epoch: datetime, t_s: Floats, ut1_less_utc_s: float = 0.0) -> Any:
    """A scipy rotation for each time, which takes components in those axes to TEME.

    `j2000` is GCRS, within 0.03″ of EME2000. `earth_fixed` leaves out polar motion, about 0.4″.
    """
    import erfa
    from scipy.spatial.transform import Rotation

    days = earth.days_since_j2000(epoch) + np.atleast_1d(t_s) / DAY
    ut1 = (earth.J2000_JULIAN_DATE, days + ut1_less_utc_s / DAY)
    if axes == "teme":
        return Rotation.identity(len(days))
    if axes == "earth_fixed":
        return Rotation.from_rotvec(np.outer(erfa.gmst82(*ut1), [0, 0, 1]))
    to_pole = erfa.c2i00b(earth.J2000_JULIAN_DATE, days + _TT_LESS_UTC_DAYS)
    return Rotation.from_matrix(erfa.rz(erfa.era00(*ut1) - erfa.gmst82(*ut1), to_pole))


def q_to_teme(axes: Inertial, epoch: datetime, t_s: float = 0.0) -> Quat:
    """J2000 moves against TEME by 0.15″ a day."""
    if axes == "teme":
        return NO_ROTATION
    x, y, z, w = turn_to_teme(axes, epoch, np.array([t_s])).as_quat(canonical=True)[0].tolist()
    return Quat(w, x, y, z)


def states_to_teme(
    axes: Axes, epoch: datetime, t_s: Floats, states: Table, ut1_less_utc_s: float = 0.0
) -> Table:
    """Rows of position and velocity. An Earth-fixed velocity is relative to the ground."""
    turn = turn_to_teme(axes, epoch, t_s, ut1_less_utc_s)
    position, velocity = turn.apply(np.array(states[:, :3])), turn.apply(np.array(states[:, 3:]))
    if axes == "earth_fixed":
        velocity += np.cross([0.0, 0.0, earth.SPIN_RAD_S], position)
    return np.hstack([position, velocity])
