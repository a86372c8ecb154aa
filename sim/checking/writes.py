"""Cuts the serial data into writes.

Nothing can be decoded until the chain's length is known, and that takes the whole capture. So the
bits wait in a temporary file, at a byte for each clock.
"""

from collections import Counter
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from .decoders import Decoder
from .decoders.decoder import CLOCK
from .stretch import UNKNOWN, Indices, Levels, Stretch, Times

MAX_CHIPS = 1024
_BATCH_BITS = 1 << 20
_LATCH = np.dtype(
    [("time", float), ("end", np.int64), ("count", np.int64), ("width", np.int64), ("lit", float)]
)


class Writes(NamedTuple):
    """Some writes in a row, each of at least one bit."""

    times: Times
    #: How many clocks each had, and the length of a chip's register.
    counts: Indices
    widths: Indices
    #: The length of the ``Decoder.shining`` rows between the write before and this one.
    lit_ns: Times
    #: The chain's registers as each was latched, as ``Decoder.decode`` takes them.
    bits: Levels
    #: SOUT just before each of a write's first clocks, in time order.
    echoes: Levels


class Spool:
    def __init__(self, decoder: Decoder, file: IO[bytes]) -> None:
        self._decoder, self._file = decoder, file
        self._pieces = self._clocks = self._latched = 0
        self._votes: Counter[int] = Counter()
        self._first_guess = 0
        self.writes = 0
        self._lit_ns = 0.0
        self._shining_since: float | None = None

    def feed(self, stretch: Stretch) -> None:
        clocks, rows = stretch.edges(CLOCK), self._decoder.latches(stretch)
        ends = self._clocks + clocks.searchsorted(rows)
        counts = np.diff(ends, prepend=self._latched)
        # A latch with no clock since the one before changes nothing.
        rows, ends, counts = rows[counts > 0], ends[counts > 0], counts[counts > 0]
        latches = np.empty(len(rows), _LATCH)
        latches["time"] = stretch.times.take(rows, mode="clip")
        latches["end"], latches["count"] = ends - self._clocks, counts
        latches["lit"] = self._lit(stretch, rows)
        latches["width"] = self._decoder.widths(stretch, rows)
        if len(rows):
            self._vote(counts, latches["width"])
            self._latched = int(ends[-1])
        self._clocks += len(clocks)
        self.writes += len(rows)
        if len(clocks) or len(rows):
            # SOUT moves after the clock. SIN that moves in the clock's sample was likelier ahead.
            sin, sout = stretch.after("sin").take(clocks), stretch.before("sout")[clocks]
            np.save(self._file, sin | sout << 2)
            np.save(self._file, latches)
            self._pieces += 1

    def _lit(self, stretch: Stretch, latches: Indices) -> Times:
        times, shining = stretch.times, self._decoder.shining(stretch)
        if self._shining_since is not None:
            self._lit_ns += times[0] - self._shining_since
        self._shining_since = times[-1] if shining[-1] else None
        so_far = np.append(0, np.cumsum(np.diff(times) * shining[:-1]))
        lit = np.diff(so_far.take(latches, mode="clip"), prepend=0, append=so_far[-1])
        lit[0] += self._lit_ns
        self._lit_ns = float(lit[-1])
        return lit[:-1]

    def last_lit_ns(self) -> float:
        """Since the last write. Light that goes on past the capture's end counts for something."""
        return self._lit_ns + 1e-3 * (self._shining_since is not None)

    def _vote(self, counts: Indices, widths: Indices) -> None:
        filled, spare = np.divmod(counts, widths)
        if not self.writes:
            # The capture may have begun within this one: believe it only if it comes out even.
            self._first_guess = int(filled[0]) * bool(spare[0] <= widths[0] // 8)
            filled = filled[1:]
        values, votes = np.unique(filled[filled > 0], return_counts=True)
        self._votes.update(dict(zip(values.tolist(), votes.tolist(), strict=True)))

    def chips(self) -> int | None:
        """How many chips the writes most often fill."""
        votes = self._votes + Counter({self._first_guess: bool(self._first_guess)})
        chips = max(votes, key=lambda chips: (votes[chips], chips), default=None)
        if chips and self._decoder.resends:
            chips = min(fewer for fewer in votes if chips % fewer == 0)
        if chips and chips > MAX_CHIPS:
            raise ValueError(
                f"its data would fill {chips} chips, and the limit is {MAX_CHIPS}; "
                "check the pins, or give --chips"
            )
        return chips

    def read(self, chips: int) -> Iterator[Writes]:
        length = chips * self._decoder.chip.register_bits
        window = length + (self._decoder.status_clocks or 0)
        unknown = np.full(window, UNKNOWN | UNKNOWN << 2, np.uint8)
        # The latest bits, and the first of the write that is under way.
        tail, head = unknown, unknown[:0]
        step = max(1, _BATCH_BITS // window)
        self._file.seek(0)
        for _ in range(self._pieces):
            fresh, all_latches = np.load(self._file), np.load(self._file)
            head = np.concatenate((head, fresh[:window]))[:window]
            views = np.lib.stride_tricks.sliding_window_view(
                np.concatenate((tail, fresh, unknown)), window
            )
            for at in range(0, len(all_latches), step):
                latches = all_latches[at : at + step]
                ends, counts = latches["end"], latches["count"]
                stale = np.arange(window) >= counts[:, None]
                bits = views[ends][:, ::-1][:, :length] & 3
                if not self._decoder.keeps_data:
                    bits[stale[:, :length]] = UNKNOWN
                echoes = views[np.maximum(ends - counts + window, 0)] >> 2
                if not at:
                    echoes[0, : len(head)] = head >> 2
                echoes[stale] = UNKNOWN
                registers = bits.reshape(len(bits), chips, -1)
                yield Writes(
                    latches["time"], counts, latches["width"], latches["lit"], registers, echoes
                )
            if len(all_latches):
                head = fresh[all_latches["end"][-1] :][:window]
            tail = views[len(fresh)]
