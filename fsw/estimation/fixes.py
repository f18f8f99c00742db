"""Chooses the navigation fix that corrects the onboard orbit, by a vote in which that orbit joins.

A source that gives an orbit has in `q` the turn onto its fix, and in `value` the fix's offset from
the onboard orbit, in the nadir frame and in units of the radius.
"""

from collections.abc import Sequence

from fsw.events import Event, EventQueue, post
from fsw.models.algebra import norm
from fsw.models.rotations import conjugate, to_rotation_vector
from fsw.models.sky import Sky, correct_orbit
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.sensing.source import Gives, Source, is_recent

_AGREEMENT_RAD, _AGREEMENT_SIGMAS = 0.2 * DEG, 6.0
_DRIFT_RAD_S = 1e-4  # Of a wrong onboard orbit, between the fixes of two receivers.
_TO_RETURN = 0.5  # Of the usual tolerance.


@kernel
def _has_fix(source: Source, t_s: float) -> bool:
    return source.gives == Gives.ORBIT and is_recent(source.feed, t_s) and not source.feed.isolated


@kernel
def _agree(one: Source, other: Source, share: float) -> bool:
    noise_rad = _AGREEMENT_SIGMAS * (one.lasting + other.lasting)
    drift_rad = _DRIFT_RAD_S * abs(one.feed.t_s - other.feed.t_s)
    return norm(one.value - other.value) < share * (_AGREEMENT_RAD + noise_rad + drift_rad)


@kernel
def _votes(source: Source, sources: Sequence[Source], t_s: float, share: float) -> int:
    """Its own, the onboard orbit's, and those of the other receivers."""
    votes = 1 if norm(source.value) < share * _AGREEMENT_RAD else 0
    for other in sources:
        if _has_fix(other, t_s) and _agree(source, other, share):
            votes += 1
    return votes


@kernel
def _hear_dissent(source: Source, chosen: Source, outvoted: bool, events: EventQueue) -> None:
    feed, apart_deg = source.feed, norm(source.value - chosen.value) / DEG
    if outvoted:
        post(events, Event.FIX_OUTVOTED, float(feed.number), apart_deg, 0.0)
        feed.outvoted, feed.silent, feed.fresh = True, True, False
    elif not feed.dissents:
        post(events, Event.FIXES_DIFFER, float(feed.number), apart_deg, 0.0)
        feed.dissents = True


@kernel
def follow_fixes(sources: Sequence[Source], sky: Sky, events: EventQueue) -> None:
    """Follows the first receiver with the most votes. One that is outvoted waits for a backer."""
    best, most = 0, 0
    for i, source in enumerate(sources):
        feed = source.feed
        if _has_fix(source, sky.t_s):
            feed.outvoted = feed.outvoted and _votes(source, sources, sky.t_s, _TO_RETURN) < 2
            feed.fresh = feed.fresh and not feed.outvoted
            votes = 0 if feed.outvoted else _votes(source, sources, sky.t_s, 1.0)
            if votes > most:
                best, most = i, votes
    if not most:
        return
    chosen = sources[best]
    for source in sources:
        if source.gives == Gives.ORBIT and source.feed.fresh and not _agree(source, chosen, 1.0):
            # One with a backer would be taken back at once.
            alone = _votes(source, sources, sky.t_s, 1.0) == 1
            _hear_dissent(source, chosen, alone and most > 1, events)
    if chosen.feed.fresh:
        change = chosen.q * conjugate(sky.ephemeris.correction)
        if norm(to_rotation_vector(change)) > _AGREEMENT_RAD:
            sky.ephemeris.corrected = False  # The field's knots are then renewed at once.
        correct_orbit(sky, chosen.q)
