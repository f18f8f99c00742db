import pytest

from hil import BadInput
from hil.base.files import writing


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize(("name", "words"), [("mine/a", "not a folder"), ("a" * 300, "too long")])
def test_a_path_that_cannot_be_written_is_bad_input(tmp_path, name, words, replace):
    (mine := tmp_path / "mine").write_text("kept")
    with pytest.raises(BadInput, match=words), writing(tmp_path / name, replace):
        pass
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "kept")
