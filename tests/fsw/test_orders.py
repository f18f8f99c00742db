"""Orders as numbers, as a computer with no ground to check them would get them."""

import math

import numpy as np
import pytest

from fsw import cycle
from fsw.interface.frames import Mode
from fsw.interface.layout import layout_of
from fsw.orders import Order, Refusal
from fsw.software import new_flight, sky_keeper
from fsw.telecommands import prepare
from fsw.tuning import TUNABLE
from hil.formats.scenario.loading import load_scenario


def flight_of(name):
    scenario = load_scenario(name)
    vehicle = scenario.flight_vehicle()
    sky = sky_keeper(vehicle).sky
    return new_flight(vehicle, layout_of(vehicle), scenario.fsw, scenario.rate_hz, sky), scenario


def obey(flight, order):
    flight.inbox.order._words[:], flight.part = order, cycle.Part.OBEY
    return cycle.step(flight)


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"mode": 13}, Refusal.MALFORMED),
        ({"mode": 6.5}, Refusal.MALFORMED),
        ({"target_q": (1, 1, 0, 0)}, Refusal.MALFORMED),
        ({"target_q": (1, math.nan, 0, 0)}, Refusal.MALFORMED),
        ({"rate_kp_per_s": -1}, Refusal.MALFORMED),
        ({"gate": math.inf}, Refusal.MALFORMED),
        ({"mode": Mode.SLEW}, Refusal.NOT_FITTED),
        ({"mode": Mode.LQG}, Refusal.NOT_FITTED),
        ({"mode": Mode.TRACK}, Refusal.NOT_FITTED),
        ({"use_cmgs": 1}, Refusal.FEW_CMGS),
        ({"site_e_m": (6.4e6, 0, 0)}, Refusal.NOT_TRACKING),
        ({"mode": Mode.TRACK, "site_e_m": (6.4e6, 0, 0)}, Refusal.NONE),
    ],
)
def test_an_order_is_carried_out_whole_or_not_at_all(parts, reason):
    flight, _ = flight_of("nadir")
    assert obey(flight, Order(dump_gain_per_s=0.125, **parts)._words) == reason
    assert (flight.controller.dumping.gain_per_s == 0.125) == (reason == Refusal.NONE)


def test_every_parameter_that_can_be_set_reaches_the_software():
    flight, scenario = flight_of("mission")
    changes = {key: 0.01 * n for n, key in enumerate(TUNABLE, 1)}
    changes |= {"fsw.dump.law": "cross", "fsw.fdir.enabled": False}
    order, _ = prepare({"set": changes}, scenario.flight_vehicle(), scenario.fsw)
    assert obey(flight, np.frombuffer(order)) == Refusal.NONE
    laws, guidance = flight.controller, flight.controller.guidance
    assert [
        *(laws.rate_loop.kp_per_s, laws.rate_loop.ki_per_s2, guidance.gain_per_s),
        *np.degrees([guidance.max_rate_rad_s, guidance.max_acceleration_rad_s2]),
        *(laws.steering.null_gain_per_s, laws.dumping.gain_per_s, laws.dumping.predicts),
        *(flight.estimator.navigator.gate, flight.monitors.enabled),
    ] == pytest.approx([0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, False, 0.09, False])
