"""Gyrostat's flight software as a C library, and as firmware on an emulated STM32F405."""

import subprocess

import numpy as np
import pytest

import hil
from hil.jobs.firmware.building import ARCHIVE, FIRMWARE, SHARED, build
from tests.kits import commands, need
from tests.shell import invoke
from tools.benchmarks.firmware import measure_case
from tools.emulated import QEMU, semihosted

ORDERS = [
    {"at_s": 1, "target_deg": [5, 0, 0], "set": {"fsw.rate.kp_per_s": 0.7}},
    {"at_s": 2, "mode": "track", "site": {"latitude_deg": 10, "longitude_deg": 20}},
    {"at_s": 3, "target_deg": [1, 0, 0]},
    {"at_s": 4, "mode": "nadir", "dump": False, "restore": True},
]
PROGRAM = r"""
#include <stdio.h>
#include "gyrostat.h"

int main(void) {
    gs_sensors sensors = {0};
    gs_commands commands;
    gs_telemetry telemetry;
    gs_order order = GS_NO_ORDER;
    const char *name, *text;
    if (!gs_init(2 * GYROSTAT_PERIOD_S, GYROSTAT_EPOCH_UNIX_S)) return 1;
    if (gs_init(GYROSTAT_PERIOD_S, GYROSTAT_EPOCH_UNIX_S)) return 2;
    order.mode = GS_MODE_LQG;
    puts(gs_obey(&order));
    order.mode = GS_MODE_DETUMBLE;
    if (gs_obey(&order)) return 3;
    for (; sensors.t_s < 12000; sensors.t_s += 10) {
        if (gs_step((const double *)&sensors, (double *)&commands, (double *)&telemetry)) return 4;
        while (gs_next_event(&name, &text)) printf("%s: %s\n", name, text);
    }
    return telemetry.mode != GS_MODE_DETUMBLE;
}
"""


def built(folder, name, target, overrides=None):
    need(*(["cc", "ar"] if target == "host" else ["arm-none-eabi-gcc", "qemu-system-arm"]))
    build(name, overrides or {}, target, folder / "build")
    return folder / "build"


def fly(name, folder, overrides, **options):
    return hil.run(name, overrides, out=folder, report=False, **{"link": "inproc"} | options)


def said(run):
    return [(e["t_s"], e["name"], e["text"]) for e in run.summary["events"] if e["source"] == "fsw"]


def test_the_host_library_replays_the_whole_mission_bit_for_bit(tmp_path):
    library = {"computer.library": str(built(tmp_path, "mission", "host") / SHARED)}
    again = hil.replay(fly("mission", tmp_path / "a", {}).folder, library, out=tmp_path / "b")
    assert (again.summary["ticks"], again.summary["mismatches"]) == (72_000, 0)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("nadir", {"duration_s": 20, "telecommands": ORDERS}),
        ("rods-only", {}),  # Which outlasts the orbit that is built in.
        ("geostationary", {"duration_s": 1500, "requirements": []}),
        ("two-trackers", {"duration_s": 100}),
    ],
)
def test_the_host_library_flies_as_the_simulation_does(tmp_path, name, settings):
    library = {"computer.library": str(built(tmp_path, name, "host", settings) / SHARED)}
    ours, its = fly(name, tmp_path / "a", settings), fly(name, tmp_path / "b", settings | library)
    assert commands(its) == commands(ours) and said(its) == said(ours)


def test_a_library_for_another_rate_says_so(tmp_path):
    library = {"computer.library": str(built(tmp_path, "nadir", "host") / SHARED)}
    with pytest.raises(hil.Aborted, match="built for another rate_hz or epoch"):
        fly("nadir", tmp_path / "a", library | {"rate_hz": 20})


def test_a_c_program_needs_only_the_header_the_archive_and_libm(tmp_path):
    folder = built(tmp_path, "nadir", "host")
    (folder / "main.c").write_text(PROGRAM)
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *strict, "main.c", ARCHIVE, "-lm"], cwd=folder, check=True)
    printed = subprocess.check_output([folder / "a.out"], text=True)
    assert "that is lacking" in printed and "standby → detumble" in printed
    assert printed.count("orbit_coasts") == 1


