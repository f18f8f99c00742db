"""A campaign's report in a browser, and a campaign that is interrupted and loses a worker."""

import json
import signal

import psutil

from tests.browser import needs_chromium, rendered
from tests.hil.jobs.campaigns.test_campaigns import flown, lines
from tests.shell import assert_one_line, finish, gyrostat, start, wait_until

__all__ = ["flown"]


@needs_chromium
def test_the_report_draws(flown):
    dom, console = rendered(flown[0] / "one" / "report.html")
    assert (console, dom.count("plot js-plotly-plot")) == ([], 3)
    assert "=Settling &lt;b&gt; against fsw.pointing.max_rate_deg_s" in dom


def test_an_interruption_and_a_killed_worker_change_no_result(flown):
    folder, _, table = flown
    command = ["campaign", "c.toml", "--runs", 150, "--workers", 2, "--out", "many", "--json"]
    first = start(*command, cwd=folder)
    wait_until(lambda: lines(folder / "many") > 3)
    first.send_signal(signal.SIGINT)
    assert_one_line(finish(first), 3, "the same command resumes")
    done = lines(folder / "many")

    second = start(*command, cwd=folder)
    wait_until(lambda: lines(folder / "many") > done + 3)
    children = psutil.Process(second.pid).children()
    next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
    summary = json.loads(finish(second).stdout)
    assert (summary["flown_now"], summary["statuses"]) == (
        300 - done,
        {"failed": 150, "passed": 150},
    )
    assert (folder / "many" / "runs.csv").read_text().startswith(table)
    assert_one_line(gyrostat(*command, "--set", "seed=9", cwd=folder), 2, "other settings")
