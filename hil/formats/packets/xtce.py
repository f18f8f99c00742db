"""The XTCE 1.2 dictionary of a scenario's packets.

It keeps to what both Yamcs and space_packet_parser read: one space system, and no aggregates.
"""

from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hil.formats.packets import telecommands
from hil.formats.packets.fields import FLOAT, SWITCH, Field, packing
from hil.formats.packets.telecommands import Offer, Uplink
from hil.formats.packets.telemetry import EVENT, LAYOUT, SECONDARY, TIME, Downlink, Packet
from hil.formats.scenario.schema import Scenario
from hil.links.space_packets import telecommand_header

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"
_ROOT = "CCSDSPacket"
_PRIMARY_BITS = {
    "VERSION": 3,
    "TYPE": 1,
    "SEC_HDR_FLG": 1,
    "PKT_APID": 11,
    "SEQ_FLGS": 2,
    "SRC_SEQ_CTR": 14,
    "PKT_LEN": 16,
}
_ABOUT = (
    "Inertial axes (_n, and the n of q_nb) are TEME. Quaternions are Hamilton's, scalar first, "
    "and q_nb takes body components to inertial ones. NaN means no value on that tick."
)
_RAISE_EVENT = """
var time = new Date(Math.round(unix_s.rawValue * 1000)).toISOString();
var event = {source: event_source.value, type: event_name.value, message: event_text.value};
event.time = time;
if (event_severity.value == "warning") EventLog.warning(event); else EventLog.info(event);
"""


