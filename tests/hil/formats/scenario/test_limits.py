import tomllib
from functools import reduce

import pytest

from hil import BadInput
from hil.cli.options import overrides_of
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.toml_files import read_toml
from hil.jobs.campaigns.schema import load_campaign
from hil.jobs.importing.mapping import load_map
from tests.hil.formats.scenario.test_loading import refusal

DOTTED = ".".join("a" * 100_000)
EXCESSES = {
    "key": f"{DOTTED} = 1",
    "header": f"[{DOTTED}]",
    "quoted": " . ".join(['"a"', "'b'"] * 20_000) + " = 1",
    "inline": f"x = {{{DOTTED} = 1}}",
    "after a string": f'x = """\n#\'\\""""\n{DOTTED} = 1',
    "arrays": "x = " + "[" * 5000 + "]" * 5000,
    "in all": f"[{DOTTED[:39]}]\n{DOTTED[:39]} = 1",
    "many": "".join(f"k{n}.{DOTTED[:59]} = 1\n" for n in range(4000)),
    "long": "a" * 100_000 + " = 1",
}
READERS = (load_scenario, load_map, load_campaign, lambda path: overrides_of(None, path))


@pytest.mark.parametrize("excess", EXCESSES)
def test_every_toml_reader_has_limits(tmp_path, excess):
    (path := tmp_path / "a.toml").write_text(EXCESSES[excess])
    for reader in READERS:
        with pytest.raises(BadInput, match=r"a\.toml: .{,80} the limit of .{,30}$"):
            reader(path)


def test_dots_in_text_comments_and_numbers_do_not_count(tmp_path):
    dots = DOTTED[:999]
    text = f'''# {dots}
a = "\\"{dots}"
b = '{dots}'
c = """\n"{dots}""""
d = \'\'\'\n'{dots}\'\'\'
e = [{"1.5," * 99}]
"{dots}" = 1
{DOTTED[:63].replace("a", "f")} = 1
'''
    (path := tmp_path / "a.toml").write_text(text)
    assert read_toml(path) == tomllib.loads(text)


@pytest.mark.parametrize(
    "assignment",
    [f"{DOTTED}=1", f"a={{{DOTTED}=1}}", "a=" + "[" * 9000, "a" * 9000 + "=1"],
    ids=["key", "value", "arrays", "long"],
)
def test_so_has_set(assignment):
    message = refusal("nadir", assignment)
    assert "the limit of" in message
    assert len(message) < 200


def test_so_have_python_overrides():
    loop = []
    loop += [loop, loop]
    for value in (reduce(lambda inner, _: {"a": inner}, range(5000), 1), loop):
        with pytest.raises(BadInput, match=r"fsw\.model: nested deeper than the limit of 32"):
            load_scenario("nadir", {"fsw.model": value})
