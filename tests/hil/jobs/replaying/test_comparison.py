"""What a comparison says of replies that differ."""

import numpy as np

from fsw.interface.messages import CommandMessage
from hil.formats.scenario.columns import Columns
from hil.jobs.replaying.comparison import Comparison
from hil.views.report.wording import comparison_text, difference_rows

COLUMNS = Columns([], ["command.a"], ["fsw.b", "fsw.hidden"], [], ["fsw.hidden"])


def compared(*sides):
    comparison = Comparison(COLUMNS, COLUMNS, 0.0)
    replies = (
        CommandMessage(3, bytes(8), np.array(telemetry, float).tobytes(), events, 0, [], [])
        for telemetry, events in sides
    )
    comparison.add(0.3, *replies)
    return comparison.summary() | {"software_changed": False}


def test_a_mismatch_in_events_shows_both():
    same, old, new = ([3, "mode", text] for text in ("same", "old", "new"))
    text = comparison_text(compared(([1, 1], [same, old]), ([1, 1], [same, new])))
    assert 'in events: the log has "mode: old", and the replay "mode: new".' in text
    assert "the replay none." in comparison_text(compared(([1, 1], [old]), ([1, 1], [])))


def test_a_signal_of_one_run_has_no_row_and_a_hidden_one_is_not_judged():
    summary = compared(([1, 1], []), ([np.nan, 1], []))
    assert not difference_rows(summary)
    assert "Only one run has values for fsw.b," in comparison_text(summary)
    assert not compared(([1, 1], []), ([1, 2], []))["mismatches"]