def test_mission_fits_and_its_busiest_minutes_replay_within_the_allowance(tmp_path):
    need("arm-none-eabi-gcc", "qemu-system-arm")
    start = {"frame": "nadir", "attitude_deg": [0, 0, 0], "rate_b_deg_s": [0, 0, 0]}
    short = {"duration_s": 120, "requirements": [], "initial": start, "fsw.mode": "nadir"}
    short |= {"fsw.actuator": "cmgs", "telecommands": [{"at_s": 20, "dump": True}]}
    short |= {"faults": [{"at_s": 40, "device": "cmg", "number": 4, "kind": "rotor_stop"}]}
    results = list(measure_case("mission", short | {"wheels.speed_rpm": 2000}, tmp_path))
    assert [str(result) for result in results if not result.met] == []
    assert "cmg_planned" in [event["name"] for event in hil.load_log(tmp_path / "replay").events]


def test_the_firmware_has_no_heap(tmp_path):
    program = built(tmp_path, "nadir", "cortex-m4") / FIRMWARE
    symbols = subprocess.check_output(["arm-none-eabi-nm", program], text=True)
    assert "gs_kernel" in symbols and "alloc" not in symbols and "sbrk" not in symbols


def test_the_firmware_takes_telecommands_once_over_a_lossy_link(tmp_path):
    settings = {"duration_s": 10, "telecommands": ORDERS}
    lossy = semihosted(built(tmp_path, "nadir", "cortex-m4", settings)) | {"link.loss": 0.2}
    ours, its = (
        fly("nadir", tmp_path / "a", settings),
        fly("nadir", tmp_path / "b", settings | lossy),
    )
    assert said(its) == said(ours) and "telecommand_refused" in str(said(its))


def test_over_the_uart_it_flies_through_a_cmg_failure(tmp_path, launch):
    settings = {"duration_s": 25, "fsw.cmg.recovery": "planned", "fsw.rate.kp_per_s": 1}
    program = built(tmp_path, "cmg-failure", "cortex-m4", settings) / FIRMWARE
    port = launch(*QEMU, "-serial", "pty", "-kernel", program).port
    ours = fly("cmg-failure", tmp_path / "a", settings)
    its = fly("cmg-failure", tmp_path / "b", settings, link="serial", endpoint=port)
    assert its.passed and [e[:2] for e in said(its)] == [e[:2] for e in said(ours)]
    assert "cmg_planned" in str(said(its))
    assert np.degrees(np.abs(its["true.rate_b_rad_s"][-1])).max() < 0.02
    np.testing.assert_allclose(its["true.q_nb"], ours["true.q_nb"], atol=1e-9)


def test_firmware_for_another_epoch_is_refused_and_for_other_gains_is_warned_of(tmp_path, launch):
    program = built(tmp_path, "nadir", "cortex-m4") / FIRMWARE
    cable = {"link": "serial", "endpoint": launch(*QEMU, "-serial", "pty", "-kernel", program).port}
    with pytest.raises(hil.BadInput, match="built for the epoch 2026-03-20"):
        fly("nadir", tmp_path / "a", {"epoch": "2026-03-21T00:00:00Z"}, **cable)
    for name, gains in (("same", {}), ("other", {"fsw.rate.kp_per_s": 0.3})):
        run = fly("nadir", tmp_path / name, {"duration_s": 1} | gains, **cable)
        assert ("other settings" in str(run.summary["warnings"])) == bool(gains)
    assert invoke("ports", cable["endpoint"], "--check").returncode == 0


def test_a_replay_stays_close_through_a_change_of_mode_on_wheels_that_hold_a_speed(tmp_path):
    settings = {"duration_s": 6, "telecommands": ORDERS, "fsw.rate.drive": "speed"}
    assert all(result.met for result in measure_case("nadir", settings, tmp_path))


def test_software_too_large_for_the_chip_leaves_the_library_and_a_way_on(tmp_path):
    folder = built(tmp_path, "nadir", "cortex-m4")
    memory = folder / "board/memory.ld"
    memory.write_text(memory.read_text().replace("128K", "64K"))
    result = invoke("build", "nadir", "--target", "cortex-m4", "--out", folder)
    assert result.returncode == 2 and "too little" in result.stderr and "RAM: " in result.stdout
    assert "64K" in memory.read_text() and (folder / ARCHIVE).exists()
    assert not (folder / FIRMWARE).exists()