def dictionary(scenario: Scenario) -> bytes:
    system = Element("SpaceSystem", name="gyrostat", xmlns=_NAMESPACE)
    system.set("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
    system.set("xsi:schemaLocation", f"{_NAMESPACE} {_NAMESPACE}/SpaceSystem.xsd")
    _add(system, "LongDescription").text = _ABOUT
    _add(system, "AncillaryDataSet/AncillaryData", name="inertial_frame").text = "TEME"
    _describe_telemetry(_add(system, "TelemetryMetaData"), Downlink(scenario))
    _describe_commands(_add(system, "CommandMetaData"), Uplink(scenario))
    indent(system)
    return bytes(tostring(system, "utf-8", xml_declaration=True)) + b"\n"


def _add(parent: Element, path: str, **attributes: Any) -> Element:
    """Nested new elements. The innermost has the attributes, and is returned."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.attrib = {key: str(value) for key, value in attributes.items() if value != ""}
    return parent


def _add_type(types: Element, role: str, name: str, field: Field, bits: int = 0) -> Element:
    bits = bits or field.bits
    if field == TIME:
        element = _add(types, f"AbsoluteTime{role}Type", name=name)
        _add(_add(element, "Encoding", units="seconds"), "FloatDataEncoding", sizeInBits=bits)
        _add(element, "ReferenceTime/Epoch").text = "UNIX"
    elif field.is_text:
        element = _add(types, f"String{role}Type", name=name)
        size = _add(_add(element, "StringDataEncoding", encoding="UTF-8"), "SizeInBits")
        _add(size, "Fixed/FixedValue").text = str(bits)
        _add(size, "TerminationChar").text = "00"
    elif field.code == FLOAT:
        element = _add(types, f"Float{role}Type", name=name, sizeInBits=bits)
        if field.unit:
            _add(element, "UnitSet/Unit").text = field.unit
        _add(element, "FloatDataEncoding", sizeInBits=bits)
    elif field.labels == SWITCH:
        words = {"zeroStringValue": SWITCH[0], "oneStringValue": SWITCH[1]}
        element = _add(types, f"Boolean{role}Type", name=name, **words)
        _add(element, "IntegerDataEncoding", sizeInBits=bits, encoding="unsigned")
    elif field.labels:
        element = _add(types, f"Enumerated{role}Type", name=name)
        _add(element, "IntegerDataEncoding", sizeInBits=bits, encoding="unsigned")
        labels = _add(element, "EnumerationList")
        for value, label in enumerate(field.labels):
            _add(labels, "Enumeration", value=value, label=label)
    else:
        element = _add(types, f"Integer{role}Type", name=name, signed="false")
        _add(element, "IntegerDataEncoding", sizeInBits=bits, encoding="unsigned")
    return element


def _describe_telemetry(parent: Element, downlink: Downlink) -> None:
    types, parameters, containers = (
        _add(parent, f"{kind}Set") for kind in ("ParameterType", "Parameter", "Container")
    )
    header = [*(Field(name, "H") for name in _PRIMARY_BITS), *SECONDARY]
    packets = [*downlink.frames, EVENT]
    for field in (*header, *(field for packet in packets for field in packet.fields)):
        name = f"{field.name}_type"
        kind = _add_type(types, "Parameter", name, field, _PRIMARY_BITS.get(field.name, 0))
        if field == LAYOUT:
            only = {"minInclusive": downlink.layout, "maxInclusive": downlink.layout}
            _add(kind, "DefaultAlarm/StaticAlarmRanges/CriticalRange", **only)
        about = {"parameterTypeRef": name, "shortDescription": field.about}
        _add(parameters, "Parameter", name=field.name, **about)
    _add_container(containers, _ROOT, header).set("abstract", "true")
    for packet in packets:
        _add_packet(containers, packet, downlink.layout)
    _add_event_algorithm(_add(parent, "AlgorithmSet"))


def _add_container(containers: Element, name: str, fields: Iterable[Field]) -> Element:
    entries = _add(container := _add(containers, "SequenceContainer", name=name), "EntryList")
    for field in fields:
        _add(entries, "ParameterRefEntry", parameterRef=field.name)
    return container


def _add_packet(containers: Element, packet: Packet, layout: int) -> None:
    """Another spacecraft's frames match no packet, and so cannot be misread. Its events do."""
    container = _add_container(containers, packet.name, packet.fields)
    base = _add(container, "BaseContainer", containerRef=_ROOT)
    criteria = _add(base, "RestrictionCriteria/ComparisonList")
    _add(criteria, "Comparison", parameterRef="PKT_APID", value=packet.apid)
    if packet != EVENT:
        _add(criteria, "Comparison", parameterRef=LAYOUT.name, value=layout)


def _add_event_algorithm(algorithms: Element) -> None:
    """Yamcs runs it to turn an event packet into an event of its own."""
    algorithm = _add(algorithms, "CustomAlgorithm", name="raise_event")
    _add(algorithm, "AlgorithmText", language="JavaScript").text = _RAISE_EVENT
    inputs = _add(algorithm, "InputSet")
    for field in (TIME, *EVENT.fields):
        _add(inputs, "InputParameterInstanceRef", parameterRef=field.name, inputName=field.name)
    _add(algorithm, "TriggerSet/OnParameterUpdateTrigger", parameterRef=EVENT.fields[-1].name)


def _describe_commands(parent: Element, uplink: Uplink) -> None:
    types, commands = _add(parent, "ArgumentTypeSet"), _add(parent, "MetaCommandSet")
    for code, offer in enumerate(uplink.offers):
        command = _add(commands, "MetaCommand", name=offer.name, shortDescription=offer.about)
        if offer.arguments:
            arguments = _add(command, "ArgumentList")
            for field in offer.arguments:
                _add_type(types, "Argument", name := f"command_{code}_{field.name}", field)
                about = {"argumentTypeRef": name, "initialValue": field.initial}
                _add(arguments, "Argument", name=field.name, **about)
        container = _add(command, "CommandContainer", name=f"command_{code}")
        _add_entries(_add(container, "EntryList"), offer, code, uplink.layout)


def _add_entries(entries: Element, offer: Offer, code: int, layout: int) -> None:
    def fix(name: str, data: bytes) -> None:
        _add(
            entries, "FixedValueEntry", name=name, binaryValue=data.hex(), sizeInBits=8 * len(data)
        )

    fix("primary_header", telecommand_header(offer.data_bytes()))
    fix("code", packing([telecommands.CODE]).pack(code))
    for field in offer.arguments:
        _add(entries, "ArgumentRefEntry", argumentRef=field.name)
    fix("layout", packing([telecommands.LAYOUT]).pack(layout))
