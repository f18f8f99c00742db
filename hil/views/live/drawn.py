"""Which of a run's signals the console needs."""

from collections.abc import Sequence
from typing import Any

from hil.formats.scenario.columns import Columns, own_signal_names

_PLOTTED = (
    *("true.rate_b_rad_s", "true.pointing_error_deg", "true.knowledge_error_deg"),
    *("true.wheel_momentum_b_nms", "true.gimbal_rad", "true.dipole_am2"),
    *("fsw.rate_b_rad_s", "fsw.excess_momentum_b_nms"),
)
_SHOWN_NOW = (
    *("true.q_nb", "true.position_n_m", "true.sun_b", "true.field_b_t", "fsw.q_nb"),
    *("fsw.attitude_known", "fsw.devices_out", "sensor.field_b_t", "link."),
)
_MOST_OWN_CHARTS = 4


def own_charts(description: dict[str, Any]) -> list[str]:
    return own_signal_names(description["scenario"])[:_MOST_OWN_CHARTS]


def plotted_columns(description: dict[str, Any]) -> list[str]:
    return _columns_of(description, (*_PLOTTED, *own_charts(description)))


def drawn_columns(description: dict[str, Any]) -> list[str]:
    """The time, then what is plotted, then what is shown for one tick only."""
    plotted, shown = plotted_columns(description), _columns_of(description, _SHOWN_NOW)
    return list(dict.fromkeys(["t_s", *plotted, "mode", *shown]))


def _columns_of(description: dict[str, Any], signals: Sequence[str]) -> list[str]:
    visible = Columns(**description["columns"]).visible()
    return [name for name in visible if name.startswith(tuple(signals))]
