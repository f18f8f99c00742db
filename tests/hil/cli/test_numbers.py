"""Flags that take a float, which may be typed as nan or inf."""

import pytest

from tests.shell import assert_one_line, invoke


@pytest.mark.parametrize("wait_s", ["nan", "inf", "-1"])
def test_a_probe_refuses_a_wait_that_is_no_time(wait_s, tmp_path):
    assert_one_line(invoke("ports", tmp_path / "tty", "--wait-s", wait_s), 2, "--wait-s", wait_s)


def test_a_grid_of_nan_is_refused(tmp_path):
    assert_one_line(
        invoke("verify", "no-paper", "--grid-deg", "nan", cwd=tmp_path), 2, "--grid-deg"
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flag", ["--tolerance", "--from-s", "--until-s", "--speed"])
def test_a_replay_refuses_nan(flag, short_run, tmp_path):
    assert_one_line(invoke("replay", short_run.folder, flag, "nan", cwd=tmp_path), 2, "nan")
