"""How much of the wire a stream fills with levels when every reply comes 16 ms late."""

import time

import numpy as np
from rates import FASTEST

from tlc59xx.host import LEDs
from tlc59xx.host.link.connection import Board
from tlc59xx.host.link.ports import Port
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config

LATENCY = 0.016
FRAMES = 24
BUILDS = [
    Config(chips=40),
    Config(chips=40, baud=12_000_000),
    Config(chips=40, chains=8, baud=12_000_000),
    FASTEST[-1],
]


class TimedPort(Port):
    """Counts the CPU time that is spent in the port, which is the virtual board's."""

    seconds = 0.0

    def read(self):
        return self._timed(super().read)

    def write(self, data):
        return self._timed(super().write, data)

    def _timed(self, call, *arguments):
        began = time.process_time()
        result = call(*arguments)
        self.seconds += time.process_time() - began
        return result


for config in BUILDS:
    board = VirtualBoard(config, fitted=[0] * config.chains)
    port = TimedPort(board.port(latency=LATENCY), 1.0)
    frames = np.random.default_rng(0).integers(0, 4096, (FRAMES, config.channels))
    if config.dither:
        frames = np.random.default_rng(0).uniform(0, 4095, frames.shape)
    with LEDs(link := Board(port, 1.0)) as leds:
        began, outside = board.seconds, time.process_time() - port.seconds
        leds.stream(frames)
        host_seconds = (time.process_time() - port.seconds - outside) / FRAMES
        # A stream's last reply is late once, however long the stream is.
        seconds = (board.seconds - began - LATENCY) / FRAMES
        assert link.session.resent == 0
        assert np.abs(link.read_levels() / link.scale - frames[-1]).max() <= 1 / 32
        board.checker.check()
        on_wire = config.channels * (2 if config.dither else 1.5) * 10 / config.baud
        print(
            f"{config.channels} channels{', dithered,' * config.dither} at "
            f"{config.baud / 1e6:g} Mbaud: {1 / seconds:.0f} frames/s, {on_wire / seconds:.1%} of "
            f"the wire; the host's work on a frame takes {host_seconds / on_wire:.1%} "
            "of its time on it",
            flush=True,
        )
