"""Art-Net."""

import socket
import struct
from collections.abc import Callable
from itertools import groupby

from .universes import LATE_STEPS, SLOTS, Source, Universes

_ID = b"Art-Net\0"
_POLL, _POLL_REPLY, _DMX, _SYNC = (
    _ID + opcode.to_bytes(2, "little") for opcode in (0x2000, 0x2100, 0x5000, 0x5200)
)
_SHORTEST = 12  # the identifier, the opcode and the version
# Sequence, universe, and the length, which alone is big-endian.
_DMX_HEADER = struct.Struct("<12xBxH2s")
_REPLY = struct.Struct(
    "<10s4sH2x"  # identifier and opcode, IP address, port
    "BB2sxB2x"  # net, sub-net, OEM code, status 1
    "18s64s64s"  # short name, long name, report
    "xB4s4x4s4x4s"  # ports, their types, their outputs' states, their universes
    "13x4sBB26x"  # root IP address, bind index, status 2
)
_PORTS_PER_REPLY = 4
_OEM_UNKNOWN = b"\x00\xff"
_NORMAL_AND_SET_LOCALLY = 0xD0
_15_BIT_ADDRESSES = 0x08
_OUTPUT = _TRANSMITTING = 0x80
#: No packet is this late, so after such a pause any sequence number is a sender's new start.
_RESTART_SECONDS = 1


class ArtNet(Universes):
    name = "Art-Net"
    port = 6454
    numbers = range(2**15)
    max_sources = 2
    source_seconds = 10
    sync_seconds = 4

    def receive(self, packet: bytes, sender: str, now: float) -> None:
        if len(packet) < _SHORTEST or not packet.startswith(_ID):
            return self._malformed()
        if packet.startswith(_SYNC):
            self._sync(sender, now)
        elif packet.startswith(_DMX):
            if len(packet) <= _DMX_HEADER.size:
                return self._malformed()
            sequence, number, length_bytes = _DMX_HEADER.unpack_from(packet)
            length = int.from_bytes(length_bytes)
            data = packet[_DMX_HEADER.size :][:length]
            if not 0 < len(data) == length <= SLOTS:
                return self._malformed()
            if source := self._source(number, sender, 0, sequence, now):
                self._take(number, source, data, sender, now)

    def _is_late(self, source: Source, sequence: int, now: float) -> bool:
        # 0 is for senders that do not count, and some repeat another number instead.
        if not sequence or not source.sequence or now - source.heard > _RESTART_SECONDS:
            return False
        return 0 < (source.sequence - sequence) % 255 <= LATE_STEPS

    def answer(self, packet: bytes, own_address: Callable[[], str]) -> list[bytes]:
        if len(packet) < _SHORTEST or not packet.startswith(_POLL):
            return []
        address = socket.inet_aton(own_address())
        # A reply has room for four universes, which must share their net and sub-net.
        groups = groupby(self._universes, lambda number: number // _PORTS_PER_REPLY)
        return [
            self._reply(address, index % 256, list(numbers))
            for index, (_, numbers) in enumerate(groups, 1)
        ]

    def _reply(self, address: bytes, index: int, numbers: list[int]) -> bytes:
        net, subnet = divmod(numbers[0] >> 4, 16)
        states = bytes(_TRANSMITTING * bool(self._universes[n].sources) for n in numbers)
        return _REPLY.pack(
            *(_POLL_REPLY, address, self.port),
            *(net, subnet, _OEM_UNKNOWN, _NORMAL_AND_SET_LOCALLY),
            *(b"tlc59xx", b"tlc59xx LED driver", b"#0001 [0000] OK"),
            *(len(numbers), bytes([_OUTPUT] * len(numbers)), states),
            bytes(number % 16 for number in numbers),
            *(address, index, _15_BIT_ADDRESSES),
        )
