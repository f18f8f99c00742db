"""What an FMI 2 or 3 unit says of itself in modelDescription.xml."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from hil.formats.fmu.archive import DESCRIPTION, description_bytes, refusal
from hil.formats.units import BASES, Unit

_WHOLE = [f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)]
# The numpy type of each of FMI's numbers, by its version.
NUMBERS = {
    2: {"Real": "float64", "Integer": "int32", "Boolean": "int32"},
    3: {name: name.lower() for name in ("Float32", "Float64", *_WHOLE)} | {"Boolean": "bool"},
}
_ENUMERATED_AS = {2: "Integer", 3: "Int64"}
_MOST_VALUES = 10**6
FRAMES_ANNOTATION = "GyrostatFrames"


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    reference: int
    type: str  # As in the names of the functions that set and get it.
    causality: str
    shape: tuple[int, ...]
    unit: str
    settable: bool  # Before it is initialised.
    items: dict[str, int]  # Of an enumeration.

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Description:
    path: Path
    version: int
    identifier: str
    token: str
    variables: list[Variable]
    units: dict[str, Unit]
    fixed_step_s: float  # Or zero.
    likely_step_s: float  # Likewise. FMI 2 has no way to say that a step is fixed.
    frames_crc: int | None  # Of the frames that it was built for, if it says.


def read_description(path: Path) -> Description:
    try:
        return _described(path, fromstring(description_bytes(path)))
    except (ParseError, LookupError, ValueError) as error:
        raise refusal(path, f"{DESCRIPTION}: {error!s:.200}") from None


def _described(path: Path, root: Element) -> Description:
    stated = _text(root, "fmiVersion")
    if not re.match(r"[23]\.", stated):
        raise refusal(path, f"is FMI {stated:.20}; export it as FMI 2 or 3")
    if (interface := root.find("CoSimulation")) is None:
        has = "is for model exchange, and has no solver"
        has = "has no CoSimulation element" if root.find("ModelExchange") is None else has
        raise refusal(path, f"{has}; export it for co-simulation")
    if not (identifier := _text(interface, "modelIdentifier")).isidentifier():
        raise ValueError(f"modelIdentifier {identifier!r} is not a name in C")
    version = int(stated[0])
    types = {node.get("name"): node for node in root.iterfind("TypeDefinitions/*")}
    nodes = root.findall("ModelVariables/*")
    starts = {node.get("valueReference"): node for node in nodes}
    varies = interface.get("canHandleVariableCommunicationStepSize") in ("true", "1")
    experiment = root.find("DefaultExperiment")
    stepped = not varies or "simulink" in root.get("generationTool", "").lower()
    frames = root.find(f"*/*/{FRAMES_ANNOTATION}")
    stepped &= frames is None  # A kit takes its period from its first step.
    return Description(
        path,
        version,
        identifier,
        _text(root, "guid" if version == 2 else "instantiationToken"),
        [_variable(node, version, types, starts) for node in nodes],
        _defined_units(root),
        _step_s(interface, "fixedInternalStepSize"),
        _step_s(experiment, "stepSize") if stepped and experiment is not None else 0.0,
        None if frames is None else _count(frames, "crc", 2**32 - 1),
    )


def _title(node: Element) -> str:
    return f"{node.tag} {node.get('name', '')!r:.80}".removesuffix(" ''")


def _text(node: Element, key: str) -> str:
    if not (text := node.get(key, "")) or not text.isprintable():
        raise ValueError(f"{_title(node)} has no usable {key}")
    return text


def _count(node: Element, key: str, most: int) -> int:
    if not re.fullmatch(r"\s*\d{1,20}\s*", text := _text(node, key)) or int(text) > most:
        raise ValueError(f"{_title(node)}: {key} must be from 0 to {most:,}, not {text!r}")
    return int(text)


def _step_s(node: Element, key: str) -> float:
    if not 0 <= (step_s := float(node.get(key, "0"))) < math.inf:
        raise ValueError(f"{key} cannot be {step_s:g}")
    return step_s


def _defined_units(root: Element) -> dict[str, Unit]:
    units = {}
    for node in root.iterfind("UnitDefinitions/Unit"):
        if (base := node.find("BaseUnit")) is not None and not float(base.get("offset", "0")):
            powers = tuple(int(base.get(name, "0")) for name in BASES)
            if 0 < (factor := float(base.get("factor", "1"))) < math.inf:
                units[node.get("name", "")] = Unit(factor, powers)
    return units


def _variable(
    node: Element, version: int, types: dict[str | None, Element], starts: dict[str | None, Element]
) -> Variable:
    # FMI 2 puts the type in a child, and FMI 3 in the element itself.
    typed = node if version == 3 else next((e for e in node if e.tag != "Annotations"), None)
    if typed is None:
        raise ValueError(f"{_title(node)} has no type")
    declared = list(types.get(typed.get("declaredType", ""), Element("")).iter())
    shape = tuple(
        _count(starts.get(each.get("valueReference", ""), each), "start", _MOST_VALUES)
        for each in node.iterfind("Dimension")
    )
    causality = node.get("causality", "local")
    if causality in ("input", "output") and math.prod(shape) > _MOST_VALUES:
        raise ValueError(f"{_title(node)} has over {_MOST_VALUES:,} values")
    return Variable(
        name=_text(node, "name"),
        reference=_count(node, "valueReference", 2**32 - 1),
        type=_ENUMERATED_AS[version] if typed.tag == "Enumeration" else typed.tag,
        causality=causality,
        shape=shape,
        unit=next(filter(None, (each.get("unit") for each in (typed, *declared))), ""),
        settable=node.get("variability") != "constant"
        and causality != "structuralParameter"
        and math.prod(shape) <= _MOST_VALUES
        and (causality in ("input", "parameter") or node.get("initial") in ("exact", "approx")),
        items={_text(e, "name"): int(_text(e, "value")) for e in declared if e.tag == "Item"},
    )
