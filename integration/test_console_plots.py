"""The console's plots against the log of the same run."""

import psutil
import pytest
from playwright.sync_api import expect

import hil
from hil.views.live.sockets import Address, request
from tests.browser import needs_chromium, visiting
from tests.shell import finish, start, wait_until
from tests.windows import assert_true_row, assert_whole, fetch, spiky_scenario

expect.set_options(timeout=60_000)
# Where along the time axis the first line is inked, in this top share of the canvas.
INK = """(canvas, share) => {
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, share * height);
  const inked = new Set();
  for (let i = 0; i < data.length; i += 4) if (data[i + 2] - data[i] > 90) inked.add(i / 4 % width);
  return [...inked].filter((x) => x >= 52).map((x) => (x - 52) / (width - 58));
}"""


@pytest.fixture
def watched(tmp_path):
    """Starts a run with a console. Returns its process, its address and the page's."""
    processes = []

    def begin(scenario, *options):
        process = start("run", scenario, "--console", *options, "--out", tmp_path / "run")
        processes.append(process)
        url = [process.stderr.readline() for _ in range(2)][1].split()[-1]
        return process, Address.find(tmp_path / "run"), url

    yield begin
    for process in processes:
        process.kill()
        process.communicate()


def window_at(url, end_s, span_s):
    wait_until(lambda: fetch(url, "window?span=1")["end_s"] >= end_s)
    return fetch(url, f"window?span={span_s}&at={end_s}")


def stopped_log(process, folder):
    process.terminate()
    finish(process)
    return hil.load_log(folder / "run")


@pytest.mark.parametrize("stalls", [False, True])
def test_a_run_at_full_speed_is_whole_even_if_the_console_stalls(watched, tmp_path, stalls):
    process, address, url = watched("mission", "--paused", "--link", "inproc")
    [console] = psutil.Process(process.pid).children()
    if stalls:
        console.suspend()
    request(address, {"step": 70_000}, 200)
    wait_until(lambda: request(address, {"telecommand": {"dump": True}}, 200)["tick"] == 70_000)
    console.resume()
    whole, near = window_at(url, 6999.9, 7200), window_at(url, 6999.9, 20)
    request(address, {"step": 1})
    stepped, columns = window_at(url, 7000, 20), fetch(url, "about")["columns"]
    log = stopped_log(process, tmp_path)
    assert_whole(whole, log, 7200, longest_step_s=32)
    for window in (near, stepped):
        assert_whole(window, log, 20, longest_step_s=0.11)
        assert_true_row(window, columns, log)


def test_a_run_in_real_time_shows_every_tick(watched, tmp_path):
    process, _, url = watched("nadir", "--speed", "3", "--link", "inproc")
    window = window_at(url, 5, 20)
    assert_whole(window, stopped_log(process, tmp_path), 20, longest_step_s=0.11)


def assert_spikes_are_drawn(page):
    def ink(title, share):
        return page.locator("section", has_text=title).locator("canvas").evaluate(INK, share)

    expect(page.locator("#clock")).to_have_text("299.9 of 300 s")
    for title, at_s in {"sensor.spike": 123.3, "fsw.blip": 150.9, "true.lone": 50}.items():
        inked = ink(title, 0.55)
        assert inked
        assert inked == pytest.approx([at_s / 1200] * len(inked), abs=0.01)


@needs_chromium
def test_the_page_draws_a_spike_of_one_tick_and_the_end_of_a_fast_run(watched, tmp_path):
    process, _, url = watched(spiky_scenario(tmp_path), "--paused", "--link", "inproc")
    with visiting(url) as page:
        page.select_option("#span", "1200")
        page.get_by_text("Resume").click()
        expect(page.locator("#state")).to_have_text("ended")
        assert_spikes_are_drawn(page)
    finish(process)


@needs_chromium
def test_the_page_draws_a_spike_of_one_tick_from_a_thinned_log(tmp_path):
    options = {"link": "inproc", "report": False, "thin": 10}
    run = hil.run(spiky_scenario(tmp_path), out=tmp_path / "run", **options)
    process = start("console", run.folder)
    try:
        with visiting(process.stdout.readline().split()[-1]) as page:
            page.select_option("#span", "1200")
            page.locator("#slider").press("End")
            assert_spikes_are_drawn(page)
            assert page.complaints == []
    finally:
        process.terminate()
    finish(process)
