"""The model description of a kit that is built as an FMU. Its variables are the log's columns."""

import uuid
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hil.formats.fmu.description import FRAMES_ANNOTATION
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.schema import Scenario


def guid_of(scenario: Scenario) -> str:
    return f"{{{uuid.UUID(int=scenario.frames_crc())}}}"


def model_description(scenario: Scenario) -> str:
    model = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName="computer",
        guid=guid_of(scenario),
        generationTool="gyrostat sdk",
    )
    SubElement(
        model,
        "CoSimulation",
        modelIdentifier="computer",
        canBeInstantiatedOnlyOncePerProcess="true",
        canNotUseMemoryManagementFunctions="true",
    )
    categories = SubElement(model, "LogCategories")
    for category in ("event", "logStatusError"):
        SubElement(categories, "Category", name=category)
    SubElement(model, "DefaultExperiment", startTime="0", stepSize=repr(1 / scenario.rate_hz))
    tool = SubElement(SubElement(model, "VendorAnnotations"), "Tool", name="Gyrostat")
    SubElement(tool, FRAMES_ANNOTATION, crc=str(scenario.frames_crc()))
    variables = SubElement(model, "ModelVariables")
    outputs = SubElement(SubElement(model, "ModelStructure"), "Outputs")
    columns = columns_for(scenario)
    visible = set(columns.visible())
    for place, name in enumerate([*columns.sensors, *columns.commands, *columns.telemetry]):
        if name not in visible:
            continue
        is_input = place < len(columns.sensors)
        role = {"causality": "input"} if is_input else {"causality": "output", "initial": "exact"}
        named = {"name": name, "valueReference": str(place), "variability": "discrete"}
        SubElement(SubElement(variables, "ScalarVariable", named | role), "Real", start="0")
        if not is_input:
            SubElement(outputs, "Unknown", index=str(len(variables)), dependencies="")
    indent(model)
    return tostring(model, "unicode") + "\n"
