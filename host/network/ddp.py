"""DDP, the Distributed Display Protocol."""

import json
import math
import struct
from collections.abc import Callable

from .receiver import GATHER_SECONDS, Patch, Receiver

# Flags, sequence, type, id, offset, length.
_HEADER = struct.Struct(">BBBBIH")
_VERSION_MASK, _VERSION = 0xC0, 0x40
_PUSH, _QUERY, _REPLY, _STORAGE, _TIMECODE = 0x01, 0x02, 0x04, 0x08, 0x10
_TIMECODE_BYTES = 4
#: The default display, all displays, and the 0 of senders that leave the field unset.
_DISPLAYS = (1, 255, 0)
_STATUS = 251
# Senders disagree on the type of 8-bit data, so only a standard mark for 16 bits is believed.
_SIZE_MASK, _16_BITS = 0x87, 0x04
_SEQUENCES = 15
_LATE_STEPS = 3
_LATE_SECONDS = 0.1
#: Data that has waited this long for a push is from a sender that never pushes.
_PUSH_SECONDS = 4


class DDP(Receiver):
    name = "DDP"
    port = 4048

    def __init__(self, patch: Patch) -> None:
        super().__init__(patch)
        self._pushes = False
        self._latest = ("", 0, -math.inf)  # sender, sequence, time

    def receive(self, packet: bytes, sender: str, now: float) -> None:
        if len(packet) < _HEADER.size or packet[0] & _VERSION_MASK != _VERSION:
            return self._malformed()
        flags, sequence, kind, display, offset, length = _HEADER.unpack_from(packet)
        if flags & (_QUERY | _REPLY):
            return None
        if flags & _STORAGE or display not in _DISPLAYS:
            return self._ignore("a packet that is not for the display, which has id 1")
        data = packet[_HEADER.size + (_TIMECODE_BYTES if flags & _TIMECODE else 0) :][:length]
        if len(data) != length:
            return self._malformed()
        if self._is_late(sender, sequence & 0x0F, offset, now):
            return self._ignore("a packet that came late")
        if data:
            marked = kind & _SIZE_MASK == _16_BITS and self.patch.dtype == "u1"
            self._use(">u2" if marked else self.patch.dtype)
            if self._write(offset, data):
                self._heard = now
                self._release_by(now + (_PUSH_SECONDS if self._pushes else GATHER_SECONDS))
            else:
                self._ignore(f"channels {offset + 1} to {offset + length}")
        if flags & _PUSH:
            self._pushes = True
            if self._due < math.inf:
                self._release()

    def tick(self, now: float) -> float:
        if now >= self._due:
            self._pushes = False
        return super().tick(now)

    def _is_late(self, sender: str, sequence: int, offset: int, now: float) -> bool:
        if not sequence:  # the sender does not count
            return False
        last_sender, last, then = self._latest
        restart = (sequence, offset) == (1, 0) or now - then > _LATE_SECONDS
        behind = 0 < (last - sequence) % _SEQUENCES <= _LATE_STEPS
        if behind and sender == last_sender and not restart:
            return True
        self._latest = sender, sequence, now
        return False

    def answer(self, packet: bytes, own_address: Callable[[], str]) -> list[bytes]:
        """Senders discover displays by asking for their status."""
        if len(packet) < _HEADER.size or packet[3] != _STATUS:
            return []
        if packet[0] & (_VERSION_MASK | _QUERY | _REPLY) != _VERSION | _QUERY:
            return []
        status = json.dumps({"status": {"man": "tlc59xx", "mod": "serve", "push": True}}).encode()
        return [_HEADER.pack(_VERSION | _REPLY | _PUSH, 0, 0, _STATUS, 0, len(status)) + status]
