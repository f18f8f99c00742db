"""A run's report in a browser."""

import re

import hil
from tests.browser import needs_chromium, rendered

MARKUP = "</script><img src=x onerror=console.log(1)>"


@needs_chromium
def test_every_figure_draws_offline_and_users_text_stays_text(tmp_path):
    settings = {"duration_s": 30, "name": MARKUP, "requirements[0].name": MARKUP}
    hil.run("mission", settings, link="inproc", out=tmp_path)
    dom, console = rendered(tmp_path / "report.html")
    assert console == []
    assert dom.count("plot js-plotly-plot") == dom.count("<figure>") > 12
    assert "<img src=x" not in dom
    captions = " ".join(re.findall(r"<figcaption>([^<]*)", dom))
    for wanted in ("Modes", "Body rates", "Pointing", "Knowledge", "momentum", "Singularity"):
        assert wanted in captions
