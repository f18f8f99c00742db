"""A TCP port for ground systems. Only a read that asks to wait, and closing, ever wait."""

import errno
import os
import re
import selectors
import socket
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from hil.base.errors import BadInput
from hil.links.space_packets import PRIMARY, TELECOMMAND_APID, telecommand_size

MOST_PEERS, BACKLOG_BYTES, URGENT_BYTES = 8, 2**22, 2**20
_READ_BYTES, _WHOLE_WITHIN_S, _LINGER_S, _FLUSH_S = 4096, 2.0, 1.0, 0.01


def host_and_port(endpoint: str) -> tuple[str, int]:
    """A bare port means loopback."""
    found = re.fullmatch(r"(?:tcp://)?(?:([\w.*-]*):)?([0-9]{1,5})", endpoint, re.ASCII)
    if not found or int(found[2]) > 65535:
        raise BadInput(f"{endpoint}: not a port like 10015, or an address like 127.0.0.1:10015")
    host = found[1] or "localhost"
    return {"localhost": "127.0.0.1", "*": "0.0.0.0"}.get(host, host), int(found[2])


class Arrival(NamedTuple):
    """A whole telecommand packet, or why some bytes were not one."""

    packet: bytes = b""
    flaw: str = ""


@dataclass(eq=False)
class _Peer:
    connection: socket.socket
    unread: bytearray = field(default_factory=bytearray)
    unsent: bytearray = field(default_factory=bytearray)
    heard_at: float = 0.0
    speaks: bool = True  # One that has shut its own direction may still be listening.


class PacketPort:
    """Every peer is sent every packet, and any may send telecommands."""

    def __init__(self, endpoint: str) -> None:
        try:
            self._listener = socket.create_server(host_and_port(endpoint))
        except (socket.gaierror, TypeError):
            raise BadInput(f"{endpoint}: this machine has no such address") from None
        except OSError as error:
            reason = os.strerror(error.errno or 0).lower()
            if error.errno == errno.EADDRNOTAVAIL or (error.errno or 0) < 0:
                reason = "this machine has no such address"
            raise BadInput(f"{endpoint}: {reason}; choose another for the packets") from None
        self._listener.setblocking(False)
        self.endpoint = "tcp://{}:{}".format(*self._listener.getsockname())
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._peers: list[_Peer] = []

    def has_peers(self) -> bool:
        return bool(self._peers)

    def send(self, packets: bytes, urgent: bool = False) -> None:
        """A peer that is too far behind loses them whole. Urgent ones have room of their own."""
        room = BACKLOG_BYTES + URGENT_BYTES * urgent - len(packets)
        for peer in list(self._peers):
            if len(peer.unsent) <= room:
                peer.unsent += packets
                self._flush(peer)

    def receive(self, wait_s: float) -> Arrival | None:
        """Also lets callers in, and moves backlogs along."""
        if arrival := self._next_arrival():
            return arrival
        for peer in [peer for peer in self._peers if peer.unsent]:
            self._flush(peer)
        for key, _ in self._selector.select(wait_s):
            if key.data is None:
                self._admit()
            elif key.data in self._peers:
                self._read(key.data)
        return self._next_arrival() or self._abandon_half_packet()

    def close(self) -> None:
        self._listener.close()
        deadline = time.monotonic() + _LINGER_S
        while (behind := [p for p in self._peers if p.unsent]) and time.monotonic() < deadline:
            time.sleep(_FLUSH_S)
            for peer in behind:
                self._flush(peer)
        for peer in list(self._peers):
            self._hang_up(peer)
        self._selector.close()

    def _admit(self) -> None:
        try:
            connection, _ = self._listener.accept()
        except OSError:
            return
        if len(self._peers) == MOST_PEERS:
            self._hang_up(max(self._peers[::-1], key=lambda p: (not p.speaks, len(p.unsent))))
        connection.setblocking(False)
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers.append(peer := _Peer(connection))
        self._selector.register(connection, selectors.EVENT_READ, peer)

    def _read(self, peer: _Peer) -> None:
        try:
            data = peer.connection.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        peer.unread += data
        peer.heard_at = time.monotonic()
        if not data:
            self._stop_reading(peer)

    def _flush(self, peer: _Peer) -> None:
        try:
            del peer.unsent[: peer.connection.send(peer.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            peer.unsent.clear()
            if not (peer.speaks or peer.unread):  # What it sent before it left still counts.
                self._hang_up(peer)

    def _next_arrival(self) -> Arrival | None:
        for peer in self._peers:
            if len(peer.unread) < PRIMARY.size:
                continue
            if (size := telecommand_size(peer.unread)) is None:
                start = peer.unread[: PRIMARY.size].hex(" ")
                wanted = f"the header of a telecommand on APID {TELECOMMAND_APID}"
                return self._lose_step(peer, f"{start} is not {wanted}")
            if len(peer.unread) >= size:
                packet = bytes(peer.unread[:size])
                del peer.unread[:size]
                return Arrival(packet)
        return None

    def _abandon_half_packet(self) -> Arrival | None:
        """Or the start of the next packet would be taken for its end."""
        for peer in self._peers:
            if peer.unread and time.monotonic() - peer.heard_at > _WHOLE_WITHIN_S * peer.speaks:
                return self._lose_step(peer, f"a packet stopped after {len(peer.unread)} bytes")
        return None

    def _lose_step(self, peer: _Peer, flaw: str) -> Arrival:
        """A stream has no marks to find the next packet by, so only a new one can be trusted."""
        self._hang_up(peer)
        return Arrival(flaw=f"{flaw}, so its sender was disconnected")

    def _stop_reading(self, peer: _Peer) -> None:
        if peer.speaks:
            peer.speaks = False
            self._selector.unregister(peer.connection)

    def _hang_up(self, peer: _Peer) -> None:
        self._stop_reading(peer)
        self._peers.remove(peer)
        with suppress(OSError):  # Unread bytes would turn the close into a reset.
            peer.connection.recv(BACKLOG_BYTES)
        peer.connection.close()
