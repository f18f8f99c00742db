"""The C headers of a scenario, from the same description as its frames."""

from pathlib import Path
from string import Template

from fsw.devices.signals import Signal, numbered
from fsw.interface.frames import CORE_TELEMETRY_BYTES, Commands, Sensors, Telemetry, whole_every
from fsw.interface.handshake import identity, version_for
from fsw.interface.layout import Layout, layout_of
from fsw.sequencing.modes import POINTING
from hil.bench.preparing import settings_crc
from hil.formats.scenario.schema import Scenario
from hil.jobs.sdk.c_text import constant, identifiers, quoted
from hil.jobs.sdk.calibration import calibrations_of
from hil.jobs.sdk.constants import constants_of, latencies_of
from hil.jobs.sdk.fmu import guid_of

_TEMPLATES = Path(__file__).parent / "templates"
_TOLD = "told"


def identity_header(scenario: Scenario, prepared: bool = False) -> str:
    """Software whose uplink is `prepared` takes no told signals."""
    layout = layout_of(scenario)
    sizes = {f"{f.prefix}_values": len(f.columns(layout)) for f in (Sensors, Commands, Telemetry)}
    sizes["sensor_values"] -= layout.told * prepared
    counts = identity(layout, scenario.rate_hz)["layout"]
    return filled(
        _TEMPLATES / "identity.h",
        rate_hz=float(scenario.rate_hz),
        epoch_unix_s=scenario.flight_vehicle().epoch.timestamp(),
        **sizes,
        told_values=0 if prepared else layout.told,
        whole_every=whole_every(layout) if prepared else 1,
        prepared=int(prepared),
        settings_crc=hex(settings_crc(scenario) if prepared else 0),
        core_values=CORE_TELEMETRY_BYTES // 8,
        version=version_for(layout),
        frames_crc=hex(scenario.frames_crc()),
        guid=guid_of(scenario),
        layout=", ".join(f'{{"{name}", {count}}}' for name, count in counts.items()),
    )


def spacecraft_header(scenario: Scenario) -> str:
    assert scenario.computer
    layout, modes, vehicle = layout_of(scenario), scenario.mode_names(), scenario.flight_vehicle()
    goals = {"none": 0} | {mode.name.lower(): mode.value for mode in POINTING}
    sensed = Sensors.signals(layout)
    told = [each for each in sensed if each.name.startswith(f"{_TOLD}.")]
    reported = identifiers(Telemetry.spans(layout))
    uncounted = {unit.kind.name for unit in layout.units if not unit.sensor.count()}
    return filled(
        _TEMPLATES / "spacecraft.h",
        modes="\n".join(f"    GS_MODE_{name.upper()} = {n}," for n, name in enumerate(modes)),
        mode_count=len(modes),
        mode_names=quoted(modes),
        goals=", ".join(f"GS_GOAL_{name.upper()} = {code}" for name, code in goals.items()),
        goal_names=", ".join(f'[{code}] = "{name}"' for name, code in goals.items()),
        told=members([each._replace(name=each.name.partition(".")[2]) for each in told], layout),
        sensor=members([each for each in sensed if each not in told], layout, _TOLD),
        command=members(Commands.signals(layout), layout),
        fsw=members(Telemetry.signals(layout), layout),
        attitude=reported[scenario.computer.attitude or "q_nb"],
        counts=_macros("GS_{}", {k: n for k, n in layout.counts.items() if k not in uncounted}),
        latencies=_macros("GS_{}_LATENCY_S", latencies_of(vehicle)),
        constants="\n".join(constant(f"gs_{k}", v) for k, v in constants_of(vehicle).items()),
        calibrations=calibrations_of(vehicle),
    )


def members(signals: list[Signal], layout: Layout, *taken: str) -> str:
    names, lines = identifiers([signal.name for signal in signals], taken), []
    for signal in signals:
        if count := len(signal.columns(layout.counts)):
            size = f"[{count}]" if signal.parts or signal.per else ""
            is_plain = signal.parts in ((), numbered(count))
            parts = "" if is_plain else f" /* {', '.join(signal.parts)} */"
            lines.append(f"    double {names[signal.name]}{size};{parts}")
    return "\n".join(lines)


def _macros(pattern: str, values: dict[str, int] | dict[str, float]) -> str:
    return "\n".join(f"#define {pattern.format(k.upper())} {v}" for k, v in values.items())


def filled(template: Path, **values: object) -> str:
    return Template(template.read_text("utf-8")).substitute(values)
