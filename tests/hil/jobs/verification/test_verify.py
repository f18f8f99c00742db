import json
import math

from hil.jobs.verification.claims import Dossier
from tests.shell import assert_one_line, gyrostat


def test_a_missed_claim_fails_unless_its_reason_is_known():
    dossier = Dossier("paper", 2)
    dossier.near("met", 1.0, 1.05, 0.1, known="unused")
    dossier.near("missed", 1.0, 1.2, 0.1)
    dossier.near("explained", 1.0, 1.2, 0.1, known="a misprint")
    dossier.below("never settles", 10, math.inf)
    dossier.near("not a number", 1.0, math.nan, 0.1)
    assert [c.status for c in dossier.claims] == ["pass", "fail", "differs", "fail", "fail"]


def test_one_paper_can_be_verified_alone(tmp_path):
    result = gyrostat("verify", "slosh", "--json", "--out", tmp_path)
    rows = json.loads(result.stdout)
    assert result.returncode == 0
    assert {row["paper"] for row in rows} == {"slosh"}
    assert {row["status"] for row in rows} == {"pass", "differs"}
    assert all(row["note"] for row in rows if row["status"] == "differs")
    assert "Where coning does grow" in (tmp_path / "report.html").read_text()


def test_an_unknown_paper_is_named(tmp_path):
    assert_one_line(gyrostat("verify", "slsh", cwd=tmp_path), 2, "did you mean slosh")
