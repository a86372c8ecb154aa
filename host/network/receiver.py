"""What every lighting protocol has in common: packets go in, and whole frames come out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

#: How long the first packet of a frame waits for the rest, if nothing marks the frame's end.
GATHER_SECONDS = 0.01
MAX_NOTES = 5
#: How the packets start, of the protocols that can be told by that.
_SIGNATURES = {"artnet": b"Art-Net\0", "sacn": b"\x00\x10\x00\x00ASC-E1.17"}


@dataclass(frozen=True, kw_only=True)
class Patch:
    """Where in a sender's data the picture is."""

    values: int
    #: Of one value: "u1", ">u2" or "<u2".
    dtype: str = "u1"
    #: The first byte's number, from 1.
    start_channel: int = 1
    #: None for the protocol's first.
    universe: int | None = None
    universe_size: int = 512
    dark_after: float = math.inf
    #: How many of the values make a pixel: 1, 3 or 4. None for channels that are no picture.
    colours: int | None = None
    #: Whether that holds even for packets that are marked otherwise.
    colours_fixed: bool = False

    @property
    def end_channel(self) -> int:
        return self.start_channel - 1 + self.values * np.dtype(self.dtype).itemsize


class Receiver:
    """One protocol's rules, with no socket and no clock: ``now`` is any steady time in seconds.

    ``frame`` is the newest whole frame. It is replaced and never changed, so another thread may
    read it. It may also read ``notes``, the first few reasons for which packets were ignored, and
    ``warnings``, which grows when the light may not be what the sender meant.
    """

    name: ClassVar[str]
    port: ClassVar[int]
    #: Whether senders broadcast some of its packets.
    broadcast: ClassVar[bool] = False

    def __init__(self, patch: Patch) -> None:
        self.patch = patch
        self._draft = np.zeros(patch.values, patch.dtype)
        self._bytes = self._draft.view(np.uint8).data
        self._due = math.inf
        self._heard: float | None = None
        self.frame = self._draft.copy()
        self.frames = self.ignored = 0
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._warned: set[str] = set()
        #: The lowest universe or channel for which data came that was not ours.
        self._stray: int | None = None
        self._foreign: str | None = None
        #: The multicast addresses that it should hear.
        self.groups: list[str] = []

    def describe(self) -> str:
        """What it listens for, in a sender's terms."""
        return f"channels {self.patch.start_channel} to {self.patch.end_channel}"

    def receive(self, packet: bytes, sender: str, now: float) -> None:
        """Take any bytes at all from ``sender``: an IP address, with or without ``:port``."""
        raise NotImplementedError

    def answer(self, packet: bytes, own_address: Callable[[], str]) -> list[bytes]:
        """The replies that ``packet`` asks for."""
        return []

    def advice(self) -> str | None:
        """What the packets so far suggest is set wrongly, and the cure."""
        if self._foreign and not self.frames:
            return f"the packets are not {self.name}; give --protocol {self._foreign}"
        return None

    def warn(self, kind: str, text: str) -> None:
        """Only the first of each kind is kept, so that no sender can fill the screen."""
        if kind not in self._warned:
            self._warned.add(kind)
            self.warnings.append(text)

    def tick(self, now: float) -> float:
        """Act on the passing of time. Returns when a waiting frame is due."""
        if self._heard is not None and now - self._heard >= self.patch.dark_after:
            self._heard = None
            self._draft[:] = 0
            self._warn_of_dark()
            self._release()
        if now >= self._due:
            self._release()
        return self._due

    def _write(self, offset: int, data: bytes) -> bool:
        """Put the sender's bytes from ``offset`` on in the draft. False if none is ours."""
        offset -= self.patch.start_channel - 1
        first, stop = max(0, offset), min(len(self._bytes), offset + len(data))
        if first < stop:
            self._bytes[first:stop] = data[first - offset : stop - offset]
        return first < stop

    def _use(self, dtype: str) -> None:
        """Change the width of the values, for a protocol whose packets say what it is."""
        if self._draft.dtype != dtype:
            scale = np.iinfo(dtype).max / np.iinfo(self._draft.dtype).max
            self._redraft(np.rint(self._draft * scale).astype(dtype))

    def _redraft(self, draft: np.ndarray) -> None:
        self._draft, self._bytes = draft, draft.view(np.uint8).data

    def _release_by(self, time: float) -> None:
        self._due = min(self._due, time)

    def _release(self) -> None:
        self._due = math.inf
        self.frame = self._draft.copy()
        self.frames += 1

    def _ignore(self, what: str) -> None:
        self.ignored += 1
        if len(self.notes) < MAX_NOTES and what not in self.notes:
            self.notes.append(what)

    def _ignore_stray(self, number: int, what: str) -> None:
        self._stray = number if self._stray is None else min(self._stray, number)
        self._ignore(what)

    def _malformed(self, packet: bytes) -> None:
        for protocol, signature in _SIGNATURES.items():
            if packet.startswith(signature) and protocol != self.name.lower().replace("-", ""):
                self._foreign = protocol
        self._ignore(f"a packet that is not valid {self.name}")

    def _warn_of_dark(self) -> None:
        self.warn(
            "dark",
            f"LEDs went dark after {self.patch.dark_after:g} s with no data for them; if the "
            "sender sends only changes, give --dark-after never",
        )
