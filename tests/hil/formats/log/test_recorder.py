import signal

import pytest

import hil
from hil.formats.log.container import Container


@pytest.mark.parametrize("writes", [6, 7], ids=["before a chunk", "inside a chunk"])
def test_ctrl_c_during_a_write_loses_no_tick(monkeypatch, tmp_path, writes):
    write, calls = Container._write, []

    def interrupted(container, data):
        calls.append(data)
        if len(calls) == writes:
            signal.raise_signal(signal.SIGINT)
        write(container, data)

    monkeypatch.setattr(Container, "_write", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(hil.Aborted, match="interrupted"):
            hil.run("nadir", link="inproc", out=tmp_path, report=False)
    finally:
        restored = signal.signal(signal.SIGINT, handler)
    log = hil.load_log(tmp_path)
    assert (log.damage, restored) == ([], signal.default_int_handler)
    assert len(log) >= log.summary["ticks"] > 0
