import contextlib

import msgpack
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fsw.interface import messages
from fsw.interface.frames import Commands, Sensors
from fsw.interface.handshake import disagreement, identity
from fsw.interface.layout import layout_of
from fsw.models.algebra import Vec3
from tests.rig import ORBIT, WHEELS, scenario

LAYOUT = layout_of(
    scenario(orbit=ORBIT, wheels=WHEELS | {"axes_b": [[1, 0, 0], [0, 1, 0]]}, cmg={}, gyro={})
)


def hello(layout, rate_hz):
    return messages.Hello(1, identity(layout, rate_hz))


def test_a_frame_is_its_fields_in_the_order_of_its_columns():
    frame = Sensors.of(LAYOUT)
    frame.t_s, frame.rate_b_rad_s = 7.0, Vec3(1.0, 2.0, 3.0)
    frame.wheel_speed_rad_s[1], frame.rotor_speed_rad_s[0] = 4.0, 5.0
    named = dict(zip(Sensors.columns(LAYOUT), frame.values, strict=True))
    assert {name: value for name, value in named.items() if value} == {
        "t_s": 7,
        "rate_b_rad_s.x": 1,
        "rate_b_rad_s.y": 2,
        "rate_b_rad_s.z": 3,
        "wheel_speed_rad_s.2": 4,
        "rotor_speed_rad_s.1": 5,
    }


def test_absent_devices_are_marked_unused():
    assert Commands.unused_columns(LAYOUT) == ["damper_on"]


def test_a_message_is_a_plain_msgpack_array():
    message = messages.SensorMessage(3, 2, np.array([1.5]).tobytes(), [[0, {"mode": "sun"}]])
    data = messages.encode(message)
    assert msgpack.unpackb(data) == [1, 3, 2, b"\0\0\0\0\0\0\xf8?", [[0, {"mode": "sun"}]], b""]
    assert messages.decode(data) == message


@given(st.binary(max_size=40) | st.lists(st.integers(-1, 5) | st.none()).map(msgpack.packb))
def test_any_bytes_decode_faithfully_or_raise_a_protocol_error(data):
    with contextlib.suppress(messages.ProtocolError):
        assert list(messages.decode(data)) == msgpack.unpackb(data)[1:]


def test_disagreement_names_what_differs():
    ours = hello(LAYOUT, 10.0)
    assert disagreement(ours, ours) == ""
    other = hello(LAYOUT._replace(counts=LAYOUT.counts | {"wheels": 4}), 10.0)
    assert disagreement(ours, other) == "wheels is 2 here and 4 there"
    assert "rate_hz" in disagreement(ours, hello(LAYOUT, 5.0))
    assert "protocol version" in disagreement(ours, ours._replace(version=2))
