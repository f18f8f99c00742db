"""Writes FMUs: descriptions, and the binary of unit.c."""

import subprocess
from pathlib import Path
from zipfile import ZipFile

_MODES = '<Item name="Waiting" value="1"/><Item name="Pointing" value="2"/>'
_TYPES = {
    2: f'<SimpleType name="Mode"><Enumeration>{_MODES}</Enumeration></SimpleType>',
    3: f'<EnumerationType name="Mode">{_MODES}</EnumerationType>',
}


def variable(version, name, causality="input", place=30, size=1, kind="", unit="", index="[{}]"):
    """In FMI 2 a vector is a scalar for each `index`."""
    kind = kind or {2: "Real", 3: "Float64"}[version]
    typed = f'unit="{unit}"' * bool(unit) + ' declaredType="Mode"' * (kind == "Enumeration")
    if version == 3:
        head = f'name="{name}" causality="{causality}" valueReference="{100 * size + place}"'
        return (
            f"<{kind} {head} {typed}>" + f'<Dimension start="{size}"/>' * (size > 1) + f"</{kind}>"
        )
    return "".join(
        f'<ScalarVariable name="{name}{index.format(k + 1) * (size > 1)}" causality="{causality}" '
        f'valueReference="{100 + place + k}"><{kind} {typed}/></ScalarVariable>'
        for k in range(size)
    )


def description(version, variables, interface="CoSimulation", attributes="", more=""):
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" guid="g" instantiationToken="g">'
        f'<{interface} modelIdentifier="unit" {attributes}/>{more}'
        f"<TypeDefinitions>{_TYPES[version]}</TypeDefinitions>"
        f"<ModelVariables>{''.join(variables)}</ModelVariables></fmiModelDescription>"
    )


def write_fmu(path, text, files=None):
    with ZipFile(path, "w") as archive:
        for name, content in ({"modelDescription.xml": text} | (files or {})).items():
            archive.writestr(name, content)
    return path


def binary(folder, version, *flags):
    """Its name in an FMU, and its bytes."""
    import fmpy.fmi2
    import fmpy.fmi3

    # FMPy wants every function of the standard. Those that unit.c lacks do nothing.
    face = fmpy.fmi2.FMU2Slave if version == 2 else fmpy.fmi3.FMU3Slave
    names = [name for name in dir(face) if name.startswith(f"fmi{version}")]
    stubs = (f"__attribute__((weak)) int {name}(void) {{ return 0; }}\n" for name in names)
    (folder / "stubs.c").write_text("".join(stubs))
    command = ["cc", "-shared", "-fPIC", f"-DVERSION={version}", *flags, "-o", "unit.so", "stubs.c"]
    subprocess.run([*command, Path(__file__).with_name("unit.c"), "-lm"], cwd=folder, check=True)
    platform = fmpy.platform if version == 2 else fmpy.platform_tuple
    name = f"binaries/{platform}/unit{fmpy.sharedLibraryExtension}"
    return {name: (folder / "unit.so").read_bytes()}
