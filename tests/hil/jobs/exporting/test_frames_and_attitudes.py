import json
from datetime import timedelta

import ccsds_ndm
import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from astropy import coordinates, units
from astropy.time import Time
from astropy.utils import iers
from foxglove import messages
from google.protobuf import descriptor_pb2, descriptor_pool
from mcap.reader import make_reader
from scipy.spatial.transform import Rotation

import hil
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.framing import epoch_of
from hil.jobs.importing.sources import aem
from tests.rig import rotation
from tests.shell import assert_one_line, invoke

ARCSEC = np.radians(1 / 3600)


def astropy_to_j2000(run, tick):
    moment = Time(epoch_of(LogStream(run.folder)) + timedelta(seconds=run["t_s"][tick]))
    axes = coordinates.CartesianRepresentation(np.eye(3) * units.km)
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        turned = coordinates.TEME(axes, obstime=moment).transform_to(
            coordinates.GCRS(obstime=moment)
        )
    return Rotation.from_matrix(turned.cartesian.xyz.value)


def export(run, *options):
    result = invoke("export", run.folder, *options)
    assert result.returncode == 0, result.stderr


def test_j2000_turns_the_inertial_columns_as_astropy_does_and_no_others(short_run, tmp_path):
    export(short_run, "--parquet", tmp_path / "p", "--csv", tmp_path / "c", "--frame", "j2000")
    table, turn = pq.read_table(tmp_path / "p"), astropy_to_j2000(short_run, -1)
    assert table.schema.metadata[b"gyrostat.frame"] == b"j2000"

    def last(signal, parts):
        return np.array([table[f"{signal}.{part}"][-1].as_py() for part in parts])

    for signal in ("true.q_nb", "fsw.q_nb"):
        expected = turn * rotation(short_run[signal][-1])
        assert (expected.inv() * rotation(last(signal, "wxyz"))).magnitude() < ARCSEC
    for signal in ("true.position_n_m", "true.velocity_n_m_s"):
        expected = turn.apply(short_run[signal][-1].copy())
        assert np.linalg.norm(last(signal, "xyz") - expected) < ARCSEC * np.linalg.norm(expected)
    changed = {
        name.rpartition(".")[0]
        for name in table.column_names[2:]
        if not np.array_equal(table[name].to_numpy(), short_run[name], equal_nan=True)
    }
    assert changed == {
        *(f"{prefix}.q_nb" for prefix in ("sensor", "fsw", "true")),
        *("true.position_n_m", "true.velocity_n_m_s"),
    }
    assert pyarrow.csv.read_csv(tmp_path / "c")["true.q_nb.x"].equals(table["true.q_nb.x"])


def test_an_aem_is_in_j2000_and_another_library_reads_it(short_run, tmp_path):
    export(short_run, "--aem", tmp_path / "a.aem")
    (segment,) = ccsds_ndm.Aem.from_file(str(tmp_path / "a.aem")).segments
    assert segment.metadata.ref_frame_a == "EME2000"
    quaternions = segment.data.attitude_states_numpy
    expected = astropy_to_j2000(short_run, -1) * rotation(short_run["true.q_nb"][-1])
    assert len(quaternions) == 1000
    assert (expected.inv() * Rotation.from_quat(quaternions[-1])).magnitude() < ARCSEC


def test_an_aem_of_the_estimate_skips_ticks_with_none_and_reads_back(tmp_path):
    settings = {"duration_s": 20, "star_tracker.latency_s": 2, "sun_sensor.latency_s": 2}
    run = hil.run("nadir", settings, link="inproc", out=tmp_path / "run", report=False)
    export(run, "--aem", tmp_path / "a.aem", "--estimate", "--frame", "teme")
    known, file = run["fsw.attitude_known"] > 0, aem.read(tmp_path / "a.aem")
    assert 0 < known.sum() < len(known)
    assert file.map_table["star_tracker"]["frame"] == "teme"
    rows = np.array([cells for _, cells in file.rows()], float)
    start_s = epoch_of(LogStream(run.folder)).timestamp()
    np.testing.assert_allclose(rows[:, 0] - start_s, run["t_s"][known], atol=1e-6)
    np.testing.assert_allclose(rows[:, 1:5], run["fsw.q_nb"][known], atol=1e-12)


