import pytest

import hil
from hil.links.health import Health


@pytest.mark.parametrize(
    ("welcome", "statuses", "counts"),
    [
        (None, [[0, 5, 2, 1]], [5, 2, 1]),
        ("junk", [[0, 5, 2, 1]], [5, 2, 1]),
        ([0, 5, 2, 1], [[0, 5, 2, 1]], [0, 0, 0]),
        ([0, 5, 2, 1], [[0, 6, 2, 1], [0, 6, 2, 4]], [1, 0, 3]),
        ([0, 5, 2, 1], [[0, 7, 2, 1], [0, 1, 0, 1], [0, 2, 0, 1]], [4, 0, 1]),
    ],
)
def test_the_far_ends_counts_run_from_its_welcome_and_through_a_reset(welcome, statuses, counts):
    health = Health()
    health.count_from(welcome)
    for status in statuses:
        health.take_status(status)
    assert [health.far_damaged, health.far_stale, health.far_repeated] == counts
    assert not health.damaged


def test_a_link_with_no_checksum_counts_what_is_damaged_on_the_way_out(tmp_path):
    settings = {"duration_s": 10, "link.bit_error_rate": 1e-4}
    run = hil.run("nadir", settings, link="inproc", out=tmp_path, report=False)
    counts = run.summary["links"]["fsw"]
    assert counts["far_damaged"] > 0
    assert counts["damaged"] + counts["far_damaged"] == counts["retries"]
