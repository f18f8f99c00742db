import numpy as np
import pytest

import hil
from hil.formats.scenario.loading import load_scenario
from hil.links.counts import Converter
from hil.links.settings import Counts
from tests.board.flights import MAGNETIC, fly

DIPOLE = {"signal": "dipole_am2", "per_unit": 2}


@pytest.mark.parametrize(
    ("keys", "values", "counts"),
    [
        ({}, [0.2, 0.3, -0.3, 0.25, 0.75, 1e9, -1e9], [0, 1, -1, 0, 2, 32767, -32768]),
        ({"bits": 8, "signed": False, "offset": 128}, [0, -1, 64, -65], [128, 126, 255, 0]),
        ({"bits": 32, "signed": False}, [1e12, -1], [2**32 - 1, 0]),
        ({"bits": 4, "per_unit": -1}, [3, 100, -100], [-3, -8, 7]),
        ({}, [np.nan, np.inf, -np.inf], [np.nan, np.inf, -np.inf]),
    ],
)
def test_values_are_rounded_and_saturate_at_the_width(keys, values, counts):
    converter = Converter([Counts(**DIPOLE | keys)] * len(values))
    np.testing.assert_array_equal(converter.to_counts(np.array(values, float)), counts)


def test_what_comes_back_is_held_to_the_width_too_and_other_values_are_left_alone():
    converter = Converter([None, *[Counts(**DIPOLE, bits=8, signed=False, offset=128)] * 5])
    values = converter.to_si(np.array([0.3, 130, 130.4, 300, -5, np.inf]))
    np.testing.assert_array_equal(values, [0.3, 1, 1, 63.5, -64, np.inf])


def test_each_device_and_direction_has_its_own_counts(board_program, launch, tmp_path):
    counts = [
        DIPOLE | {"device": "rod.1", "bits": 6},
        DIPOLE | {"device": "rod.2", "direction": "sent", "per_unit": 0.5},
        DIPOLE | {"device": "rod.2", "direction": "returned", "offset": 10},
        # The reference board reads in tesla, which rounds to no counts at all.
        {"signal": "field_b_t", "direction": "returned", "per_unit": 1e6, "offset": -7},
    ]
    board = {"port": launch(board_program).port, "devices": ["magnetometer.2", "rods"]}
    settings = {"duration_s": 5, "magnetometer": [{}, {}]}
    run = fly(tmp_path, "dump", settings, board | {"counts": counts})
    asked, applied = run["command.dipole_am2"][:-1].T, run["true.dipole_am2"][1:].T
    assert abs(asked[0]).max() > 16
    np.testing.assert_allclose(applied[0], np.rint(0.97 * np.rint(2 * asked[0]).clip(-32, 31)) / 2)
    np.testing.assert_allclose(applied[1], (np.rint(0.97 * np.rint(0.5 * asked[1])) - 10) / 2)
    np.testing.assert_allclose(applied[2], 0.97 * asked[2])
    np.testing.assert_allclose(run["sensor.magnetometer_2_field_b_t"], 7e-6)
    np.testing.assert_array_equal(run["sensor.magnetometer_2_valid"], 1)
    [warning] = [each for each in run.summary["warnings"] if each["kind"] == "counts saturated"]
    assert "dipole_am2 sent to rod 1 saturated" in warning["text"]
    assert hil.replay(run.folder).passed


def test_only_a_measurement_saturates_at_the_end_of_its_width_and_never_at_its_zero():
    converter = Converter([Counts(**DIPOLE, bits=8, signed=False)])
    for count, measured in ((0, True), (254, True), (255, False), (np.inf, True)):
        converter.to_si(np.array([count], float), measured)
    assert not converter.saturated
    converter.to_si(np.array([255.0]), measured=True)
    converter.to_si(np.array([256.0]))
    assert converter.saturated == {"dipole_am2": 2}


def test_a_reading_whose_zero_has_no_count_is_doubted():
    counts = {"signal": "field_b_t", "per_unit": 8e6, "offset": 512, "bits": 10}
    for signed, doubts in ((True, 1), (False, 0)):
        board = {"port": "unused", "devices": MAGNETIC, "counts": [counts | {"signed": signed}]}
        warnings = load_scenario("dump", {"boards": [board]}).warnings()
        assert sum("counts[0].offset is 512" in text for text in warnings) == doubts


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"per_unit": 0}, "per_unit: must have a size"),
        ({"bits": 33}, "bits: must be less than or equal to 32"),
        ({"bits": 0}, "bits: must be greater"),
        ({"signed": False, "offset": -1}, "offset: must be from 0 to 65535"),
        ({"signal": "dipole"}, "signal: dipole is not .*: field_b_t, dipole_am2, wheel_torque_nm"),
        ({"signal": "wheel_holds_speed"}, "signal: wheel_holds_speed is not"),
        ({"signal": "magnetometer_valid"}, "signal: magnetometer_valid is not"),
        ({"signal": "wheel_torque_nm", "direction": "returned"}, "direction: .* is not returned"),
        ({"signal": "field_b_t", "direction": "sent"}, "direction: field_b_t is not sent"),
        ({"device": "wheel.1"}, "device: this board has no wheel.1; it has magnetometer, wheel.2"),
        ({"device": "rods"}, "signal: an earlier table already covers"),
    ],
)
def test_a_bad_table_is_refused_by_its_key(tmp_path, keys, words):
    board = {"port": "unused", "devices": [*MAGNETIC, "wheel.2"], "stimulus": False}
    board["counts"] = [DIPOLE | {"device": "rod.3"}, DIPOLE | keys]
    with pytest.raises(hil.BadInput, match=rf"boards\[0\].counts\[1\].{words}"):
        fly(tmp_path, "nadir", {}, board)
