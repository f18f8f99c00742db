import io
import struct
from collections import defaultdict

import pytest
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import make_reader
from mcap.records import Chunk, Message, MessageIndex

from fsw.interface.messages import decode
from hil.formats.log.recorder import Recorder
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.foxglove import export_foxglove


def record_at(data, offset, opcode):
    found, length = struct.unpack_from("<BQ", data, offset)
    assert found == opcode
    return ReadDataStream(io.BytesIO(data[offset + 9 : offset + 9 + length])), length


def uneven_log(source, path):
    """As in real time, a tick has any number of replies, and perhaps no truth."""
    recorder = Recorder(path, source.description)
    for row in source.rows():
        replies = [decode(row.replies[0])] * (row.tick // 5 % 4)
        recorder.record(row.t_s, decode(row.sensors), replies, row.truth * (row.tick % 7 > 0))
    recorder.close({})


@pytest.mark.parametrize("write", [None, uneven_log, export_foxglove])
def test_every_message_is_found_through_the_message_indexes(short_run, tmp_path, write):
    path = short_run.log.path
    if write:
        write(LogStream(path), path := tmp_path / "written.mcap")
    data, found = path.read_bytes(), defaultdict(list)
    summary = make_reader(io.BytesIO(data)).get_summary()
    for entry in summary.chunk_indexes:
        chunk = Chunk.read(record_at(data, entry.chunk_start_offset, Opcode.CHUNK)[0])
        content = zstandard.decompress(chunk.data, chunk.uncompressed_size)
        end = place = entry.chunk_start_offset + entry.chunk_length
        for channel, offset in sorted(entry.message_index_offsets.items(), key=lambda e: e[1]):
            stream, length = record_at(data, offset, Opcode.MESSAGE_INDEX)
            index = MessageIndex.read(stream)
            assert (offset, index.channel_id, stream.count) == (place, channel, length)
            place += 9 + length
            for time_ns, at in index.records:
                message = Message.read(*record_at(content, at, Opcode.MESSAGE))
                assert (message.channel_id, message.log_time) == (channel, time_ns)
                assert entry.message_start_time <= time_ns <= entry.message_end_time
                found[channel].append(message)
        assert place - end == entry.message_index_length

    expected = defaultdict(list)
    for _, channel, message in make_reader(io.BytesIO(data)).iter_messages(log_time_order=False):
        expected[channel.id].append(message)
    assert found == expected
    assert sum(map(len, found.values())) == summary.statistics.message_count > 3000
