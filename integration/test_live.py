import http.client
import socket
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import msgpack
import numpy as np
import psutil
import pytest
import zmq
from playwright.sync_api import expect

import hil
from hil.views.live.sockets import Address, request
from tests.browser import needs_chromium, visiting
from tests.shell import assert_one_line, finish, gyrostat, start, wait_until

MARKUP = "<img src=x onerror=console.log(1)>"
expect.set_options(timeout=60_000)


@pytest.fixture
def live(tmp_path):
    """Starts a run with a console. Returns its process, its address and the page's."""
    processes = []

    def begin(*options):
        named = ["--set", f"name='{MARKUP}'", "--set", "duration_s=100"]
        process = start("run", "nadir", "--console", *named, *options, "--out", tmp_path)
        processes.append(process)
        url = [process.stderr.readline() for _ in range(2)][1].split()[-1]
        return process, Address.find(tmp_path), url

    yield begin
    for process in processes:
        process.kill()
        process.communicate()


def ask(address, **command):
    return request(address, command, patience_s=200)


def holds(process, port):
    with suppress(OSError):
        return Path(port) in [link.readlink() for link in Path(f"/proc/{process.pid}/fd").iterdir()]


def test_commands_from_a_shell_are_checked_logged_at_their_tick_and_replay(live, tmp_path):
    process, address, _ = live("--paused")
    assert (tmp_path / "live.json").stat().st_mode & 0o077 == 0
    ask(address, step=200)
    wait_until(lambda: ask(address, telecommand={"dump": True})["tick"] == 200)

    def send(*words):
        return gyrostat("send", *words, cwd=tmp_path)

    assert send("fsw.dump.gain_per_s=0.0001").stdout.startswith("Tick 200: fsw.dump.gain_per_s")
    assert send("fault", "device=wheel", "number=2", "kind=dragging").returncode == 0
    assert_one_line(send("mode=nadr"), 2, "telecommand.mode")
    assert_one_line(send("fsw.rate.kp_per_s=-1"), 2, "greater than 0")
    assert_one_line(send("body.mass_kg=1"), 2, "cannot change in flight")
    assert_one_line(send("fault", "device=cmg", "kind=rotor_stop"), 2, "there is no cmg")
    assert not request(address._replace(token="guess"), {"pause": False})["accepted"]
    assert send("resume").returncode == 0
    finish(process)

    log = hil.load_log(tmp_path)
    dipole = np.abs(log["command.dipole_am2"]).sum(axis=1)
    assert dipole[200] / dipole[199] == pytest.approx(0.05, rel=0.1)
    assert [e["tick"] for e in log.events if e["name"] == "fault"] == [200]
    assert "wheel_failed" in [event["name"] for event in log.events]
    assert hil.replay(tmp_path).passed
    assert_one_line(send("pause"), 2, "no run is live")


def test_a_computers_own_orders_are_suggested_and_ours_are_said_to_be_passed_on(live, tmp_path):
    (tmp_path / "own.py").write_text("class Own:\n    def step(self, signals): pass\n")
    own = ["--set", f"computer.class={tmp_path}/own.py:Own", "--set", "computer.telecommands.bw=1"]
    _, address, _ = live("--paused", *own)
    assert ask(address, telecommand={"bww": 1})["text"].endswith("did you mean bw?")
    assert "own" not in ask(address, telecommand={"zzz": 1})["text"].split(", ")
    assert "passed on" not in ask(address, telecommand={"bw": 1})["text"]
    change = {"set": {"fsw.rate.kp_per_s": 0.5}}
    assert "fsw.rate.kp_per_s: only passed on" in ask(address, telecommand=change)["text"]


def test_in_real_time_an_order_is_acknowledged_by_the_software_and_published(live):
    _, address, _ = live("--realtime")
    with zmq.Context() as context, context.socket(zmq.SUB) as listener:
        listener.setsockopt(zmq.RCVTIMEO, 200_000)
        listener.subscribe("tick")
        listener.connect(address.telemetry)
        listener.recv_multipart()
        assert "cannot pause" in ask(address, pause=True)["text"]
        answer = ask(address, telecommand={"mode": "sun"})
        while (signals := msgpack.unpackb(listener.recv_multipart()[1]))["tick"] < answer["tick"]:
            assert signals["fsw.goal_mode"] == 7
    assert (signals["fsw.goal_mode"], signals["mode"]) == (8, "slew")
    refused = ask(address, telecommand={"target_deg": [1, 0, 0]})
    assert (refused["accepted"], "needs an inertial or nadir goal" in refused["text"]) == (
        False,
        True,
    )


def test_in_an_outage_an_order_is_acknowledged_as_queued(live):
    _, address, _ = live("--realtime", "--set", "link.outages=[{at_s=0, duration_s=100}]")
    answer = ask(address, telecommand={"mode": "sun"})
    assert answer["accepted"]
    assert answer["text"].endswith("queued until the flight computer answers")


