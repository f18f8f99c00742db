"""The C that is written for one spacecraft: its header, its first state and its events' words."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from textwrap import fill

import numpy as np

from fsw.cycle import Part
from fsw.devices.signals import Signal
from fsw.event_words import DROPPED, WORDS, glossary
from fsw.interface.frames import Commands, Mode, Sensors, Telemetry
from fsw.interface.layout import Layout, layout_of
from fsw.models.sky import LOOKAHEAD_S
from fsw.onboard_orbit import ONBOARD_KNOT_S, Knot
from fsw.orders import REFUSALS, Order
from fsw.runtime.image import Image
from fsw.runtime.structs import Struct
from fsw.software import new_flight, sky_keeper
from hil.formats.scenario.schema import Scenario
from hil.jobs.sdk.c_text import literal
from hil.jobs.sdk.headers import filled, identity_header, members

_TEMPLATES = Path(__file__).parent / "templates"


def headers(scenario: Scenario, as_computer: Scenario) -> dict[str, str]:
    layout = layout_of(scenario.flight_vehicle(), scenario.added_signals())
    return {
        "gyrostat.h": _public_header(scenario, layout),
        "identity.h": identity_header(as_computer, prepared=True),
        "state.h": _state_header(scenario, layout),
        "words.h": _words_header(layout),
    }


def _public_header(scenario: Scenario, layout: Layout) -> str:
    order = _signals(Order)
    return filled(
        _TEMPLATES / "gyrostat.h",
        rate_hz=float(scenario.rate_hz),
        epoch_unix_s=scenario.flight_vehicle().epoch.timestamp(),
        modes="\n".join(f"    GS_MODE_{mode.name} = {mode.value}," for mode in Mode),
        **{f.prefix: members(f.signals(layout), layout) for f in (Sensors, Commands, Telemetry)},
        order=members(order, layout),
        no_order=", ".join(
            f"{{{', '.join(['NAN'] * len(s.parts))}}}" if s.parts else "NAN" for s in order
        ),
        knot=members(_signals(Knot), layout),
        knot_s=ONBOARD_KNOT_S,
        lookahead_s=LOOKAHEAD_S,
    )


def _signals(struct: type[Struct]) -> list[Signal]:
    return [Signal(name, getattr(at.hint, "_fields", ())) for name, at in struct._fields.items()]


def _state_header(scenario: Scenario, layout: Layout) -> str:
    vehicle = scenario.flight_vehicle()
    flight = new_flight(vehicle, layout, scenario.fsw, scenario.rate_hz, sky_keeper(vehicle).sky)
    image, events = Image(flight), flight.events
    places = {
        "STATE_WORDS": len(image.words),
        "FLIGHT": image.place_of(flight._words),
        "PART": image.place_of_field(flight, "part"),
        "SENSORS": image.place_of(flight.sensors.values),
        "COMMANDS": image.place_of(flight.commands.values),
        "TELEMETRY": image.place_of(flight.telemetry.values),
        "ORDER": image.place_of(flight.inbox.order._words),
        "KNOT": image.place_of(flight.orbit.received._words),
        "LAG_TICKS": image.place_of_field(flight.monitors, "lag_ticks"),
        "POSTED": image.place_of_field(events, "posted"),
        "EVENTS": image.place_of(events.rows),
        "EVENT_ROWS": events.rows.shape[0],
        "EVENT_WORDS": events.rows.shape[1],
    }
    given = np.flatnonzero(image.words)
    return filled(
        _TEMPLATES / "state.h",
        places=_listed(f"{name}={place}" for name, place in places.items()),
        parts=_listed(f"{part.name}={part.value}" for part in Part),
        place_type="uint16_t" if len(image.words) <= 2**16 else "uint32_t",
        values=_listed(f"{word:#x}u" for word in image.words[given].tolist()),
        value_places=_listed(given),
        address_places=_listed(image.addresses),
        refusals=", ".join(f"[{code:d}] = {literal(text)}" for code, text in REFUSALS.items()),
    )


def _words_header(layout: Layout) -> str:
    words = glossary([unit.title for unit in layout.units])
    events = {0: DROPPED} | {int(code): pair for code, pair in WORDS.items()}
    return filled(
        _TEMPLATES / "words.h",
        events="\n".join(
            f"    [{n}] = {{{', '.join(map(literal, pair))}}}," for n, pair in events.items()
        ),
        glossary="\n".join(_word_list(form, table) for form, table in words.items()),
        forms="\n".join(
            f'    {{"{form}", {form}_words, sizeof {form}_words / sizeof(char *)}},'
            for form in words
        ),
    )


def _word_list(form: str, table: Mapping[int, str]) -> str:
    texts = (literal(table.get(number, "")) for number in range(max(table, default=0) + 1))
    return f"static const char *const {form}_words[] = {{{', '.join(texts)}}};"


def _listed(items: Iterable[object]) -> str:
    return fill(", ".join(map(str, items)), 100, subsequent_indent="    ")