def test_an_aem_has_a_segment_on_each_side_of_a_hole(short_run, tmp_path):
    data = bytearray(short_run.log.path.read_bytes())
    data[len(data) // 2] ^= 0xFF
    (tmp_path / "run.mcap").write_bytes(data)
    [(first, last)] = LogStream(tmp_path).survey.gaps
    assert invoke("export", tmp_path, "--aem", tmp_path / "a.aem").returncode == 0
    segments = ccsds_ndm.Aem.from_file(str(tmp_path / "a.aem")).segments
    assert [len(each.data.attitude_states_numpy) for each in segments] == [first, 999 - last]


def test_a_log_with_no_attitude_gives_no_files(tmp_path):
    late = {f"{name}.latency_s": 5 for name in ("star_tracker", "sun_sensor", "magnetometer")}
    run = hil.run(
        "nadir", late | {"duration_s": 1}, link="inproc", out=tmp_path / "r", report=False
    )
    options = ("--aem", tmp_path / "a", "--estimate", "--csv", tmp_path / "c")
    assert_one_line(invoke("export", run.folder, *options), 2, "on no tick")
    assert [path.name for path in tmp_path.iterdir()] == ["r"]


@pytest.mark.parametrize("options", [("--frame", "ecef"), ("--estimate",)])
def test_an_option_that_cannot_apply_is_refused(short_run, tmp_path, options):
    result = invoke("export", short_run.folder, "--csv", tmp_path / "c", *options)
    assert_one_line(result, 2, options[0])


def assert_fits(value, schema, descriptor):
    """Foxglove's JSON has the fields of its protobuf, but spells a time as sec and nsec."""
    is_time = descriptor.full_name.startswith("google.")
    fields = {"sec", "nsec"} if is_time else set(descriptor.fields_by_name)
    assert set(value) == set(schema["properties"]) == fields
    for field in [] if is_time else descriptor.fields:
        items, described = value[field.name], schema["properties"][field.name]
        assert isinstance(items, list) == field.is_repeated
        for item in items if field.is_repeated else [items]:
            if field.message_type:
                assert_fits(item, described.get("items", described), field.message_type)
            else:
                kinds = {field.TYPE_STRING: "string", field.TYPE_BOOL: "boolean"}
                assert described["type"] == kinds.get(field.type, "number")


def test_foxglove_gets_a_body_in_its_own_schemas(short_run, tmp_path):
    export(short_run, "--mcap", tmp_path / "f.mcap")
    found = {"/tf": [], "/scene": []}
    with (tmp_path / "f.mcap").open("rb") as file:
        reader = make_reader(file)
        assert next(reader.iter_metadata()).metadata == {"frame": "teme"}
        for schema, channel, message in reader.iter_messages(list(found)):
            found[channel.topic].append((schema, json.loads(message.data)))
    for topic, kind in (("/tf", messages.FrameTransform), ("/scene", messages.SceneUpdate)):
        (schema, content), standard = found[topic][-1], kind.get_schema()
        pool = descriptor_pool.DescriptorPool()
        for part in descriptor_pb2.FileDescriptorSet.FromString(standard.data).file:
            pool.Add(part)
        assert schema.name == standard.name
        assert_fits(content, json.loads(schema.data), pool.FindMessageTypeByName(standard.name))
    last = {content["child_frame_id"]: content for _, content in found["/tf"]}
    assert [body["frame_id"] for body in found["/scene"][-1][1]["entities"]] == list(last)
    for frame, signal in (("body", "true.q_nb"), ("estimated_body", "fsw.q_nb")):
        assert last[frame]["parent_frame_id"] == "teme"
        assert [last[frame]["rotation"][part] for part in "wxyz"] == short_run[signal][-1].tolist()