def test_a_command_lapses_with_its_sender_and_a_reset_in_a_pause_is_reported(tmp_path):
    options = ["--listen", "pty", "--paused", "--set", "duration_s=2", "--out", tmp_path]
    plant = start("plant", "nadir", *options)
    port, _ = (plant.stderr.readline().split()[-1] for _ in range(2))
    address = Address.find(tmp_path)
    with pytest.raises(hil.Aborted, match="never will"):
        request(address, {"fault": {"device": "gyro", "kind": "dead"}}, patience_s=0.5)

    first = start("fsw", "nadir", "--connect", port)
    ask(address, step=3)
    wait_until(lambda: ask(address, telecommand={"dump": True})["tick"] == 3)
    first.kill()
    finish(first)
    second = start("fsw", "nadir", "--connect", port)
    wait_until(lambda: holds(second, port))
    time.sleep(1.2)  # Long enough for it to hear that the run is paused.
    ask(address, pause=False)
    assert (finish(plant).returncode, finish(second).returncode) == (0, 0)
    names = [event["name"] for event in hil.load_log(tmp_path).events]
    assert ("restarted" in names, "fault" in names) == (True, False)


def test_a_run_that_was_killed_is_not_taken_for_live(live, tmp_path):
    process, _, _ = live("--paused")
    process.kill()
    process.wait()
    assert (tmp_path / "live.json").exists()
    assert_one_line(gyrostat("send", "step", cwd=tmp_path), 2, "no run is live")


def test_viewers_that_stall_or_die_do_not_hold_up_the_run(live, tmp_path):
    process, address, url = live("--paused", "--link", "inproc", "--set", "duration_s=2000")
    with zmq.Context() as context, context.socket(zmq.SUB) as deaf:
        deaf.subscribe("")
        deaf.connect(address.telemetry)
        with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as stalled:
            stalled.send(b"GET /win")
            [console] = psutil.Process(process.pid).children()
            console.suspend()
            ask(address, pause=False)
            assert finish(process).returncode == 0
    assert len(hil.load_log(tmp_path)) == 20_000
    assert not console.is_running()


def test_the_server_wants_the_token_its_own_origin_and_its_own_name(live):
    _, address, url = live("--paused", "--link", "inproc")
    place = urlsplit(url).netloc
    good = {"X-Token": address.token, "Origin": f"http://{place}", "Host": place}

    def status(method, path, body=b'{"step": 1}', **changes):
        headers = {key: value for key, value in (good | changes).items() if value}
        with closing(http.client.HTTPConnection(place, timeout=100)) as connection:
            connection.request(method, path, body if method == "POST" else None, headers)
            return connection.getresponse().status

    ask(address, pause=True)
    assert status("POST", "/command") == status("GET", "/window") == 200
    for wrong in (
        {"X-Token": ""},
        {"X-Token": "é"},
        {"Origin": ""},
        {"Origin": "http://example.test"},
    ):
        assert status("POST", "/command", **wrong) == 403
    assert (
        status("GET", "/window", **{"X-Token": ""})
        == status("GET", "/", Host="example.test:1")
        == 403
    )
    assert status("POST", "/command", b"{") == status("GET", "/window?at=x") == 400
    assert status("GET", "/../live.py") == 404
    assert ask(address, pause=True)["tick"] == 1


def test_a_console_port_in_use_leaves_nothing_behind(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = gyrostat("run", "nadir", "--console-port", taken.getsockname()[1], cwd=tmp_path)
    assert_one_line(result, 2, "in use")
    assert not list(tmp_path.iterdir())


def is_drawn(canvas):
    script = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
    return canvas.evaluate(script)


@needs_chromium
def test_the_page_shows_the_run_and_commands_it(live, tmp_path):
    process, address, url = live("--paused")
    ask(address, step=300)
    with visiting(url) as page:
        expect(page.locator("#clock")).to_have_text("29.9 of 100 s")
        expect(page.locator("#name")).to_have_text(MARKUP)
        page.select_option("#pointing select", "inertial")
        page.fill("#pointing input", "10, 0, x")
        page.click("#pointing button")
        expect(page.locator("#answer")).to_contain_text("Refused: telecommand.target_deg[2]")
        page.fill("#pointing input", "10 0 5")
        page.click("#pointing button")
        expect(page.locator("#answer")).to_contain_text("Tick 300: mode inertial")
        page.fill("#tuning input", "0.8")
        page.click("#tuning button")
        expect(page.locator("#answer")).to_contain_text("kp_per_s 0.8")
        page.select_option("#breaking [name=device]", "rod 2")
        page.select_option("#breaking [name=kind]", "reversed")
        page.click("#breaking button")
        expect(page.locator("#answer")).to_contain_text("rod 2: reversed")
        page.click("#step")
        expect(page.locator("#mode")).to_have_text("slew")
        expect(page.locator("#events")).to_contain_text("fault: rod 2: reversed")
        expect(page.locator("#health")).to_contain_text("no errors")
        assert [is_drawn(canvas) for canvas in page.locator("canvas:visible").all()] == [True] * 5
        assert page.complaints == []
        page.get_by_text("Resume").click()
        expect(page.locator("#state")).to_have_text("ended")
    finish(process)
    assert hil.replay(tmp_path).passed


@needs_chromium
def test_a_finished_log_plays_with_a_slider(short_run):
    process = start("console", short_run.folder)
    try:
        with visiting(process.stdout.readline().split()[-1]) as page:
            expect(page.locator("#mode")).to_have_text("slew")
            page.locator("#slider").fill("45")
            expect(page.locator("#mode")).to_have_text("nadir")
            expect(page.locator("#events")).not_to_contain_text("telecommand")
            page.click("#play")
            expect(page.locator("#events")).to_contain_text("telecommand: target_deg")
            expect(page.locator("#controls")).to_be_hidden()
            assert page.complaints == []
    finally:
        process.terminate()
    assert finish(process).returncode == 0
