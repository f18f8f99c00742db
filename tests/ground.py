"""A ground system that knows only the dictionary, as space_packet_parser and an XML reader do."""

import socket
import struct
from contextlib import closing, contextmanager
from xml.etree import ElementTree

import space_packet_parser

from tests.shell import start


@contextmanager
def flying(*arguments):
    """A run's process, and the port of its packets."""
    process = start(*arguments, "--no-report")
    try:
        notice = next(line for line in process.stderr if line.startswith("Space packets on "))
        assert " tcp://127.0.0.1:" in notice
        yield process, int(notice.rpartition(":")[2])
    finally:
        process.kill()
        process.wait()


def call(port):
    return closing(socket.create_connection(("127.0.0.1", port), timeout=200))


def packets_in(stream):
    while header := stream.read(6):
        yield header + stream.read(int.from_bytes(header[4:]) + 1)


class Dictionary:
    def __init__(self, path):
        self.definition = space_packet_parser.load_xtce(path)
        self._tree = tree = ElementTree.parse(path)
        self.commands = {each.get("name"): each for each in tree.iterfind(".//{*}MetaCommand")}

    def decoded(self, stream):
        return map(self.definition.parse_bytes, packets_in(stream))

    def packet(self, name, *values):
        command, values, packet = self.commands[name], iter(values), b""
        for entry in command.find(".//{*}EntryList"):
            if fixed := entry.get("binaryValue"):
                packet += bytes.fromhex(fixed)
            else:
                argument = command.find(f".//{{*}}Argument[@name='{entry.get('argumentRef')}']")
                packet += self._encoded(argument.get("argumentTypeRef"), next(values))
        return packet

    def _encoded(self, type_name, value):
        kind = self._tree.find(f".//{{*}}ArgumentTypeSet/*[@name='{type_name}']")
        if (integer := kind.find("{*}IntegerDataEncoding")) is None:
            return struct.pack(">d", value)
        if isinstance(value, str):
            value = int(kind.find(f".//{{*}}Enumeration[@label='{value}']").get("value"))
        return value.to_bytes(int(integer.get("sizeInBits")) // 8)
