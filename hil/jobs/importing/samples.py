"""From the sheets of an import to each channel's usable samples, in SI and in order of time."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fsw.runtime.structs import Floats, Table
from hil.base.errors import BadInput
from hil.formats.spool import Spool, median
from hil.jobs.importing.cells import NO_READING, Cells
from hil.jobs.importing.inputs import Sheet
from hil.jobs.importing.joining import joined_samples
from hil.jobs.importing.ledger import JOINED, Books, sheet_and_row
from hil.jobs.importing.mapping import Channel, TelemetryMap
from hil.jobs.importing.plans import plan_sheets
from hil.jobs.importing.records import BLANK, TIME, read_records
from hil.jobs.importing.screening import REACH_ROWS, flaws, in_body_axes
from hil.jobs.importing.stagger import joining_time_s
from hil.jobs.importing.timing import ERA_GAP_S, Timekeeper

_FIELD_RANGE_T = (7e-8, 2e-3)
_LEAST_SHARE = 0.1
_NO_DATA = ("above the header", "header", "comment", "blank", "a name that the map lacks", JOINED)


class Track(NamedTuple):
    """Each row of `samples` is a time, the values, and then the origin of each of its cells."""

    channel: Channel
    samples: Spool
    clock: object  # Tracks with the same one came from the same rows.

    def values(self, block: Table) -> Table:
        return block[:, 1 : 1 + len(self.channel.table.columns)]

    def origins(self, block: Table) -> Floats:
        return block[:, 1 + len(self.channel.table.columns) :].ravel()


def read_tracks(
    sheets: Sequence[Sheet], mapping: TelemetryMap, has_orbit: bool, books: Books
) -> list[Track]:
    channels, elapsed = mapping.channels(), mapping.is_elapsed()
    cells = Cells(plan_sheets(sheets, channels, mapping.table, books), channels, mapping.table)
    tracks, staggered = [], []
    with np.errstate(over="ignore", invalid="ignore"):
        for number, records in enumerate(read_records(cells, channels, elapsed, books)):
            channel = channels[number]
            series = Timekeeper(channel, elapsed, has_orbit, books).trusted(records)
            joined = joined_samples(series, channel, books)
            if within_s := _time_to_join_s(joined, channel):
                staggered.append((within_s, number))
            width = 1 + len(channel.table.columns) + len(channel.names())
            holders = [
                (sheet, tuple(plan.holdings[number].times), number if plan.long else None)
                for sheet, plan in enumerate(cells.plans)
                if number in plan.holdings
            ]
            tracks.append(Track(channel, Spool(width, _screened(joined, channel, books)), holders))
            if channel.table.is_vector_of("T") and len(tracks[-1].samples):
                _check_field(tracks[-1], number, cells)
    if staggered:
        within_s, number = max(staggered)
        channel, plan = channels[number], next(p for p in cells.plans if number in p.holdings)
        raise BadInput(
            f"{plan.header.sheet.where}: each reading of {channel.key} lacks some of its values, "
            f"because {', '.join(channel.names())} never share a time; join them with "
            f"time.within_s = {within_s:g}"
        )
    _check_enough(tracks, cells, books)
    _check_overlap(tracks, books)
    return tracks


def _time_to_join_s(joined: Spool, channel: Channel) -> float:
    """If no reading is whole, and a longer `time.within_s` would mend that; or else 0."""
    parts = slice(1, 1 + len(channel.names()))
    if not len(joined) or any((~np.isnan(b[:, parts])).all(axis=1).any() for b in joined.blocks()):
        return 0.0
    first = next(joined.blocks())
    within_s = joining_time_s([first[~np.isnan(part), TIME] for part in first[:, parts].T])
    # Parts that are already joined have taken the time of the first of them.
    return round(within_s + channel.time.within_s, 5) if within_s else 0.0


def _lengths(values: Table) -> Floats:
    lengths = np.linalg.norm(values, axis=1)
    return lengths[np.isfinite(lengths) & (lengths > 0)]  # type: ignore[no-any-return]


def _screened(joined: Spool, channel: Channel, books: Books) -> Iterator[Table]:
    table, count, width = channel.table, len(channel.table.columns), len(channel.names())

    def in_si(block: Table) -> Table:
        cells = block[:, 1 : 1 + count]
        return in_body_axes(table, np.where(np.isfinite(cells), cells, np.nan))

    usual = median(map(_lengths, map(in_si, joined.blocks()))) if table.is_vector_of("T") else 0.0
    for window, own in joined.windows(REACH_ROWS):
        values, origins = in_si(window), window[own, 1 + width :]
        valid = np.ones(len(origins), bool)
        if table.valid:
            valid = np.isfinite(window[own, width]) & (window[own, width] != 0)
        cells = window[:, 1 : 1 + count]
        found: list[tuple[str, Any]] = [
            ("lacks some of its values", np.isnan(cells).any(axis=1)),
            *flaws(table, values, (cells == BLANK).any(axis=1), usual),
        ]
        for reason, flawed in found:
            books.leave_out(channel.label, reason, origins[valid & flawed[own]].ravel())
            valid &= ~flawed[own]
        books.use(origins[valid].ravel())
        yield np.column_stack([window[own, TIME], values[own], origins])[valid]


def _check_field(track: Track, number: int, cells: Cells) -> None:
    strength_t = median(_lengths(track.values(block)) for block in track.samples.blocks())
    if not _FIELD_RANGE_T[0] < strength_t < _FIELD_RANGE_T[1]:
        sheet, row = sheet_and_row(track.origins(track.samples.read(0, 1))[0])
        raise BadInput(
            f"{cells.plans[sheet].header.sheet.where}: the field comes to {strength_t:.3g} T, and "
            f"the Earth's is near 4e-05; check {track.channel.key}.unit in the map against row "
            f"{row}{_quoted(cells, sheet, row, number, track.channel, of_time=False)}"
        )


def _check_enough(tracks: Sequence[Track], cells: Cells, books: Books) -> None:
    account = books.account()
    sensed = sum(len(track.samples) for track in tracks if track.channel.unit)
    if sensed >= 2 and account["used"] >= _LEAST_SHARE * cells.count:
        return
    causes = [entry for entry in account["left_out"] if entry["reason"] not in _NO_DATA]
    if not causes:
        raise BadInput(f"{cells.plans[0].header.sheet.where}: needs two samples, not {sensed}")

    def weight(entry: dict[str, Any]) -> tuple[int, bool]:
        return entry["count"], entry["reason"] != NO_READING

    worst = max(causes, key=weight)
    sheet, row = books.names.index(worst.get("source", books.names[0])), worst["rows"][0][0]
    held = list(cells.plans[sheet].holdings)
    number = next((n for n in held if tracks[n].channel.label == worst["what"]), held[0])
    of_time = "time" in worst["reason"] or "clock" in worst["reason"]
    raise BadInput(
        f"{cells.plans[sheet].header.sheet.where}: only {account['used']} of {account['rows']} "
        f"rows can be used; the main cause is “{worst['what']}: {worst['reason']}”, first in row "
        f"{row}{_quoted(cells, sheet, row, number, tracks[number].channel, of_time)}"
    )


def _quoted(
    cells: Cells, sheet: int, row: int, number: int, channel: Channel, of_time: bool
) -> str:
    """The cells of a channel in one row, for a refusal."""
    plan, texts = cells.plans[sheet], cells.row(sheet, row)
    holding = plan.holdings[number]
    named = zip(channel.names(), holding.places, strict=True)
    if of_time:
        named = zip(channel.time.column, holding.times, strict=True)
    elif plan.long:
        named = zip([texts.get(plan.long.name, "")], [plan.long.value], strict=True)
    shown = [f"{name} is {texts[at]!r:.60}" for name, at in named if at is not None and texts]
    return f", where {', '.join(shown)}" if shown else ""


def _check_overlap(tracks: Sequence[Track], books: Books) -> None:
    spans = {track.channel.key: track.samples.span() for track in tracks if len(track.samples)}
    early, late = min(spans, key=lambda k: spans[k][1]), max(spans, key=lambda k: spans[k][0])
    gap_s = spans[late][0] - spans[early][1]
    text = f"{early} ends {gap_s:,.0f} s before {late} starts; check their times"
    if gap_s > ERA_GAP_S:
        raise BadInput(f"{books.names[0]}: {text}")
    if gap_s > 0 and len({str(track.clock) for track in tracks}) > 1:
        books.note(f"The {text}.")
