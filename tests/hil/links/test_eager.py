"""Looking for a message before sleeping on it, on a clock that the test keeps."""

import pytest

from hil.links import eager


class Peer:
    """Each answer comes so long after it is first awaited, and a look takes 10 µs."""

    def __init__(self, delay_s):
        self.delay_s, self.now_s, self.due_s, self.looked_s, self.slept_s = delay_s, 1.0, 0, 0, 0

    def send(self, message):
        self.due_s = self.now_s + self.delay_s

    def receive(self, timeout_s):
        if timeout_s:
            self.slept_s += (wait_s := min(timeout_s, max(self.due_s - self.now_s, 0)))
        else:
            self.looked_s += (wait_s := 1e-5)
        self.now_s += wait_s
        return "answer" if self.now_s >= self.due_s - 1e-12 else None


def exchange(monkeypatch, delay_s):
    peer = Peer(delay_s)
    monkeypatch.setattr(eager, "monotonic", lambda: peer.now_s)
    monkeypatch.setattr(eager, "_give_way", lambda: None)
    link = eager.Eager(peer)
    for _ in range(200):
        link.send("question")
        assert link.receive(0.25) == "answer"
    return peer


def test_a_quick_peer_is_never_slept_on(monkeypatch):
    assert exchange(monkeypatch, 2e-4).slept_s == 0


@pytest.mark.parametrize("delay_s", [1.1e-3, 3e-3, 0.1])
def test_a_slow_peer_costs_little_of_the_processor(monkeypatch, delay_s):
    peer = exchange(monkeypatch, delay_s)
    assert peer.looked_s < 0.2 * (peer.looked_s + peer.slept_s)
