import pytest

from hil.links import clocks


class SleepyTime:
    """Every sleep runs 3 ms over."""

    now = 500.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + 0.003


def test_lateness_does_not_add_up_and_a_stall_is_made_good(monkeypatch):
    monkeypatch.setattr(clocks, "time", time := SleepyTime())
    clock = clocks.WallClock(rate_hz=10, speed=2)
    for tick in range(1001):
        clock.wait(tick / 10)
        time.now += 0.2 if tick == 300 else 0.01
    assert time.now == pytest.approx(500 + 50 + 0.013)
    assert (clock.overruns, clock.worst_lateness_s) == (3, pytest.approx(0.153))
    assert clock.kept_rate()
    for tick in range(1001, 1100):
        clock.wait(tick / 10)
        time.now += 0.06
    assert not clock.kept_rate()
