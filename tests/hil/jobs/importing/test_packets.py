import struct
import sys

import pytest

from hil.base.errors import BadInput
from hil.jobs.importing.ledger import Books, Ledger, origins_of
from hil.jobs.importing.sources import packets

HALVED = (
    '<DefaultCalibrator><PolynomialCalibrator><Term coefficient="0.5" exponent="1"/>'
    "</PolynomialCalibrator></DefaultCalibrator>"
)
BITS = {"flags": 5, "apid": 11, "sequence": 16, "length": 16, "Seconds": 32}
BITS |= {"RateX": 16, "FieldX": 16, "Volts": 16}


def container(name, entries, apid=None):
    listed = "".join(f'<ParameterRefEntry parameterRef="{entry}"/>' for entry in entries)
    base = (
        '<BaseContainer containerRef="Header"><RestrictionCriteria>'
        f'<Comparison parameterRef="apid" value="{apid}"/></RestrictionCriteria></BaseContainer>'
    )
    return (
        f'<SequenceContainer name="{name}" abstract="{str(not apid).lower()}">'
        f"<EntryList>{listed}</EntryList>{base if apid else ''}</SequenceContainer>"
    )


def xtce():
    types = "".join(
        f'<IntegerParameterType name="{name}_t"><IntegerDataEncoding sizeInBits="{bits}" '
        f'encoding="unsigned">{HALVED * (name == "RateX")}</IntegerDataEncoding>'
        "</IntegerParameterType>"
        for name, bits in BITS.items()
    )
    parameters = "".join(f'<Parameter name="{name}" parameterTypeRef="{name}_t"/>' for name in BITS)
    containers = container("Header", list(BITS)[:5]) + "".join(
        container(f"Has{name}", [name], apid) for apid, name in enumerate(list(BITS)[5:], 1)
    )
    return (
        '<SpaceSystem name="Sat" xmlns="http://www.omg.org/spec/XTCE/20180204"><TelemetryMetaData>'
        f"<ParameterTypeSet>{types}</ParameterTypeSet><ParameterSet>{parameters}</ParameterSet>"
        f"<ContainerSet>{containers}</ContainerSet></TelemetryMetaData></SpaceSystem>"
    )


def packet(apid, seconds, value=None):
    data = struct.pack(">I", seconds) + (b"" if value is None else struct.pack(">H", value))
    return struct.pack(">HHH", apid, 0xC000, len(data) - 1) + data


@pytest.fixture
def read(tmp_path):
    def read(data, names=("Seconds", "ratex", "FieldX"), dictionary=None):
        (tmp_path / "p.bin").write_bytes(data)
        (tmp_path / "d.xml").write_text(dictionary or xtce())
        ledger, described = Ledger(), packets.Dictionary(tmp_path / "d.xml")
        rows = list(packets.rows(tmp_path / "p.bin", described, names, ledger, names[:1]))
        return rows, {entry["reason"]: entry["rows"] for entry in ledger.entries()}

    return read


def test_every_packet_is_used_or_counted(read):
    sent = [(1, 10, 3), (3, 10, 5), (2, 10, 7), (9, 11, 0), (1, 11), (0x7FF, 0), (2, 12, 8)]
    data = b"".join(packet(*each) for each in sent) + packet(1, 13, 1)[:-1]
    rows, left_out = read(data)
    assert rows == [(1, ["10", "1.5", "7"]), (7, ["12", "", "8"])]
    assert left_out == {
        "APID 3 has no parameter of the map": [[2, 2]],
        "joined to a packet that is left out": [[3, 3]],
        "APID 9 is not in the dictionary": [[4, 4]],
        "APID 1 does not fit the dictionary": [[5, 5]],
        "APID 2047 is idle": [[6, 6]],
        "packet cut short by the end of the file": [[8, 8]],
    }
    assert packets.recognises(data)
    assert not any(map(packets.recognises, (b"time,x\n" * 99, "\n1,2".encode("utf-16") * 99)))


def test_the_bytes_after_a_lost_boundary_are_counted(read):
    rows, left_out = read(packet(1, 10, 3) + b"\xff" * 20)
    assert (len(rows), list(left_out)) == (
        1,
        ["no packet header at byte 12, so 20 bytes are unread"],
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"names": ["Seconds", "RateY"]}, "no parameter RateY; did you mean RateX"),
        ({"dictionary": "<a/>"}, "d.xml: not an XTCE dictionary"),
        ({}, "p.bin: has no packet to use with d.xml: APID 9"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(read, options, words):
    with pytest.raises(BadInput, match=words):
        read(packet(9, 1, 1), **options)


def test_a_missing_parser_is_one_line(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "space_packet_parser", None)
    with pytest.raises(BadInput, match="ccsds extra"):
        read(packet(1, 1, 1))


def test_a_joined_packet_shares_the_fate_of_its_row():
    books, ledger = Books(), Ledger()
    books.add("p.bin", ledger)
    ledger.join(3, to=1)
    ledger.join(5, to=4)
    books.use(origins_of(0, [1]))
    account = books.account()
    assert (account["used"], [each["rows"] for each in account["left_out"]]) == (2, [[[5, 5]]])


def test_a_joined_packet_counts_as_used_however_many_others_come_between():
    books, ledger = Books(), Ledger()
    books.add("p.bin", ledger)
    ledger.leave_out("row", "APID 2047 is idle", range(2, 302))
    ledger.join(302, to=1)
    books.use(origins_of(0, [1]))
    account = books.account()
    assert (account["used"], [each["rows"] for each in account["left_out"]]) == (2, [[[2, 301]]])
